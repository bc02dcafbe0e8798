"""A year of history against a week: `python -m benchmarks.dashboard`. It needs chromium."""

import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path

import httpx
from playwright.sync_api import Browser, Page, sync_playwright

import ntem_publication.service as publication
import ntem_standing_data.service as standing
from ntem_cli.market import Market
from ntem_cli.storage import Embedded
from ntem_common.events import Event
from ntem_common.events.metering import DayMetered, UnitEnergy
from ntem_common.events.pricing import IntervalPrice, PriceDetermined
from ntem_common.events.standing import MarketOpened
from ntem_common.market.time import DAY, INTERVALS, day_end, days
from ntem_common.runtime import Service
from ntem_common.values import LATEST_DAY
from ntem_standing_data.commands.register import open_market

LAST_DAY = date(2025, 6, 30)
SIZES = {"week": 7, "year": 366}
UNITS, REPEATS = 25, 9
METERS = Service("metering", writes=(DayMetered,))
PRICES = Service("pricing", writes=(PriceDetermined,))
DRAWN = """async (hash) => {
  const began = performance.now();
  location.hash = hash;
  const frame = () => new Promise(requestAnimationFrame);
  do await frame();
  while (document.querySelector("[aria-busy]") || !document.querySelector("plot-area svg"));
  return performance.now() - began;
}"""


def stand_ins(day: date) -> Iterator[tuple[Service, Event]]:
    """What pricing and metering would publish: a provisional price, then a metered one."""
    season = 1 + 0.2 * math.cos(day.toordinal() * math.tau / 365) - 0.08 * (day.weekday() > 4)
    shape = [season * (1.3 - 0.4 * math.cos(i * math.tau / 48)) for i in INTERVALS]
    prices = [
        IntervalPrice(interval=i, price=Decimal(f"{60 * shape[i - 1]:.2f}")) for i in INTERVALS
    ]
    sent_out = tuple(Decimal(f"{3 * each:.6f}") for each in shape)
    unit = UnitEnergy(participant="GEN", mlf=Decimal(1), sent_out_mwh=sent_out)
    priced = partial(PriceDetermined, day=day, clause="4.7.5", prices=tuple(prices))
    yield PRICES, priced(meter_version=None)
    yield METERS, DayMetered(day=day, units={f"U{n}": unit for n in range(UNITS)}, loads={})
    yield PRICES, priced(meter_version=1, version=2)


def publish(folder: Path, day_count: int) -> None:
    first = LAST_DAY - (day_count - 1) * DAY
    opened = MarketOpened(
        name="Bench", first_day=first, last_day=LAST_DAY, simulated_from=day_end(LAST_DAY)
    )
    with Market(
        Embedded(folder), [standing.SERVICE, METERS, PRICES, publication.SERVICE]
    ) as market:
        market.execute(standing.SERVICE, open_market, opened)
        for step in zip(*map(stand_ins, days(first, LAST_DAY)), strict=True):
            for service, event in step:
                market.execute(service, lambda _, fact: [fact], event)
            market.drain()


@contextmanager
def serving(folder: Path) -> Iterator[str]:
    command = [sys.executable, "-m", "ntem_cli", "serve", "publication", "--data", str(folder)]
    with subprocess.Popen([*command, "--port", "0"], stderr=subprocess.PIPE, text=True) as server:
        try:
            assert server.stderr
            yield next(line for line in server.stderr if "Serving" in line).split()[-1]
        finally:
            server.terminate()


def milliseconds(act: Callable[[], object]) -> float:
    began = time.perf_counter()
    act()
    return (time.perf_counter() - began) * 1e3


def after_a_start(folder: Path) -> float:
    """The route's first answer, once another route has opened the connection and the database."""
    with serving(folder) as address, httpx.Client(base_url=address, trust_env=False) as api:
        api.get("/v1/public/notices").raise_for_status()
        return milliseconds(lambda: api.get("/v1/public/history").raise_for_status())


def first_visit(browser: Browser, url: str) -> None:
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(url)
        page.evaluate(DRAWN, url.partition("#")[2])


def from_the_menu(page: Page, fragment: str) -> float:
    page.evaluate("location.hash = '/notices'")
    page.wait_for_selector("plot-area", state="detached")
    return float(page.evaluate(DRAWN, fragment))


def trials(browser: Browser, address: str) -> dict[str, Callable[[], float]]:
    api, page = httpx.Client(base_url=address, trust_env=False), browser.new_page()
    page.goto(f"{address}/#/notices")
    history, unasked = "/history?range=year", days(LAST_DAY + DAY, LATEST_DAY)

    def fetch(last_day: date) -> float:
        url = f"/v1/public/history?last_day={last_day}"
        return milliseconds(lambda: api.get(url).raise_for_status())

    return {
        "history page, first visit": lambda: milliseconds(
            lambda: first_visit(browser, f"{address}/#{history}")
        ),
        "history page, from the menu": lambda: from_the_menu(page, history),
        "a day's page, from the menu": lambda: from_the_menu(page, "/day"),
        "GET /v1/public/history": lambda: fetch(LAST_DAY),
        "the same, for a new span": lambda: fetch(next(unasked)),
    }


def compare(name: str, week: Callable[[], float], year: Callable[[], float]) -> None:
    pairs = [(week(), year()) for _ in range(REPEATS)]
    short, long = map(statistics.median, zip(*pairs, strict=True))
    print(f"{name:30}{short:8.1f}{long:8.1f}{long / short:8.1f}", flush=True)


def main() -> None:
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folders = {name: scratch / name for name in SIZES}
        for name, folder in folders.items():
            publish(folder, SIZES[name])
        print(f"Median milliseconds of {REPEATS}, taken in turn, on {os.cpu_count()} cores")
        print(f"{'':30}{'week':>8}{'year':>8}{'ratio':>8}")
        starts = (partial(after_a_start, folder) for folder in folders.values())
        compare("first request after a start", *starts)
        playwright = stack.enter_context(sync_playwright())
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        week, year = (
            trials(browser, stack.enter_context(serving(folder))) for folder in folders.values()
        )
        for name in week:
            compare(name, week[name], year[name])


if __name__ == "__main__":
    main()
