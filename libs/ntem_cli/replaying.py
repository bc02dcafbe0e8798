"""Replay some days from the log alone, and reach a verdict."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from ntem_cli import system
from ntem_cli.results import Results
from ntem_common.events import Span
from ntem_common.log import Log
from ntem_common.runtime.database import sqlite_database
from ntem_common.runtime.replay import Replayer


@dataclass(frozen=True)
class Verdict:
    records: int
    differences: list[str]
    results: Results
    """As recomputed."""

    def __str__(self) -> str:
        outcome = f"{len(self.differences)} differences" if self.differences else "no difference"
        return f"Replayed {self.records:,} derived records from the log: {outcome}."


def replay(log: Log, span: Span) -> Verdict:
    with TemporaryDirectory() as scratch:
        database = sqlite_database(Path(scratch) / "replay.sqlite")
        with closing(Replayer(system.services(), log, database)) as replayer:
            replayed = list(replayer.replay(span))
    differences = [
        f"topic {each.header.topic}, event {each.header.seq}: {difference}"
        for each in replayed
        for difference in each.differences
    ]
    results = Results.of(event for each in replayed for event in each.recomputed)
    return Verdict(len(replayed), differences, results)
