"""Alarms about the running of the power system."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import takewhile

from ntem_common.events.dispatch import DispatchInstructed, Status, SystemState
from ntem_common.events.notifications import Alarm
from ntem_common.market.money import ZERO
from ntem_common.market.time import (
    DAY,
    INTERVALS,
    day_end,
    day_start,
    interval_end,
    interval_of,
    interval_start,
)
from ntem_common.parameters.notifications import AlarmParameters
from ntem_notifications.rules.kinds import Kind, listed, runs, when

MINUTE = timedelta(minutes=1)


@dataclass(frozen=True)
class ScheduledDay:
    """A trading day that the engine is to dispatch."""

    day: date
    central: bool
    """Units are committed centrally, and not taken in merit order."""
    waits: AlarmParameters
    gate: datetime
    """Its closure, or when the market was given its rules if that was later."""
    plan_due: datetime
    forecast_at: datetime | None
    plan: Sequence[SystemState] | None
    planned_at: datetime | None
    instructed: Mapping[int, DispatchInstructed]
    """The last version for each interval, with its time of issue."""
    answered: Collection[str]
    owners: Mapping[str, str]
    missed_at: Mapping[int, datetime]
    """When each missed interval was recorded as such."""
    logged_by_hand_at: datetime | None


def alarms(scheduled: ScheduledDay, now: datetime) -> Iterator[Alarm]:
    yield from _missed(scheduled, now)
    if now >= day_end(scheduled.day):
        return
    if scheduled.forecast_at is None:
        yield from _no_forecast(scheduled, now)
        return
    yield from _no_schedule(scheduled, scheduled.forecast_at, now)
    yield from _insecure_plan(scheduled, now)
    if now >= day_start(scheduled.day):
        yield from _no_instruction(scheduled, scheduled.forecast_at, now)
        yield from _insecure(scheduled, now)
        yield from _unacknowledged(scheduled, now)


def _no_forecast(scheduled: ScheduledDay, now: datetime) -> Iterator[Alarm]:
    """The engine has a moment after the gate in which to make its baseline."""
    day, wait = scheduled.day, scheduled.waits.instruction_alarm_minutes * MINUTE
    if now >= min(scheduled.gate + wait, day_start(day)):
        message = f"{day} has no demand forecast, so it gets no schedule and no instructions."
        yield Kind.NO_FORECAST.alarm(day, message, scheduled.gate, day)


def _no_schedule(scheduled: ScheduledDay, forecast_at: datetime, now: datetime) -> Iterator[Alarm]:
    day, due = scheduled.day, max(scheduled.plan_due, forecast_at)
    if not scheduled.planned_at and now >= due + scheduled.waits.schedule_alarm_minutes * MINUTE:
        yield Kind.NO_SCHEDULE.alarm(day, f"{day} has a forecast, but no schedule.", due, day)


def _no_instruction(
    scheduled: ScheduledDay, forecast_at: datetime, now: datetime
) -> Iterator[Alarm]:
    day, first = scheduled.day, max(scheduled.instructed, default=0) + 1
    since = max(interval_start(day, first), forecast_at, scheduled.gate)
    if now >= since + scheduled.waits.instruction_alarm_minutes * MINUTE:
        message = f"No unit has had an instruction for the intervals from {when(since)}."
        yield Kind.NO_INSTRUCTION.alarm(f"{day}/{first}", message, since, day)


def _missed(scheduled: ScheduledDay, now: datetime) -> Iterator[Alarm]:
    """A gap stands until System Control has logged a line for its day, or for 24 hours."""
    day, found_at = scheduled.day, scheduled.missed_at
    if scheduled.forecast_at is None and scheduled.gate < day_end(day) <= now:
        found_at = dict.fromkeys(INTERVALS, day_end(day))
    for run in runs(found_at):
        start, end = interval_start(day, run[0]), interval_end(day, run[-1])
        logged = scheduled.logged_by_hand_at and scheduled.logged_by_hand_at >= start
        if not logged and now < found_at[run[-1]] + DAY and end > scheduled.gate:
            message = f"The engine gave no instructions from {when(start)} to {when(end)}."
            yield Kind.MISSED_INTERVALS.alarm(f"{day}/{run[0]}", message, start, day)


def insecurity(state: SystemState | None, central: bool) -> str | None:
    """What an interval lacks of its rules. Those of the I-NTEM do not cover the largest unit."""
    if state is None:
        return None
    short_mw = ZERO if central else max(state.reserve_required_mw - state.reserve_mw, ZERO)
    if central and state.security:
        short_mw = state.security.shortfall_mw
    broken = [each.name for each in state.equations if each.status is Status.VIOLATED]
    causes = (
        state.unserved_mw and f"{state.unserved_mw:.1f} MW of demand is not met",
        short_mw and f"reserve is {short_mw:.1f} MW short",
        state.frames_short and f"{state.frames_short} more frame units are needed for inertia",
        broken and f"these constraints are violated: {listed(broken)}",
    )
    return "; ".join(str(each) for each in causes if each) or None


def _back_from(scheduled: ScheduledDay, now: datetime) -> list[DispatchInstructed]:
    """The instructions of the interval under way, and of those before it as far as any gap."""
    intervals = range(interval_of(scheduled.day, now), 0, -1)
    return [
        scheduled.instructed[i] for i in takewhile(scheduled.instructed.__contains__, intervals)
    ]


def _insecure(scheduled: ScheduledDay, now: datetime) -> Iterator[Alarm]:
    day, central, recent = scheduled.day, scheduled.central, _back_from(scheduled, now)
    if run := list(takewhile(lambda each: insecurity(each.system, central), recent)):
        message = f"The system is not secure: {insecurity(run[0].system, central)}."
        yield Kind.INSECURE.alarm(f"{day}/{run[-1].interval}", message, _issued(run[-1]), day)


def _insecure_plan(scheduled: ScheduledDay, now: datetime) -> Iterator[Alarm]:
    day, states = scheduled.day, enumerate(scheduled.plan or (), 1)
    causes = ((i, insecurity(e, scheduled.central)) for i, e in states if i > interval_of(day, now))
    ahead = {interval: cause for interval, cause in causes if cause}
    if ahead and scheduled.planned_at:
        message = (
            f"The schedule is not secure in {len(ahead)} of the intervals to come. From"
            f" {when(interval_start(day, min(ahead)))}, {ahead[min(ahead)]}."
        )
        yield Kind.INSECURE_PLAN.alarm(day, message, scheduled.planned_at, day)


def _unacknowledged(scheduled: ScheduledDay, now: datetime) -> Iterator[Alarm]:
    """One for each owner. An answer to a unit's latest instruction covers those before it."""
    recent, wait = _back_from(scheduled, now), scheduled.waits.acknowledgement_alarm_minutes
    waiting: dict[str, dict[str, datetime]] = {}
    for unit in (each.unit for dispatch in recent[:1] for each in dispatch.instructions):
        unanswered = list(_unanswered(unit, recent, scheduled.answered))
        if unanswered and now >= unanswered[-1] + wait * MINUTE and unit in scheduled.owners:
            waiting.setdefault(scheduled.owners[unit], {})[unit] = unanswered[-1]
    for owner, units in sorted(waiting.items()):
        message = f"{owner} has not acknowledged its instructions for {listed(sorted(units))}."
        yield Kind.UNACKNOWLEDGED.alarm(owner, message, min(units.values()), scheduled.day, owner)


def _unanswered(
    unit: str, latest_first: Sequence[DispatchInstructed], answered: Collection[str]
) -> Iterator[datetime]:
    for dispatch in latest_first:
        named = any(each.unit == unit for each in dispatch.instructions)
        if not named or f"{unit}/{dispatch.interval}/{dispatch.version}" in answered:
            return
        yield _issued(dispatch)


def _issued(dispatch: DispatchInstructed) -> datetime:
    return dispatch.issued_at or interval_start(dispatch.day, dispatch.interval)
