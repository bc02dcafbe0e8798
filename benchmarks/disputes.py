"""Replay and restart on a year-long log against a month-long one, and the rate of reading back.

    python -m benchmarks.disputes [--keep DIR]

The markets repeat the worked case day after day, with a meter file each morning. Figures are CPU
seconds, the least of several alternating runs.
"""

import argparse
import gc
import re
import shutil
import subprocess
import sys
import time
from base64 import b64encode
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from resource import RUSAGE_CHILDREN, getrusage
from tempfile import TemporaryDirectory

from eventsourcing.application import Application
from eventsourcing.domain import Aggregate
from eventsourcing.persistence import JSONTranscoder, Transcoding

import ntem_dispatch_engine.service as dispatch
import ntem_metering.service as metering
from ntem_cli import replaying, system
from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.script import Cue, Send, play
from ntem_cli.storage import Embedded
from ntem_common.actors import OPERATOR
from ntem_common.events import Event, Span, Topic
from ntem_common.events.dispatch import DispatchLogged
from ntem_common.files import columns_of, read_table
from ntem_common.log import START, Log, Origin, Record
from ntem_common.log.chain import seal
from ntem_common.log.sqlite import SqliteLog
from ntem_common.market.time import DAY, day_end, days
from ntem_common.replay.replayer import kinds_of
from ntem_dispatch_engine.commands.control_room import log_dispatch
from ntem_metering import commands

CASE = Path(__file__).parent.parent / "examples" / "two-days"
FIRST_DAY = date(2025, 3, 3)
LENGTHS = {"month": 31, "year": 365}
RUNS = 9


class PeerLog(Aggregate):
    class Happened(Aggregate.Event):
        data: dict[str, object]


class DateAsIso(Transcoding):
    type, name = date, "date_iso"
    encode, decode = staticmethod(date.isoformat), staticmethod(date.fromisoformat)


class Peer(Application):
    def register_transcodings(self, transcoder: JSONTranscoder) -> None:
        super().register_transcodings(transcoder)
        transcoder.register(DateAsIso())


def build(data: Path, length: int) -> None:
    last = FIRST_DAY + (length - 1) * DAY
    with TemporaryDirectory() as scratch, Market(Embedded(data)) as market:
        folder = Path(shutil.copytree(CASE, Path(scratch) / "folder"))
        toml = folder / "market.toml"
        toml.write_text(toml.read_text().replace("last_day = 2025-03-04", f"last_day = {last}"))
        (folder / "dispatch_log.csv").write_text("unit,kind,start,end,reason\n")
        for path in (folder / "meter_data").iterdir():
            path.unlink()
        play(market, [*read_folder(folder)[1], *daily_cues(last)])


def logged_lines() -> list[DispatchLogged]:
    rows = read_table("log", (CASE / "dispatch_log.csv").read_bytes(), columns_of(DispatchLogged))
    return [row.to(DispatchLogged) for row in rows]


