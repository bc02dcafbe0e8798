"""Withdraws what a corrected folder no longer says, in the services beside the register.

A row is known by its name and its start. So without this, a row whose start has been corrected
would stand beside the wrong one.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

from ntem_cli.folder.files import Folder
from ntem_cli.script import Cue, Send
from ntem_common.events import Dated, Event, Span
from ntem_common.events.ancillary import AncillaryServiceLogged
from ntem_common.events.capacity import CapacityContractRegistered
from ntem_common.events.dispatch import DispatchLogged, Interruption
from ntem_common.events.outages import OutageRecorded, OutageStatus
from ntem_common.events.standing import MarketOpened
from ntem_common.market.replacement import FolderDays
from ntem_common.market.time import day_end, day_start, days
from ntem_common.runtime import Command, Context, History, Service
from ntem_common.values import Day, Value
from ntem_standing_data.commands.outages import OutageRequest

Line = DispatchLogged | Interruption
TIME = "%Y-%m-%d %H:%M"


class Rows(Value):
    """All that a folder has of one kind."""

    rows: tuple[Any, ...]
    first_day: Day
    last_day: Day

    def days(self, history: History) -> FolderDays:
        market = history.latest(MarketOpened)
        followed = market is not None and market.last_day != self.last_day
        return FolderDays(Span(self.first_day, self.last_day), followed)


def with_withdrawals(folder: Folder, cues: Sequence[Cue]) -> list[Cue]:
    """The same cues, with one more before the first of each kind of row that can be replaced."""
    by_kind: dict[type, list[Any]] = defaultdict(list)
    first_cues: dict[int, tuple[type, Service, str]] = {}
    for index, cue in enumerate(cues):
        if isinstance(cue.act, Send) and (rows := _rows_in(cue.act.request)):
            if (kind := type(rows[0])) not in by_kind:
                file = (cue.place or next(iter(cue.places.values()))).partition(",")[0]
                first_cues[index] = kind, cue.act.service, file
            by_kind[kind] += rows
    found = []
    for index, cue in enumerate(cues):
        if index in first_cues:
            kind, service, file = first_cues[index]
            request = Rows(rows=by_kind[kind], first_day=folder.span[0], last_day=folder.span[1])
            found.append(Cue(None, Send(service, _command_for(kind), request), file))
        found.append(cue)
    return found


def _rows_in(request: Value) -> Sequence[Value]:
    if isinstance(request, Dated | Line | OutageRequest):
        return [request]
    held = (*getattr(request, "contracts", ()), *getattr(request, "services", ()))
    return [e for e in held if isinstance(e, CapacityContractRegistered | AncillaryServiceLogged)]


def _command_for(kind: type) -> Command[Rows]:
    commands = {
        Dated: withdraw_replaced_entries,
        OutageRequest: withdraw_replaced_outages,
        AncillaryServiceLogged: withdraw_replaced_services,
    }
    found = (command for base, command in commands.items() if issubclass(kind, base))
    return next(found, withdraw_replaced_lines)


def withdraw_replaced_entries(context: Context, folder: Rows) -> Iterator[Event]:
    """Contracts for capacity and ancillary services, credit support and assessed facilities."""
    by_name = defaultdict(list)
    for row in folder.rows:
        by_name[row.key].append(row)
    own = folder.days(context.history)
    for name, rows in by_name.items():
        replaced = own.replace(rows, context.history.timeline(type(rows[0]), name))
        for note in replaced.notes:
            context.note(note)
        yield from (*replaced.superseded, *replaced.kept)


def withdraw_replaced_lines(context: Context, folder: Rows) -> Iterator[Event]:
    """System Control's lines, trips, overrides and invocations. What the engine logged stands."""
    own, kind = folder.days(context.history), type(folder.rows[0])
    starts, ends = day_start(folder.first_day), day_end(folder.last_day)
    names = {_name(row) for row in folder.rows if not row.withdrawn}
    given = {row.key for row in folder.rows}
    latest = {each.event.key: each for each in context.history.recorded(kind, own.span)}
    for key, recorded in latest.items():
        line = recorded.event
        is_ours = _name(line) in names and key not in given and not line.withdrawn
        if not is_ours or not _within(line, starts) or recorded.header.origin.derivation:
            continue
        yield line.model_copy(update={"withdrawn": True})
        outcome = "is withdrawn"
        if line.start < starts:
            yield line.model_copy(update={"end": starts})
            outcome = f"now ends at {starts:{TIME}}"
        if own.followed and _within(line, ends):
            yield line.model_copy(update={"start": ends})
            outcome += f", but stands from {ends:{TIME}}"
        context.note(f"the earlier row {_described(line)} {outcome}.")


def withdraw_replaced_outages(context: Context, folder: Rows) -> Iterator[Event]:
    """Those that start on the folder's days, under a reference that it no longer has."""
    span = Span(folder.first_day, folder.last_day)
    units, given = {row.unit for row in folder.rows}, {row.reference for row in folder.rows}
    for each in context.history.by_key(OutageRecorded, span).values():
        is_ours = each.unit in units and each.key not in given and span.covers(each.span.first)
        if is_ours and each.status is not OutageStatus.WITHDRAWN:
            times = f"from {each.start:{TIME}} to {each.end:{TIME}}"
            context.note(f"the earlier row {each.key}, for {each.unit} {times}, is withdrawn.")
            yield each.model_copy(update={"status": OutageStatus.WITHDRAWN, "reason": "replaced"})


def withdraw_replaced_services(context: Context, folder: Rows) -> Iterator[Event]:
    """A line of the ancillary log that says nothing is as good as none."""
    contracts, given = {e.contract for e in folder.rows}, {(e.day, e.key) for e in folder.rows}
    for day in days(folder.first_day, folder.last_day):
        for key, line in context.history.by_key(AncillaryServiceLogged, day).items():
            blank = AncillaryServiceLogged(day=day, interval=line.interval, contract=line.contract)
            if line.contract in contracts and (day, key) not in given and line != blank:
                when = f"interval {line.interval} of {day}"
                context.note(f"the earlier row for {line.contract} in {when} is withdrawn.")
                yield blank


def _name(line: Line) -> str:
    return str(getattr(line, "unit", None) or getattr(line, "name", "the 132 kV line"))


def _within(line: Line, moment: datetime) -> bool:
    """Whether any of it is at that moment or later. A start has no end, and no length."""
    lasts = line.end > moment if line.end else isinstance(line, Interruption)
    return lasts or line.start >= moment


def _described(line: Line) -> str:
    kind = f", {line.kind} for {line.reason}," if isinstance(line, DispatchLogged) else ""
    times = f"from {line.start:{TIME}}" + (f" to {line.end:{TIME}}" if line.end else "")
    return f"for {_name(line)}{kind} {times}"
