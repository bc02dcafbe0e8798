"""A year of real demand, played through dispatch, metering and billing, and then replayed.

    python -m benchmarks.year [--days N] [--demand FILE] [--data FOLDER [--replay-only]]

It is the demo's market, on disk, in one process. It trades for a week longer than is measured, so
that the last week looks ahead as the second did, and its clock then runs on to the last invoices.
Every time is CPU time. Each replay has a process of its own.
"""

import argparse
import os
import sqlite3
import sys
import time
from collections.abc import Callable
from contextlib import closing
from datetime import date, datetime
from functools import wraps
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import BaseModel

import ntem_settlement.service as settlement
from benchmarks.memory import take_peak_mb
from benchmarks.metering import run
from ntem_cli import demo
from ntem_cli.interpreter import collect_seldom
from ntem_cli.market import Market
from ntem_cli.script import Cue, play
from ntem_cli.storage import Embedded
from ntem_common.events.settlement import InvoiceIssued, MonthBilled, StatementIssued
from ntem_common.market.time import DAY, day_start, month_end
from ntem_dispatch_engine.optimiser import scheduler

DEMAND = Path(__file__).parents[2] / "shared/data/darwin-katherine/demand-and-price.csv"
WEEK, MONTH = 7, 31
REPLAYED_DAYS = (0, 14, 27)
"""Counted from the first. Each is replayed alone, from the month's log and from the year's."""
RUNS = 3

ONE_DAY = """
import sys, time
from datetime import date
from pathlib import Path
from types import SimpleNamespace
from ntem_cli import interpreter, replaying, system
from ntem_cli.storage import Embedded
from ntem_common.events import Span
from ntem_common.replay.replayer import Replayer, replay
interpreter.collect_seldom()
services, day = system.services(), date.fromisoformat(sys.argv[3])
def opened(folder):
    storage = Embedded(Path(folder))
    return Replayer(services, storage.log(False), storage.database(replaying.INDEX))
seen = opened(sys.argv[2]).archive.read().history.seen
begun = time.process_time()
reading = (replayer := opened(sys.argv[1])).archive.read()
evidence = SimpleNamespace(history=reading.history.as_of(seen), record_of=reading.record_of)
verdict = replaying.Verdict.of(replay(replayer.calculations, evidence, Span(day, day)), None)
assert not verdict.differences, verdict.differences
print(verdict.records, time.process_time() - begun)
"""
"""From the first log, a day's records that the second holds too."""
REPLAYS = (("month", "month"), ("year", "year"), ("year", "month"))


class Mark(BaseModel):
    """What the process had used by some moment."""

    cpu_seconds: float
    optimiser_seconds: float
    peak_mb: float
    """Since the mark before."""


class Played(BaseModel):
    first_day: date
    marks: list[Mark]
    """At the start of each measured day, and at the end of the last."""
    total: Mark
    billed: str

    def week(self, first: int) -> Mark:
        before, after = self.marks[first], self.marks[first + WEEK]
        return Mark(
            cpu_seconds=after.cpu_seconds - before.cpu_seconds,
            optimiser_seconds=after.optimiser_seconds - before.optimiser_seconds,
            peak_mb=max(each.peak_mb for each in self.marks[first + 1 : first + WEEK + 1]),
        )


class Meter:
    """The optimiser's time is that spent inside the scheduler: formulating, solving, auditing."""

    def __init__(self) -> None:
        self._begun, self._optimiser_seconds = time.process_time(), 0.0
        for name in ("commit", "dispatch"):
            setattr(scheduler, name, self._timed(getattr(scheduler, name)))

    def read(self) -> Mark:
        return Mark(
            cpu_seconds=time.process_time() - self._begun,
            optimiser_seconds=self._optimiser_seconds,
            peak_mb=take_peak_mb(),
        )

    def _timed(self, solve: Callable[..., Any]) -> Callable[..., Any]:
        @wraps(solve)
        def timed(*arguments: Any, **named: Any) -> Any:
            begun = time.process_time()
            try:
                return solve(*arguments, **named)
            finally:
                self._optimiser_seconds += time.process_time() - begun

        return timed


def play_year(days: int, demand: Path, folder: Path) -> Played:
    setting = demo.Setting.of(days + WEEK, demand_file=demand)
    first, cues, marks = setting.span.first, demo.script(setting), list[Mark]()
    meter = Meter()

    def mark(_: Market) -> None:
        marks.append(meter.read())
        if len(marks) == MONTH + 1:
            copy_log(folder / "year", folder / "month")
        for before, after in pairwise(marks[-2:]):
            cost = f"{after.cpu_seconds - before.cpu_seconds:.1f} s, {after.peak_mb:.0f} MB"
            print(f"day {len(marks) - 1}: {cost}", file=sys.stderr, flush=True)

    cues += (Cue(day_start(first + number * DAY), mark) for number in range(days + 1))
    last_invoices: datetime = day_start(month_end(setting.span.last) + (MONTH + 1) * DAY)
    with Market(Embedded(folder / "year")) as market:
        play(market, [*cues, Cue(last_invoices, Market.drain)])
        total, history = meter.read(), market.history(settlement.SERVICE)
        billed = (
            f"{len({each.month for each in history.all(MonthBilled)})} months billed,"
            f" {history.count(StatementIssued)} statements, {history.count(InvoiceIssued)} invoices"
        )
    return Played(first_day=first, marks=marks, total=total, billed=billed)


