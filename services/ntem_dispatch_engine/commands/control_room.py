"""Commands: what System Control tells the engine, and generators' acknowledgements."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from typing import Annotated, TypeVar

from pydantic import Field

from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Event, Span
from ntem_common.events import dispatch as events
from ntem_common.events.standing import MarketOpened, Technology, UnitRegistered, Zone
from ntem_common.market.limits import capacity_limit_mw
from ntem_common.market.register import Register
from ntem_common.market.time import DAY, day_end, trading_day
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime import Context, History
from ntem_common.runtime.pending import MAX_TOGETHER, Series, together
from ntem_common.runtime.views import register_on
from ntem_common.values import Code, Moment, Value
from ntem_dispatch_engine.rules import plausibility
from ntem_dispatch_engine.rules.plausibility import described, overlap
from ntem_dispatch_engine.views import lasting

CONSTRAINTS_CLAUSE = "Functional Specification 4.2.4"

Kind = TypeVar("Kind", bound=events.Interruption)


class Revocation(Value):
    name: Code
    at: Moment | None = None
    """Without it, now."""


class Correction(Value):
    wrong: events.DispatchLogged
    right: events.DispatchLogged


class Acknowledgements(Value):
    acknowledgements: Annotated[
        tuple[events.InstructionAcknowledged, ...], Field(min_length=1, max_length=MAX_TOGETHER)
    ]


def issue_forecast(context: Context, forecast: events.ForecastIssued) -> Iterator[Event]:
    if forecast.baseline:
        raise Refused(Fault("baseline", "only the engine makes a baseline forecast"))
    refuse_any(_unknown_series(context.history, {"series": forecast.series}))
    history, day = context.history, forecast.day
    if (earlier := history.latest(events.ForecastIssued, day, forecast.key)) == forecast:
        return
    like = earlier or history.latest(events.ForecastIssued, day - DAY, forecast.key)
    context.warn(*plausibility.of_forecast(forecast, like, _register(context, "day", day)))
    if context.now >= day_end(day):
        context.warn(Fault("day", f"{day} has ended"))
    south = history.latest(events.ForecastIssued, day, Zone.KATHERINE)
    if forecast.series == Zone.DARWIN and south and south.baseline:
        context.note("Katherine's baseline forecast stands, and is added to this one.")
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
    if earlier := history.latest(events.SystemObserved, reading.span, reading.key):
        both = {
            "mw": earlier.mw | reading.mw,
            "stored_mwh": earlier.stored_mwh | reading.stored_mwh,
        }
        if max(map(len, both.values())) > events.MAX_SERIES:
            raise Refused(Fault("at", f"would have over {events.MAX_SERIES} series read at it"))
        if (merged := reading.model_copy(update=both)) != reading:
            context.note("The other series that were read at this time stand.")
        if (reading := merged) == earlier:
            return
    register = _register(context, "at", day := trading_day(reading.at))
    if register.rules and not register.rules.central_commitment:
        if not reading.stored_mwh or Amendment.STORED_ENERGY not in register.amendments:
            context.note(f"It changes no instruction, since {day} runs in merit order.")
        elif reading.mw:
            context.note(f"Only its batteries' charge counts, since {day} runs in merit order.")
    forecasts = history.by_key(events.ForecastIssued, day)
    others = history.by_key(events.SystemObserved, Span(day, day + DAY)).values()
    context.warn(*plausibility.of_reading(reading, forecasts, others, register, context.now))
    yield reading


def log_dispatch(context: Context, entry: events.DispatchLogged) -> Iterator[Event]:
    """Add a line to the log. A correction first withdraws the old line from all of its days."""
    refuse_any(_unknown_units(context.history, {"unit": entry.unit}))
    if entry.kind is events.LogKind.TRIP:
        raise Refused(Fault("kind", "a trip is logged, ended and withdrawn at /v1/dispatch/trips"))
    earlier = context.history.latest(events.DispatchLogged, key=entry.key)
    if earlier != entry and entry.historical and not context.historical:
        context.note("Only a line that is loaded from a market folder is marked as historical.")
        entry = entry.model_copy(update={"historical": None})
    if earlier != entry:
        register = _register(context, "start", trading_day(entry.start))
        lines = context.history.by_key(events.DispatchLogged, entry.span)
        others = [each for key, each in lines.items() if key != entry.key]
        context.warn(*plausibility.of_log_line(entry, others, register, context.now))
        if entry.withdrawn and not earlier:
            context.warn(Fault("start", "no line has this unit, kind, start and reason"))
        if earlier and not earlier.withdrawn:
            yield earlier.model_copy(update={"withdrawn": True})
        yield entry


def correct_log(context: Context, correction: Correction) -> Iterator[Event]:
    """One write, so that no price is determined with both lines or with neither."""
    wrong = context.history.latest(events.DispatchLogged, key=correction.wrong.key)
    if wrong is None or wrong.withdrawn:
        raise Refused(Fault("wrong", "is not a line of the log, or has been withdrawn"))
    series = Series(context)
    if wrong.key != correction.right.key:
        series.add([wrong.model_copy(update={"withdrawn": True})])
    yield from series.events
    yield from log_dispatch(replace(context, history=series.history), correction.right)


def log_trip(context: Context, trip: events.UnitTripped) -> Iterator[Event]:
    refuse_any(_unknown_units(context.history, {"unit": trip.unit}))
    for new in _interruption(context, trip):
        if not trip.withdrawn:
            register = register_on(context.history, trading_day(trip.start))
            context.warn(*plausibility.of_trip(trip, register, context.now))
        for other in _beside(context.history, trip):
            context.warn(
                plausibility.beside(f"{trip.unit}'s trip to {other.available_mw} MW", other)
            )
            context.note(f"Where {trip.unit}'s trips overlap, the lower MW prevails.")
        yield new


def log_line_outage(context: Context, outage: events.LineOutageLogged) -> Iterator[Event]:
    for new in _interruption(context, outage):
        for other in _beside(context.history, outage):
            context.warn(plausibility.beside("the line's outage", other))
        yield new


def override(context: Context, order: events.InstructionOverridden) -> Iterator[Event]:
    unit = unit_on(context.history, order.unit, trading_day(order.start))
    if order.mw < 0 and unit.technology is not Technology.BATTERY:
        raise Refused(Fault("mw", f"is below zero, and {unit.unit} is not a battery"))
    history = context.history
    register = register_on(history, trading_day(order.start))
    earlier = history.latest(events.InstructionOverridden, order.span, order.key)
    limit_mw = capacity_limit_mw(register, unit.unit)
    if (
        limit_mw is not None
        and abs(order.mw) > limit_mw
        and not (earlier and earlier.mw == order.mw)
    ):
        raise Refused(Fault("mw", f"is beyond {unit.unit}'s limit of {limit_mw.normalize():f} MW"))
    for new in _interruption(context, order):
        if not order.withdrawn:
            trips = lasting(history, events.UnitTripped, register.day)
            context.warn(*plausibility.of_override(order, trips, register))
            if not earlier and order.end and order.end <= context.now:
                context.note("It has ended already, and changes no instruction that was given.")
        yield new
        yield from _other_overrides(context, order, earlier)


def _other_overrides(
    context: Context,
    order: events.InstructionOverridden,
    earlier: events.InstructionOverridden | None,
) -> Iterator[Event]:
    """One that this had replaced for good does not come back when this is ended or withdrawn."""
    never_began = order.withdrawn and order.start > context.now
    stood = None if earlier is None or earlier.withdrawn or never_began else earlier
    for other in _beside(context.history, order):
        held = f"{order.unit}'s override at {other.mw} MW {described(other)}"
        resumes = order.withdrawn or _outlasts(other, order)
        if other.start > order.start:
            context.warn(Fault("start", f"{held} starts later, and prevails"))
        elif resumes and stood and not _outlasts(other, stood):
            context.note(f"{held} had been replaced by this one, and does not come back.")
            yield other.model_copy(update={"end": order.start})
        elif resumes:
            context.warn(Fault("end", f"{held} holds wherever this one does not"))
        else:
            context.note(f"This takes the place of {held}.")


def _outlasts(one: events.Interruption, other: events.Interruption) -> bool:
    return other.end is not None and (one.end is None or one.end > other.end)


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
    history, today = context.history, trading_day(context.now)
    for new in _if_new(history, defined):
        first_day = market.first_day if (market := history.latest(MarketOpened)) else today
        register = register_on(history, max(today, first_day))
        context.warn(*plausibility.of_constraint_set(defined, register))
        for each in lasting(history, events.ConstraintSetInvoked, today):
            if each.name == defined.name and (each.end is None or each.end > context.now):
                context.note(f"{each.name} is invoked {described(each)}, now with these equations.")
        yield new


def invoke_constraint_set(
    context: Context, invoked: events.ConstraintSetInvoked
) -> Iterator[Event]:
    _require_set(context.history, invoked.name)
    for new in _interruption(context, invoked):
        for other in _beside(context.history, invoked):
            context.warn(plausibility.beside(f"{other.name}'s invocation", other))
        yield new


def revoke_constraint_set(context: Context, revocation: Revocation) -> Iterator[Event]:
    """End each invocation of the set that is in force at the time."""
    _require_set(context.history, revocation.name)
    at = revocation.at or context.now
    _register(context, "at", trading_day(at))
    onward = events.ConstraintSetInvoked(name=revocation.name, start=at)
    invocations = context.history.by_key(events.ConstraintSetInvoked, onward.span).values()
    left = [
        e for e in invocations if e.name == onward.name and not e.withdrawn and overlap(e, onward)
    ]
    if not any(each.start <= at for each in left):
        context.note(f"{revocation.name} is not in force at {at:%Y-%m-%d %H:%M}.")
    for each in left:
        if each.start > at:
            later = f"{each.name}'s invocation {described(each)}"
            context.warn(Fault("at", f"is before {later}, which stands"))
        else:
            yield each.model_copy(update={"end": at} if at > each.start else {"withdrawn": True})


def acknowledge(context: Context, receipt: events.InstructionAcknowledged) -> Iterator[Event]:
    instruction_for(context, receipt)
    yield from _if_new(context.history, receipt)


def acknowledge_together(context: Context, request: Acknowledgements) -> list[Event]:
    return together(context, acknowledge, request.acknowledgements, "acknowledgements")


def instruction_for(
    context: Context, answer: events.InstructionAcknowledged | events.ComplianceFailed
) -> events.Instruction:
    """The one that a unit's owner answers."""
    context.actor.must_act_for(unit_on(context.history, answer.unit, answer.day).participant)
    versions = context.history.all(events.DispatchInstructed, answer.day, str(answer.interval))
    named = (e for each in versions if each.version == answer.version for e in each.instructions)
    if (instruction := next((each for each in named if each.unit == answer.unit), None)) is None:
        raise Refused(Fault("interval", f"{answer.unit} has had no such instruction"))
    if (last := versions[-1].version) > answer.version:
        context.warn(Fault("version", f"version {last} has replaced this instruction"))
    return instruction


