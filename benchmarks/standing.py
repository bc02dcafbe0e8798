"""The register at 100,000 connection points: `python -m benchmarks.standing`."""

import os
import tempfile
import time
from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path

from fastapi.testclient import TestClient

import ntem_standing_data.service as standing
from ntem_cli import system
from ntem_cli.market import Market
from ntem_cli.storage import Embedded
from ntem_common.actors import Role
from ntem_common.events.standing import MarketOpened
from ntem_common.runtime.runner import wall_clock
from ntem_common.web.app import create_app
from ntem_standing_data.commands.register import open_market
from ntem_standing_data.commands.tokens import TokenRequest, grant

SIZES = (1_000, 100_000)
REPEATS = 5
CHANGES, POINTS = "/v1/standing/changes", "/v1/standing/connection-points"


def point(number: int, **changes: str) -> dict[str, str]:
    entry = {"nmi": f"25{number:08}", "participant": "RETA", "mlf": "1.0012", "dlf": "1.0431"}
    return entry | changes


def cpu_seconds(act: Callable[[int], object], repeats: int = REPEATS) -> float:
    start = time.process_time()
    for repeat in range(repeats):
        act(repeat)
    return (time.process_time() - start) / repeats


def measure(size: int, folder: Path) -> dict[str, float]:
    with Market(Embedded(folder), [standing.SERVICE]) as market:
        execute = partial(market.execute, standing.SERVICE)
        execute(open_market, MarketOpened(name="Bench", first_day=date(2025, 1, 1)))
        token, _ = grant(execute, TokenRequest(name="b", role=Role.MARKET_OPERATOR), wall_clock())
        api = TestClient(create_app(market.runners, system.routers(market.runners)))
        api.headers["Authorization"] = f"Bearer {token}"

        def change(**sections: object) -> None:
            api.post(CHANGES, json=sections).raise_for_status()

        def read(**query: str | int) -> None:
            api.get(POINTS, params=query).raise_for_status()

        retailers = [{"participant": n, "name": n, "role": "retailer"} for n in ("RETA", "RETB")]
        change(participants=retailers)
        points = [point(number) for number in range(size)]
        moved = {"participant": "RETB", "first_day": "2025-06-01"}
        return {
            "register them all": cpu_seconds(lambda _: change(connection_points=points), 1),
            "send them all again": cpu_seconds(lambda _: change(connection_points=points), 1),
            "transfer one": cpu_seconds(lambda n: change(connection_points=[point(n, **moved)])),
            "look one up": cpu_seconds(lambda n: read(nmi=point(n)["nmi"])),
            "read a page of 1,000": cpu_seconds(lambda _: read(limit=1000)),
        }


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        small, large = (measure(size, Path(folder, str(size))) for size in SIZES)
    print(f"CPU milliseconds over HTTP in one process, on {os.cpu_count()} cores")
    print(f"{'connection points':24}{SIZES[0]:>10,}{SIZES[1]:>10,}{'ratio':>8}")
    for name, seconds in small.items():
        print(
            f"{name:24}{seconds * 1e3:10.0f}{large[name] * 1e3:10.0f}{large[name] / seconds:8.1f}"
        )


if __name__ == "__main__":
    main()
