"""Commands: what System Control tells the engine, and generators' acknowledgements."""

from collections.abc import Iterator, Mapping
from datetime import date

from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Event
from ntem_common.events import dispatch as events
from ntem_common.events.standing import Technology, UnitRegistered, Zone
from ntem_common.market.time import trading_day
from ntem_common.runtime import Context, History
from ntem_common.values import Code, Moment, Value

CONSTRAINTS_CLAUSE = "Functional Specification 4.2.4"


class Revocation(Value):
    name: Code
    at: Moment | None = None
    """Without it, now."""


def issue_forecast(context: Context, forecast: events.ForecastIssued) -> Iterator[Event]:
    if forecast.baseline:
        raise Refused(Fault("baseline", "only the engine makes a baseline forecast"))
    refuse_any(_unknown_series(context.history, {"series": forecast.series}))
    if context.history.latest(events.ForecastIssued, forecast.day, forecast.key) != forecast:
        yield forecast


def observe(context: Context, reading: events.SystemObserved) -> Iterator[Event]:
    history = context.history
    faults = list(_unknown_series(history, {f"mw.{series}": series for series in reading.mw}))
    if reading.at > context.now:
        faults.append(Fault("at", "is in the market's future"))
    units = history.in_force(UnitRegistered, trading_day(reading.at))
    faults += (
        Fault(f"stored_mwh.{name}", f"{name} is not a registered battery")
        for name in reading.stored_mwh
        if name not in units or units[name].technology is not Technology.BATTERY
    )
    refuse_any(faults)
    yield from _if_new(history, reading)


def log_dispatch(context: Context, entry: events.DispatchLogged) -> Iterator[Event]:
    """Add a line to the log. A correction first withdraws the old line from all of its days."""
    refuse_any(_unknown_units(context.history, {"unit": entry.unit}))
    earlier = context.history.latest(events.DispatchLogged, key=entry.key)
    if earlier != entry:
        if earlier and not earlier.withdrawn:
            yield earlier.model_copy(update={"withdrawn": True})
        yield entry


def log_trip(context: Context, trip: events.UnitTripped) -> Iterator[Event]:
    refuse_any(_unknown_units(context.history, {"unit": trip.unit}))
    yield from _if_new(context.history, trip)


def log_line_outage(context: Context, outage: events.LineOutageLogged) -> Iterator[Event]:
    yield from _if_new(context.history, outage)


def override(context: Context, order: events.InstructionOverridden) -> Iterator[Event]:
    unit = _unit_on(context.history, order.unit, trading_day(order.start))
    if order.mw < 0 and unit.technology is not Technology.BATTERY:
        raise Refused(Fault("mw", f"is below zero, and {unit.unit} is not a battery"))
    yield from _if_new(context.history, order)


def define_constraint_set(
    context: Context, defined: events.ConstraintSetDefined
) -> Iterator[Event]:
    named = {
        f"equations.{e}.terms.{t}.unit": term.unit
        for e, equation in enumerate(defined.equations)
        for t, term in enumerate(equation.terms)
        if term.unit
    }
    refuse_any(_unknown_units(context.history, named, CONSTRAINTS_CLAUSE))
    yield from _if_new(context.history, defined)


def invoke_constraint_set(
    context: Context, invoked: events.ConstraintSetInvoked
) -> Iterator[Event]:
    _require_set(context.history, invoked.name)
    yield from _if_new(context.history, invoked)


def revoke_constraint_set(context: Context, revocation: Revocation) -> Iterator[Event]:
    """End each invocation of the set that is in force at the time."""
    _require_set(context.history, revocation.name)
    at = revocation.at or context.now
    for each in context.history.by_key(events.ConstraintSetInvoked, trading_day(at)).values():
        in_force = not each.withdrawn and each.start <= at and (not each.end or at < each.end)
        if each.name == revocation.name and in_force:
            yield each.model_copy(update={"end": at} if at > each.start else {"withdrawn": True})


def acknowledge(context: Context, receipt: events.InstructionAcknowledged) -> Iterator[Event]:
    history = context.history
    context.actor.must_act_for(_unit_on(history, receipt.unit, receipt.day).participant)
    if not any(
        dispatch.version == receipt.version and each.unit == receipt.unit
        for dispatch in history.all(events.DispatchInstructed, receipt.day, str(receipt.interval))
        for each in dispatch.instructions
    ):
        raise Refused(Fault("interval", f"{receipt.unit} has had no such instruction"))
    yield from _if_new(history, receipt)


def _if_new(history: History, event: Event) -> Iterator[Event]:
    if history.latest(type(event), event.span, event.key) != event:
        yield event


def _unit_on(history: History, name: str, day: date) -> UnitRegistered:
    if unit := history.in_force(UnitRegistered, day).get(name):
        return unit
    raise Refused(Fault("unit", f"{name} is not a registered unit on {day}"))


def _require_set(history: History, name: str) -> None:
    if not history.latest(events.ConstraintSetDefined, key=name):
        raise Refused(Fault("name", f"there is no constraint set {name}", CONSTRAINTS_CLAUSE))


def _unknown_units(
    history: History, by_place: Mapping[str, str], clause: str | None = None
) -> Iterator[Fault]:
    known = {unit.unit for unit in history.timeline(UnitRegistered)}
    for place, name in by_place.items():
        if name not in known:
            yield Fault(place, f"{name} is not a registered unit", clause)


def _unknown_series(history: History, by_place: Mapping[str, str]) -> Iterator[Fault]:
    known = {*Zone, *(unit.unit for unit in history.timeline(UnitRegistered))}
    for place, name in by_place.items():
        if name not in known:
            yield Fault(place, f"{name} is neither a zone nor a registered unit")