def _interruption(context: Context, new: Kind) -> Iterator[Kind]:
    """It, unless the market already has it, with any warning about its times."""
    if (earlier := context.history.latest(type(new), new.span, new.key)) == new:
        return
    if not earlier:
        _register(context, "start", trading_day(new.start))
    if not new.withdrawn:
        context.warn(*plausibility.of_length(new.start, new.end))
    elif not earlier:
        context.warn(Fault("start", "nothing was logged with this start, so nothing is withdrawn"))
    yield new


def _beside(history: History, new: Kind) -> list[Kind]:
    """The others about the same unit, set or line that stand in any of its time."""
    subject, found = new.key.rpartition("/")[0], history.by_key(type(new), new.span)
    alike = (e for key, e in found.items() if key != new.key and key.rpartition("/")[0] == subject)
    return [each for each in alike if not each.withdrawn and overlap(each, new)]


def _register(context: Context, place: str, day: date) -> Register:
    """That of a day that a request names, with a warning if it is an unlikely one."""
    register = register_on(context.history, day)
    context.warn(*plausibility.of_day(place, register, trading_day(context.now)))
    return register


def _if_new(history: History, event: Event) -> Iterator[Event]:
    if history.latest(type(event), event.span, event.key) != event:
        yield event


def unit_on(history: History, name: str, day: date) -> UnitRegistered:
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
