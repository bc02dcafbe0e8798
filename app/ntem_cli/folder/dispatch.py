"""Forecasts, System Control's log, and what befalls plant and the network."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import ntem_dispatch_engine.service as dispatch
from ntem_cli.folder.files import Folder
from ntem_cli.script import Cue, Send
from ntem_common.errors import Fault, Refused, located
from ntem_common.events import dispatch as events
from ntem_common.events.ramps import RampLogged
from ntem_common.events.standing import Zone
from ntem_common.files import Column, Row, columns_of
from ntem_common.market.time import days
from ntem_common.runtime import Command
from ntem_dispatch_engine.commands import control_room
from ntem_dispatch_engine.commands.ramps import log_ramp
from ntem_dispatch_engine.formats import forecasts

EQUATION_COLUMNS = [
    Column("set", required=True),
    *columns_of(events.ConstraintEquation, name="equation", terms=None, sense=None),
    Column("sense"),
    *columns_of(events.Term),
]
OBSERVATION_COLUMNS = [
    *columns_of(events.SystemObserved, mw=None, stored_mwh=None),
    Column("series", required=True),
    Column("mw", Decimal),
    Column("stored_mwh", Decimal),
]
SENSES = {"\N{LESS-THAN OR EQUAL TO}": "<=", "\N{GREATER-THAN OR EQUAL TO}": ">=", "==": "="}
INTERRUPTIONS: dict[str, tuple[type[events.Interruption], Command[Any]]] = {
    "trips.csv": (events.UnitTripped, control_room.log_trip),
    "line_outages.csv": (events.LineOutageLogged, control_room.log_line_outage),
    "overrides.csv": (events.InstructionOverridden, control_room.override),
    "constraint_invocations.csv": (events.ConstraintSetInvoked, control_room.invoke_constraint_set),
}

logger = logging.getLogger(__name__)


def cues(folder: Folder) -> Iterator[Cue]:
    yield from _forecasts(folder)
    lines = folder.table("dispatch_log.csv", columns_of(events.DispatchLogged, historical=None))
    for row in _distinct(lines, events.DispatchLogged):
        entry = row.to(events.DispatchLogged)
        yield Cue(None, Send(dispatch.SERVICE, control_room.log_dispatch, entry), row.place)
    yield from _constraint_sets(folder)
    for name, (kind, command) in INTERRUPTIONS.items():
        for row in _distinct(
            folder.table(name, columns_of(kind, name="set", withdrawn=None)), kind
        ):
            event = row.to(kind)
            # The engine learns of it only as it begins, and then knows when it will end.
            known_at = min(max(event.start, folder.starts), folder.ends)
            yield Cue(known_at, Send(dispatch.SERVICE, command, event), row.place)
    for row in _distinct(folder.table("ramps.csv", columns_of(RampLogged)), RampLogged):
        yield Cue(None, Send(dispatch.SERVICE, log_ramp, row.to(RampLogged)), row.place)
    yield from _observations(folder)


def _distinct(
    rows: list[Row], kind: type[events.DispatchLogged | events.Interruption | RampLogged]
) -> Iterator[Row]:
    """Two rows about the same thing would correct each other anew each time the folder is run."""
    seen: dict[str, Row] = {}
    for row in rows:
        first = seen.setdefault(row.to(kind).key, row)
        if first is row:
            yield row
        elif first.to(kind) != row.to(kind):
            raise Refused(Fault(row.place, f"has the same start as {first.place}, but differs"))


def _forecasts(folder: Folder) -> Iterator[Cue]:
    name, scheduled = "forecast.csv", folder.find("dispatch_log.csv") is None
    by_place = forecasts.from_table(name, folder.table(name, forecasts.COLUMNS, required=scheduled))
    with_demand = {each.day for each in by_place.values() if each.series == Zone.DARWIN}
    for day in days(*folder.span) if folder.complete else ():
        if scheduled and day not in with_demand:
            logger.warning("forecast.csv: has no darwin series for %s, which is not scheduled", day)
    for place, forecast in by_place.items():
        yield Cue(None, Send(dispatch.SERVICE, control_room.issue_forecast, forecast), place)


def _constraint_sets(folder: Folder) -> Iterator[Cue]:
    """A row for each term. An equation's rows repeat its sense, limit and reason."""
    sets: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    spellings: dict[tuple[str, str], tuple[str, str]] = {}
    for row in folder.table("constraint_sets.csv", EQUATION_COLUMNS):
        name, equation = row.values["set"], row.values["name"]
        # A slip of spelling would otherwise take a term out of its equation, unnoticed.
        for written in ((name, ""), (name, equation)):
            first = spellings.setdefault((_folded(written[0]), _folded(written[1])), written)
            if first != written:
                cause = f"{written[1] or name!r} is written above as {first[1] or first[0]!r}"
                raise Refused(Fault(row.place, cause))
        sets[name][equation].append(row)
    for name, equations in sets.items():
        stated = tuple(map(_equation, equations.values()))
        with located(place := f"constraint_sets.csv, set {name}"):
            defined = events.ConstraintSetDefined(name=name, equations=stated)
        places = {
            f"equations.{e}.terms.{t}.unit": row.place
            for e, rows in enumerate(equations.values())
            for t, row in enumerate(rows)
        }
        yield Cue(
            None, Send(dispatch.SERVICE, control_room.define_constraint_set, defined), place, places
        )


def _folded(name: str) -> str:
    return name.lower().rstrip(".")


def _equation(rows: list[Row]) -> events.ConstraintEquation:
    terms = tuple(row.to(events.Term) for row in rows)
    senses = (row.values.get("sense", events.Sense.AT_MOST) for row in rows)
    first, *others = (
        row.to(events.ConstraintEquation, terms=terms, sense=SENSES.get(sense, sense))
        for row, sense in zip(rows, senses, strict=True)
    )
    for row, other in zip(rows[1:], others, strict=True):
        if other != first:
            raise Refused(Fault(row.place, f"states its equation otherwise than {rows[0].place}"))
    return first


def _observations(folder: Folder) -> Iterator[Cue]:
    by_time: dict[object, list[Row]] = defaultdict(list)
    for row in folder.table("observations.csv", OBSERVATION_COLUMNS):
        by_time[row.values["at"]].append(row)
    for rows in by_time.values():
        readings = {
            kind: {row.values["series"]: row.values[kind] for row in rows if kind in row.values}
            for kind in ("mw", "stored_mwh")
        }
        observed = rows[0].to(events.SystemObserved, **readings)
        if not folder.starts <= observed.at <= folder.ends:
            raise Refused(Fault(rows[0].place, "is outside the folder's days"))
        yield Cue(
            observed.at, Send(dispatch.SERVICE, control_room.observe, observed), rows[0].place
        )
