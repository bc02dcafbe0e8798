"""Commands: what a unit's owner tells System Control when its plant fails it."""

from collections.abc import Iterator
from datetime import timedelta

from ntem_common.actors import TRADERS
from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Event
from ntem_common.events.dispatch import ComplianceFailed, UnitTripped
from ntem_common.market.time import interval_end, trading_day
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime import Context
from ntem_dispatch_engine.commands.control_room import instruction_for, log_trip, unit_on
from ntem_dispatch_engine.rules import own_reports
from ntem_dispatch_engine.views import standing_on


def report_trip(context: Context, trip: UnitTripped) -> Iterator[Event]:
    history, today = context.history, trading_day(context.now)
    context.actor.must_act_for(unit_on(history, trip.unit, today).participant)
    records = history.recorded(UnitTripped, trip.span, trip.key)
    earlier = records[-1].event if records else None
    if earlier == trip:
        return
    if records and records[-1].header.origin.actor.role not in TRADERS:
        raise Refused(
            Fault("start", "System Control has logged that trip, and alone can change it")
        )
    if earlier is None:
        context.actor.must_act_for(unit_on(history, trip.unit, trading_day(trip.start)).participant)
    late_by = timedelta(minutes=standing_on(history, today).parameters.trip_report_minutes)
    refuse_any(own_reports.faults(trip, earlier, context.now, late_by))
    _must_have_room(context, trip.unit)
    yield from log_trip(context, trip)
    if earlier is None:
        _say_what_follows(context, trip)


def cannot_comply(context: Context, answer: ComplianceFailed) -> Iterator[Event]:
    """Less than was asked for is a trip from now. Anything else is for System Control to settle."""
    history, now = context.history, context.now
    instruction = instruction_for(context, answer)
    if history.latest(ComplianceFailed, answer.day, answer.key) == answer:
        return
    if now >= interval_end(answer.day, answer.interval):
        raise Refused(Fault("interval", "has ended; report a trip, or answer the one under way"))
    if answer.until and answer.until <= now:
        raise Refused(Fault("until", "has passed"))
    _must_have_room(context, answer.unit)
    yield answer
    if answer.available_mw is not None and answer.available_mw < abs(instruction.mw):
        trip = UnitTripped(
            unit=answer.unit, start=now, end=answer.until, available_mw=answer.available_mw
        )
        yield from log_trip(context, trip)
        _say_what_follows(context, trip)
    else:
        context.note(
            f"The instruction for {instruction.mw} MW stands until System Control overrides it."
            " Only saying that the unit can give less than that changes dispatch by itself."
        )


def _must_have_room(context: Context, unit: str) -> None:
    """Each report has the interval dispatched again, and units committed afresh."""
    history, today = context.history, trading_day(context.now)
    trips = (e for e in history.recorded(UnitTripped, today) if e.event.unit == unit)
    made = sum(trading_day(each.header.origin.recorded_at) == today for each in trips)
    made += sum(each.unit == unit for each in history.all(ComplianceFailed, today))
    if made >= (most := standing_on(history, today).parameters.max_unit_reports):
        raise Refused(Fault("unit", f"{unit} has had {most} reports today; call System Control"))


def _say_what_follows(context: Context, trip: UnitTripped) -> None:
    amendments = standing_on(context.history, trading_day(context.now)).register.amendments
    since = "at once" if Amendment.REDISPATCH_NOW in amendments else "from the next interval"
    until = f"{trip.end:%Y-%m-%d %H:%M}" if trip.end else "its end is reported"
    context.note(
        f"{trip.unit} is held to {trip.available_mw} MW {since}, until {until}. That is a forced"
        " outage, and counts against its capacity."
    )
