"""Offers and readiness probes, while 75,000 NMIs are registered and their meter file is taken in.

    python -m benchmarks.bulk [--nmis N] [--days N]

All the services are in one served process, on a live market. Each phase lasts until every service
has finished with the data. These are waits, so they are elapsed times: use a quiet machine.
"""

import argparse
import json
import os
import sys
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import NamedTuple, TypeVar

import httpx

import ntem_standing_data.service as standing
from benchmarks import metering, offers_api
from benchmarks.memory import peak_mb
from ntem_cli.market import Market
from ntem_cli.storage import Embedded
from ntem_common.actors import Role
from ntem_common.changes import Changes
from ntem_common.events.standing import MarketOpened
from ntem_common.market.time import DAY, trading_day
from ntem_common.runtime.runner import wall_clock
from ntem_standing_data.commands import register, tokens
from tests.e2e.servers import Process, eventually, free_port

TARGET = 50
PAUSE_SECONDS, IDLE_SECONDS = 0.05, 5
PROBE_TIMEOUT_SECONDS = 1
"""Kubernetes's default."""
UNIT_NMI = "2500000001"

T = TypeVar("T")


class Phase(NamedTuple):
    seconds: float
    offers: list[float]
    probes: list[str | None]
    """Why each failed, if it did."""


def open_market(folder: Path, first_day: date) -> tuple[str, str]:
    """Returns a generator's token, and the operator's."""
    with Market(Embedded(folder), [standing.SERVICE]) as market:
        generator, *_ = offers_api.open_market(market)
        execute = partial(market.execute, standing.SERVICE)
        execute(register.open_market, MarketOpened(name="Benchmark", first_day=first_day))
        more = {
            "participants": [{"participant": "RETA", "name": "RETA", "role": "retailer"}],
            "connection_points": [{"nmi": UNIT_NMI, "participant": "G0", "unit": "U0", "mlf": 1}],
        }
        execute(register.record, Changes.model_validate(more))
        request = tokens.TokenRequest(name="operator", role=Role.MARKET_OPERATOR)
        return generator, tokens.grant(execute, request, wall_clock())[0]


def meter_file(path: Path, nmis: int, days: list[date]) -> None:
    customers = metering.Customers(30)
    lines = (line for n in range(nmis) for line in customers.lines(n, ["E1"], days))
    unit = (metering.row(day, ",".join(["9000"] * 48)) for day in days)
    metering.write(path, [metering.channel(UNIT_NMI, "B1", "B1", 30), *unit, *lines])


def during(act: Callable[[], object], generator: httpx.Client, prober: httpx.Client) -> Phase:
    def offer() -> float:
        begun = time.perf_counter()
        generator.post("/v1/offers/submissions", json=offers_api.offer(0)).raise_for_status()
        return time.perf_counter() - begun

    def repeat(once: Callable[[], T]) -> list[T]:
        results = [once()]
        while not acting.done():
            time.sleep(PAUSE_SECONDS)
            results.append(once())
        return results

    with ThreadPoolExecutor(3) as pool:
        begun, acting = time.perf_counter(), pool.submit(act)
        offers, probes = pool.submit(repeat, offer), pool.submit(repeat, partial(trouble, prober))
        acting.result()
        return Phase(time.perf_counter() - begun, offers.result(), probes.result())


def trouble(prober: httpx.Client) -> str | None:
    try:
        answer = prober.get("/readyz", timeout=PROBE_TIMEOUT_SECONDS)
    except httpx.TransportError as error:
        return type(error).__name__
    return None if answer.is_success else str(answer.json()["detail"])


def measure(folder: Path, nmis: int, day_count: int) -> None:
    days = [trading_day(wall_clock()) - (day_count + 1 - n) * DAY for n in range(day_count)]
    generator_token, operator_token = open_market(folder, days[0])
    meter_file(file := folder / "meters.csv", nmis, days)
    point = {"participant": "RETA", "mlf": "1.0012", "dlf": "1.0431", "first_day": str(days[0])}
    points = [{"nmi": metering.nmi(n), **point} for n in range(nmis)]
    changes, port = json.dumps({"connection_points": points}), free_port()

    def client(token: str = "") -> httpx.Client:
        headers = {"Authorization": f"Bearer {token}"} if token else {}
        address = f"http://127.0.0.1:{port}"
        return httpx.Client(base_url=address, headers=headers, timeout=600, trust_env=False)

    generator, operator, prober = client(generator_token), client(operator_token), client()

    def until_idle() -> None:
        while (status := operator.get("/v1/metering/status").json())["overdue"] or (
            status["lag_seconds"] > 2 * PAUSE_SECONDS
        ):
            time.sleep(0.25)
        time.sleep(1)

    def register_them() -> None:
        headers = {"Content-Type": "application/json", "Idempotency-Key": "register"}
        operator.post("/v1/standing/changes", content=changes, headers=headers).raise_for_status()
        until_idle()

    def send_their_file() -> None:
        with file.open("rb") as content:
            sent = {"files": {"file": content}, "headers": {"Idempotency-Key": "file"}}
            operator.post("/v1/metering/files", **sent).raise_for_status()
        until_idle()
        operator.get(f"/v1/metering/days/{days[0]}").raise_for_status()

    command = [sys.executable, "-m", "ntem_cli", "serve", "--port", str(port), "--data", folder]
    with closing(Process(command, folder / "serve.log")) as server, generator, operator, prober:
        server.start()
        eventually(lambda: server.check() or not trouble(prober), "the services")
        print(
            f"{nmis:,} NMIs, a file of {file.stat().st_size / 1e6:.0f} MB, {os.cpu_count()} cores"
        )
        idle = 0.0
        for name, act in {
            "idle": partial(time.sleep, IDLE_SECONDS),
            "registering": register_them,
            "meter file": send_their_file,
        }.items():
            seconds, offers, probes = during(act, generator, prober)
            idle = idle or median(offers)
            ratio = max(offers) / idle
            print(
                f"{name:12}{seconds:5.1f} s  {len(offers):4} offers: median"
                f" {median(offers) * 1e3:4.0f} ms, slowest {max(offers) * 1e3:5.0f} ms,"
                f" {ratio:5.1f}x idle ({'met' if ratio <= TARGET else 'MISSED'})"
                f"  probes passed: {probes.count(None)} of {len(probes)}"
                f"  peak {peak_mb(server.process.pid):.0f} MB"
            )
            for cause, count in Counter(filter(None, probes)).most_common(5):
                print(f"{count:17} failed: {cause}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nmis", type=int, default=75_000)
    parser.add_argument("--days", type=int, default=7, help="in the meter file; at least 2")
    options = parser.parse_args()
    os.environ.update(NTEM_KAFKA_BROKERS="", NTEM_DATABASE_URL="")
    with TemporaryDirectory() as folder:
        measure(Path(folder), options.nmis, options.days)


if __name__ == "__main__":
    main()
