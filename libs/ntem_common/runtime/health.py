"""How each service is faring, for alarms.

Services never call each other, and a heartbeat has no place in a log that is kept for ever. So each
process posts its reports on a board beside the log, which holds only the latest.

The board is in the data folder's `views/`, or on the Kafka topic `PREFIX.health`. A service is
silent only when all its copies are.
"""

import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from pathlib import Path
from typing import Literal, Protocol
from uuid import uuid4

from pydantic import Field, ValidationError

from ntem_common.errors import Unavailable
from ntem_common.runtime.guard import Mismatch
from ntem_common.runtime.runner import Runner
from ntem_common.runtime.token_uses import TokenUses
from ntem_common.values import EARLIEST_DAY, Moment, Value

POST_EVERY_SECONDS = 5.0
SILENT_AFTER = timedelta(seconds=60)
UNREADY_AFTER = timedelta(seconds=30)
"""Silence makes the market unready sooner than it raises an alarm."""
BEHIND_AFTER = timedelta(seconds=60)
"""A start or a rebuild is no news until it has lasted this long."""
MAX_DAYS_NAMED = 3

Kind = Literal[
    "service_behind", "service_failing", "service_silent", "guard", "clock", "mail_delayed"
]
Condition = tuple[Kind, str, date | None]
Unready = Callable[[], Mapping[str, str]]
"""Why each service that is not ready is not."""

logger = logging.getLogger(__name__)


class Trouble(Value):
    """Its detail names calculations and days, and never a figure."""

    service: str
    kind: Kind
    detail: str
    since: Moment
    day: date | None = None


class Report(Value):
    service: str
    at: Moment
    troubles: tuple[Trouble, ...] = ()
    token_uses: dict[str, Moment] = Field(default_factory=dict)
    """When its process last saw each token, by id. One of the process's reports has them."""


class Board(Protocol):
    def post(self, report: Report) -> None: ...

    def read(self) -> dict[str, Report]:
        """The latest of each service."""

    def close(self) -> None: ...


class FolderBoard:
    """A small file for each service, for processes that share a machine."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def post(self, report: Report) -> None:
        draft = self._folder / f".{uuid4().hex}"
        try:
            draft.write_text(report.model_dump_json())
            draft.replace(self._folder / f"{report.service}.health")
        except OSError as error:
            draft.unlink(missing_ok=True)
            raise Unavailable(f"{self._folder}: {error.strerror}") from None

    def read(self) -> dict[str, Report]:
        contents = []
        for path in self._folder.glob("*.health"):
            with suppress(OSError):
                contents.append(path.read_bytes())
        return reports_in(contents)

    def close(self) -> None:
        """It holds nothing open."""


def reports_in(contents: Iterable[bytes]) -> dict[str, Report]:
    """One that cannot be read is as good as none, and its service will be found silent."""
    found = {}
    for content in contents:
        with suppress(ValidationError):
            report = Report.model_validate_json(content, extra="ignore")
            found[report.service] = report
    return found


class Health:
    """What one process knows: its own services at first hand, and the others from the board."""

    def __init__(
        self,
        runners: Mapping[str, Runner],
        unready: Unready = dict,
        board: Board | None = None,
        others: Collection[str] = (),
        uses: TokenUses | None = None,
    ) -> None:
        self.uses = uses or TokenUses()
        self._runners, self._unready, self._board, self._others = runners, unready, board, others
        self._since: dict[tuple[str, Kind], datetime] = {}
        self._heard: dict[str, Report] = {}
        self._posted: dict[str, Report] = {}
        """As the board last had them, however old."""
        self.also: dict[str, Callable[[], Iterable[Condition]]] = {}
        """By service, what else it has to report of itself."""

    @property
    def services(self) -> list[str]:
        return [*self._runners, *self._others]

    def unready(self) -> dict[str, str]:
        """Why each service is not ready: at first hand, or by its last report."""
        found, now = dict(self._unready()), min(e.wall_clock() for e in self._runners.values())
        for name in self._others:
            if (report := self._posted.get(name)) is None or now - report.at > UNREADY_AFTER:
                found[name] = "not reporting that it is running"
            elif behind := [each for each in report.troubles if each.kind == "service_behind"]:
                found[name] = behind[0].detail
        return found

    def troubles(self) -> list[Trouble]:
        own = self._own_reports()
        now = min((each.at for each in own), default=None)
        return troubles_in([*own, *self._heard.values()], now) if now else []

    def exchange(self) -> None:
        """Post this process's reports, and read the others'. Silence counts from the first call."""
        own = self._own_reports()
        unheard = {name: Report(service=name, at=own[0].at) for name in self._others}
        self._heard = unheard | self._heard
        if self._board:
            for report in (own[0].model_copy(update={"token_uses": self.uses.latest()}), *own[1:]):
                self._board.post(report)
            self._posted = posted = self._board.read() if self._others or self.uses.gathers else {}
            for report in posted.values() if self.uses.gathers else ():
                self.uses.note(report.token_uses)
            self._heard = {
                name: max(last, posted.get(name, last), key=lambda each: each.at)
                for name, last in self._heard.items()
            }
        self.uses.save()

    def _own_reports(self) -> list[Report]:
        unready, reports, since = self._unready(), [], {}
        for name, runner in self._runners.items():
            now, troubles = runner.wall_clock(), []
            found = conditions(runner.mismatches, runner.clock.alarm, list(runner.failures))
            behind: list[Condition] = (
                [("service_behind", unready[name], None)] if name in unready else []
            )
            for kind, detail, day in (*found, *behind, *self.also.get(name, tuple)()):
                began = since[name, kind] = self._since.get((name, kind), now)
                troubles.append(
                    Trouble(service=name, kind=kind, detail=detail, since=began, day=day)
                )
            reports.append(Report(service=name, at=now, troubles=tuple(troubles)))
        self._since = since
        return reports


def conditions(
    mismatches: Collection[Mismatch],
    clock_alarm: str | None,
    failures: Collection[tuple[str, date]] = (),
) -> Iterator[Condition]:
    if failures:
        yield "service_failing", *_named(failures)
    if mismatches:
        yield "guard", *_named([(each.calculation, each.day) for each in mismatches])
    if clock_alarm:
        yield "clock", clock_alarm, None


def _named(work: Collection[tuple[str, date]]) -> tuple[str, date | None]:
    """Some calculations with their days, and the first of those days."""
    first = sorted(work, key=lambda each: each[::-1])[:MAX_DAYS_NAMED]
    names = [name if day == EARLIEST_DAY else f"{name} for {day}" for name, day in first]
    more = f" and {len(work) - len(first):,} more" * (len(work) > len(first))
    return ", ".join(names) + more, next((day for _, day in first if day != EARLIEST_DAY), None)


def troubles_in(reports: Iterable[Report], now: datetime) -> list[Trouble]:
    """A report that has gone stale says only that its service is silent."""
    found = []
    for report in reports:
        if now - report.at > SILENT_AFTER:
            found += [
                Trouble(service=report.service, kind="service_silent", detail="", since=report.at)
            ]
        else:
            lasting = report.at - BEHIND_AFTER
            found += (
                e for e in report.troubles if e.kind != "service_behind" or e.since <= lasting
            )
    return found