def copy_log(source: Path, target: Path) -> None:
    target.mkdir()
    with (
        closing(sqlite3.connect(source / "log.sqlite")) as log,
        closing(sqlite3.connect(target / "log.sqlite")) as copy,
    ):
        log.backup(copy)


def replay_days(played: Played, folder: Path) -> list[tuple[int, float]]:
    """For each of `REPLAYS`, the records and the seconds: the least of several runs."""
    totals = dict.fromkeys(REPLAYS, (0, 0.0))
    for day in (played.first_day + number * DAY for number in REPLAYED_DAYS):
        runs: dict[tuple[str, str], list[list[str]]] = {logs: [] for logs in totals}
        for logs in RUNS * REPLAYS:
            done = run(sys.executable, "-c", ONE_DAY, *(folder / each for each in logs), day)
            runs[logs].append(done.output.split())
        for logs, (records, seconds) in totals.items():
            least = min(float(each[-1]) for each in runs[logs])
            totals[logs] = records + int(runs[logs][0][-2]), seconds + least
    return list(totals.values())


def show(what: str, figure: float, beside: float, unit: str, target: float) -> None:
    ratio = figure / beside
    verdict = f"{ratio:.2f}x, target {target}: {'met' if ratio <= target else 'MISSED'}"
    print(f"{what:52}{figure:9,.1f}{beside:9,.1f} {unit:3}{verdict}", flush=True)


def megabytes(*paths: Path) -> str:
    return f"{sum(each.stat().st_size for each in paths) / 1e6:,.0f} MB"


def report(played: Played, folder: Path) -> None:
    days, total, year = len(played.marks) - 1, played.total, folder / "year"
    second, last = played.week(WEEK), played.week(days - WEEK)
    rest, last_rest, second_rest = (
        each.cpu_seconds - each.optimiser_seconds for each in (total, last, second)
    )
    print(f"{days} days from {played.first_day}, on {os.cpu_count()} cores: {played.billed}")
    print(f"Log {megabytes(*year.glob('log.*'))}, views {megabytes(*year.glob('views/*'))}")
    peaks = [each.peak_mb for each in (*played.marks, total)]
    print(f"Memory: {peaks[0]:.0f} MB before the first day, and at most {max(peaks):.0f} MB")
    weeks = [played.week(first) for first in range(WEEK, days - WEEK + 1, 4 * WEEK)]
    print("Every fourth week from the second: CPU, the optimiser's share, and peak memory")
    for week in weeks:
        print(f"{week.cpu_seconds:9.1f} s{week.optimiser_seconds:9.1f} s{week.peak_mb:9.0f} MB")
    show("last week / second, CPU", last.cpu_seconds, second.cpu_seconds, "s", 1.2)
    show("  the same, without the optimiser", last_rest, second_rest, "s", 1.2)
    show("  the optimiser alone", last.optimiser_seconds, second.optimiser_seconds, "s", 1.2)
    show("last week / second, peak memory", last.peak_mb, second.peak_mb, "MB", 1.2)
    show("everything else / the optimiser", rest, total.optimiser_seconds, "s", 1)
    (records, short), (more_records, long), (_, alike) = replay_days(played, folder)
    counts = f"{more_records} / {records} records"
    show(f"days alone, whole log / month's ({counts})", long, short, "s", 1.2)
    show("  the same, with only the records that both hold", alike, short, "s", 1.2)
    replay = run(sys.executable, "-m", "ntem_cli", "replay", "--all", "--data", year)
    show("replaying it all / playing it", replay.cpu_seconds, total.cpu_seconds, "s", 0.2)
    print(replay.output.strip().splitlines()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365, help=f"at least {MONTH}")
    parser.add_argument("--demand", type=Path, default=DEMAND)
    parser.add_argument("--data", type=Path, help="a new folder in which to keep the market")
    parser.add_argument("--replay-only", action="store_true", help="of one that --data has kept")
    options = parser.parse_args()
    if options.days < MONTH or (options.replay_only and not options.data):
        parser.error(f"--days must be at least {MONTH}, and --replay-only needs --data")
    collect_seldom()  # As the command line does.
    with TemporaryDirectory() as scratch:
        folder = options.data or Path(scratch)
        kept = folder / "played.json"
        if not options.replay_only:
            kept.write_text(play_year(options.days, options.demand, folder).model_dump_json())
        report(Played.model_validate_json(kept.read_text()), folder)


if __name__ == "__main__":
    main()