def daily_cues(last: date) -> Iterator[Cue]:
    lines = logged_lines()
    files = {path.name: path.read_text() for path in (CASE / "meter_data").iterdir()}
    for day in days(FIRST_DAY, last + DAY):
        shift = timedelta(days=(day - FIRST_DAY).days // 2 * 2)
        for line in lines:
            if line.span.first + shift == day <= last:
                moved = {"start": line.start + shift, "end": line.end and line.end + shift}
                send = Send(dispatch.SERVICE, log_dispatch, line.model_copy(update=moved))
                yield Cue(day_end(day), send)
        for name, text in files.items():
            one_day = re.sub(rf"^300,(?!{day - shift:%Y%m%d}).*\n", "", text, flags=re.MULTILINE)
            dated = one_day.replace(f"300,{day - shift:%Y%m%d}", f"300,{day:%Y%m%d}")
            yield Cue(day_end(day), partial(upload, f"{day}-{name}", dated.encode()))


def upload(name: str, data: bytes, market: Market) -> None:
    commands.upload(partial(market.execute, metering.SERVICE), name, data)


def least(work: dict[str, Callable[[], object]], runs: int = RUNS) -> dict[str, float]:
    def cpu() -> float:
        children = getrusage(RUSAGE_CHILDREN)
        return time.process_time() + children.ru_utime + children.ru_stime

    seconds: dict[str, list[float]] = {name: [] for name in work}
    for _ in range(runs):
        for name, each in work.items():
            began = cpu()
            each()
            seconds[name].append(cpu() - began)
    return {name: min(times) for name, times in seconds.items()}


def replay(data: Path, day: date, fresh: bool = False) -> None:
    with replaying.open_inquiries(data, fresh) as desk:
        verdict = replaying.Verdict.of(desk.replayer.replay(Span(day, day)), Span(day, day))
    assert verdict.results.prices and not verdict.differences


def replay_command(data: Path, day: date) -> None:
    command = [sys.executable, "-m", "ntem_cli", "replay", str(day), "--data", str(data)]
    subprocess.run(command, check=True, capture_output=True)


def restart(data: Path) -> None:
    with Market(Embedded(data)) as market:
        market.drain()


def read_back(log: Log) -> Iterator[Event]:
    """Every event, with its hash and its place in the chain checked, as a validated value."""
    kinds = {kind.__name__: kind for kind in kinds_of(system.services())}
    for topic in Topic:
        for record in log.read(topic):
            for entry in record.entries:
                yield kinds[entry.header.type].decode(entry.header.version, entry.payload)


def count(items: Iterable[object]) -> int:
    return sum(1 for _ in items)


def plain(value: object) -> object:
    """As the peer stores it: decimals, dates and times keep their types, in plain containers."""
    if isinstance(value, dict):
        return {str(name): plain(each) for name, each in value.items()}
    if isinstance(value, tuple | list):
        return [plain(each) for each in value]
    return b64encode(value).decode() if isinstance(value, bytes) else value


def compare_reading(title: str, events: list[Event]) -> None:
    """The same events, one to a record, in SQLite on both sides."""
    origin = Origin(recorded_at=day_end(FIRST_DAY), actor=OPERATOR, seen={"standing-data": 136})
    with TemporaryDirectory() as folder, closing(SqliteLog(f"{folder}/log.sqlite")) as log:
        settings = {"PERSISTENCE_MODULE": "eventsourcing.sqlite", "SQLITE_DBNAME": f"{folder}/peer"}
        peer, aggregate = Peer(env=settings), PeerLog()
        records: dict[Topic, list[Record]] = defaultdict(list)
        for event in events:
            aggregate.trigger_event(PeerLog.Happened, data=plain(event.model_dump()))
            chain = records[event.topic]
            chain.append(seal([event], chain[-1].end if chain else START, origin))
        peer.save(aggregate)
        while records:
            log.append(*records.popitem()[1])
        gc.freeze()
        seconds = least(
            {
                "ntem": lambda: count(read_back(log)),
                "peer": lambda: count(peer.events.get(aggregate.id)),
            }
        )
    ours, theirs = (len(events) / seconds[name] for name in ("ntem", "peer"))
    print(
        f"Reading {title}: {ours:,.0f} events/s, against {theirs:,.0f} for eventsourcing:"
        f" {ours / theirs:.2f}x (target 2x)"
    )


def show(title: str, seconds: dict[str, float], target: str = "") -> None:
    month, year = seconds["month"], seconds["year"]
    print(
        f"{title}: {month:.3f} s on a month, {year:.3f} s on a year: {year / month:.2f}x {target}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="build the two markets here, or reuse them")
    kept = parser.parse_args().keep
    with TemporaryDirectory() as scratch:
        logs = {name: (kept or Path(scratch)) / name for name in LENGTHS}
        for name, data in logs.items():
            if not data.exists():
                build(data, LENGTHS[name])
            replay(data, FIRST_DAY)
            with closing(Embedded(data).log(create=False)) as log:
                print(f"The {name}'s log has {count(read_back(log)):,} events.")
        early = dict.fromkeys(logs, FIRST_DAY + 14 * DAY)
        late = {"month": date(2025, 3, 29), "year": date(2026, 2, 26)}
        for title, work, day in (
            ("Replay of the same day", replay, early),
            ("Replay of a late day", replay, late),
            ("`ntem replay` of the same day", replay_command, early),
            ("`ntem replay` of a late day", replay_command, late),
        ):
            seconds = least({name: partial(work, data, day[name]) for name, data in logs.items()})
            show(title, seconds, "(target 1.2x)")
        show("Restart", least({name: partial(restart, data) for name, data in logs.items()}))
        unindexed = {name: partial(replay, data, early[name], True) for name, data in logs.items()}
        show("Replay with no index", least(unindexed, runs=1))
        with closing(Embedded(logs["month"]).log(create=False)) as log:
            compare_reading("the month's log", list(read_back(log)))
        compare_reading("lines of the dispatch log", logged_lines() * 500)


if __name__ == "__main__":
    main()
