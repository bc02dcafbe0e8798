"""When units are committed afresh, and over what horizon (Functional Specification 4.2.2)."""

from dataclasses import dataclass, replace
from datetime import date, datetime

from ntem_common.events import Event, Span
from ntem_common.events.dispatch import (
    Cause,
    CommitmentRun,
    ConstraintSetDefined,
    ConstraintSetInvoked,
    DispatchInstructed,
    ForecastIssued,
    InstructionOverridden,
    LineOutageLogged,
    PreDispatchPublished,
    UnitTripped,
)
from ntem_common.events.offers import DefaultOfferReceived, GateClosed, OfferVersionReceived
from ntem_common.events.outages import OutageRecorded
from ntem_common.events.standing import (
    ParameterSet,
    RuleSetAdopted,
    UnitMeterRegistered,
    UnitRegistered,
)
from ntem_common.market_time import DAY, INTERVALS, INTERVALS_PER_DAY, day_start
from ntem_common.runtime import History
from ntem_dispatch_engine.forecasts import observations
from ntem_dispatch_engine.horizon import Day, Days, Horizon, Slot

LAST = str(INTERVALS_PER_DAY)
EVENTS: dict[Cause, tuple[type[Event], ...]] = {
    Cause.SUBMISSION: (OfferVersionReceived, DefaultOfferReceived),
    Cause.FORECAST: (ForecastIssued,),
    Cause.TRIP: (UnitTripped,),
    Cause.OUTAGE: (OutageRecorded,),
    Cause.LINE: (LineOutageLogged,),
    Cause.CONSTRAINT: (ConstraintSetDefined, ConstraintSetInvoked),
    Cause.OVERRIDE: (InstructionOverridden,),
    Cause.STANDING_DATA: (UnitRegistered, UnitMeterRegistered, ParameterSet, RuleSetAdopted),
}


@dataclass(frozen=True)
class Occasion:
    horizon: Horizon
    causes: tuple[Cause, ...]
    inputs: dict[Cause, int]


def occasion(history: History, day: date, now: datetime) -> Occasion | None:
    """The run that is due, if the next interval to be dispatched is one of this day's."""
    days = Days(history)
    if not _leads(days, day) or revision_due(days[day], now):
        return None
    first = Slot(day, max(days[day].dispatched, default=0) + 1)
    plan, inputs = history.latest(PreDispatchPublished, day), _inputs(history, day)
    if plan is None or plan.run is None or plan.run.starts < day_start(day):
        causes = [Cause.HORIZON]
    else:
        causes = [cause for cause in Cause if plan.run.inputs.get(cause) != inputs[cause]]
        if Cause.FORECAST_MISS in causes and not _missed(Horizon(days, [first]), plan.run):
            causes.remove(Cause.FORECAST_MISS)
    if not causes:
        return None
    slots = [Slot(day, interval) for interval in INTERVALS if interval >= first.interval]
    if (tomorrow := days[day + DAY]).scheduled and not tomorrow.dispatched:
        slots += (Slot(tomorrow.day, interval) for interval in INTERVALS)
    return Occasion(Horizon(days, slots), tuple(causes), inputs)


def revision_due(day: Day, now: datetime) -> DispatchInstructed | None:
    """The instructions for the interval under way, if an override has since changed."""
    slot = Slot.at(now)
    current = day.dispatched.get(slot.interval) if slot.day == day.day else None
    if current and current.overrides != (*day.circumstances.overrides(slot.interval).values(),):
        return current
    return None


def _leads(days: Days, day: date) -> bool:
    """A day's last instruction hands the horizon on. With no such day before, its gate does."""
    today, yesterday = days[day], days[day - DAY]
    if INTERVALS_PER_DAY in today.dispatched or not days.history.latest(GateClosed, day):
        return False
    handed_on = today.dispatched or INTERVALS_PER_DAY in yesterday.dispatched
    return bool(handed_on or not yesterday.scheduled) and today.scheduled


def _inputs(history: History, day: date) -> dict[Cause, int]:
    """History only grows, so a count of events shows whether any has come since."""
    span = Span(day, day + DAY)
    return {
        Cause.HORIZON: len(history.recorded(DispatchInstructed, day - DAY, LAST)),
        Cause.FORECAST_MISS: len(observations(history, day)),
        **{
            cause: sum(len(history.recorded(kind, span)) for kind in kinds)
            for cause, kinds in EVENTS.items()
        },
    }


def _missed(horizon: Horizon, run: CommitmentRun) -> bool:
    """Whether net demand in the next interval now looks too far from what the run expected."""
    now = horizon.conditions[0]
    observed_then = horizon.observed[: run.inputs.get(Cause.FORECAST_MISS, 0)]
    then = replace(now, errors=replace(now.errors, observed=observed_then))
    return abs(now.net_demand_mw() - then.net_demand_mw()) > horizon.parameters.forecast_miss_mw
