"""When units are committed afresh, and over what horizon (Functional Specification 4.2.2)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime

from ntem_common.events.dispatch import Cause, CommitmentRun, DispatchInstructed
from ntem_common.market.time import DAY, INTERVALS, INTERVALS_PER_DAY, day_start
from ntem_dispatch_engine.rules.central.horizon import DispatchDay, Horizon, Slot


@dataclass(frozen=True)
class CommitmentDue:
    horizon: Horizon
    causes: tuple[Cause, ...]
    inputs: dict[Cause, int]


def next_run(
    days: Mapping[date, DispatchDay], day: date, now: datetime, inputs: dict[Cause, int]
) -> CommitmentDue | None:
    """The run that is due, given that the next interval to be dispatched is one of this day's."""
    if revision_due(days[day], now):
        return None
    first, plan = Slot(day, max(days[day].dispatched, default=0) + 1), days[day].plan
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
    return CommitmentDue(Horizon(days, slots), tuple(causes), inputs)


def revision_due(day: DispatchDay, now: datetime) -> DispatchInstructed | None:
    """The instructions for the interval under way, if an override has since changed."""
    slot = Slot.at(now)
    current = day.dispatched.get(slot.interval) if slot.day == day.day else None
    if current and current.overrides != (*day.restrictions.overrides(slot.interval).values(),):
        return current
    return None


def leads_the_horizon(today: DispatchDay, yesterday: DispatchDay) -> bool:
    """A day's last instruction hands the horizon on. With no such day before, its gate does."""
    if INTERVALS_PER_DAY in today.dispatched:
        return False
    handed_on = today.dispatched or INTERVALS_PER_DAY in yesterday.dispatched
    return bool(handed_on or not yesterday.scheduled) and today.scheduled


def _missed(horizon: Horizon, run: CommitmentRun) -> bool:
    """Whether net demand in the next interval now looks too far from what the run expected."""
    now = horizon.conditions[0]
    observed_then = horizon.observed[: run.inputs.get(Cause.FORECAST_MISS, 0)]
    then = replace(now, errors=replace(now.errors, observed=observed_then))
    return abs(now.net_demand_mw() - then.net_demand_mw()) > horizon.parameters.forecast_miss_mw
