"""The days that the engine is to dispatch, as their alarms need them."""

from collections.abc import Iterator
from datetime import date, datetime

from ntem_common.events import Event, Span, dispatch
from ntem_common.events.notifications import Alarm
from ntem_common.events.standing import MarketOpened, RuleSetAdopted, Zone
from ntem_common.market.register import Register
from ntem_common.market.time import DAY, INTERVAL, day_start, days, trading_day
from ntem_common.parameters.dispatch import DispatchParameters
from ntem_common.parameters.notifications import AlarmParameters
from ntem_common.runtime import History, Recorded
from ntem_common.runtime.agenda import LEAD
from ntem_common.runtime.views import gate_closure, instructions_as_issued, register_on
from ntem_notifications.rules.dispatch import ScheduledDay, alarms
from ntem_notifications.rules.kinds import Kind

LONGEST_OUTAGE = 31 * DAY
ANSWERS = (dispatch.InstructionAcknowledged, dispatch.ComplianceFailed)


def dispatch_alarms(history: History, now: datetime) -> Iterator[Alarm]:
    """For yesterday, today, the days whose gates have closed, and any that an outage covered."""
    today = trading_day(now)
    yield from _no_rules(history, register_on(history, today))
    missed = history.recorded(dispatch.IntervalMissed, Span(today - LONGEST_OUTAGE, today))
    found_lately = {each.event.day for each in missed if recorded_at(each) > now - DAY}
    for day in sorted({*found_lately, *days(today - DAY, today + LEAD)}):
        if day > today and gate_closure(history, day) > now:
            break
        if _is_scheduled(register_on(history, day)):
            yield from alarms(_scheduled_day(history, day), now)


def recorded_at(recorded: Recorded[Event]) -> datetime:
    return recorded.header.origin.recorded_at


def _no_rules(history: History, register: Register) -> Iterator[Alarm]:
    market, day = register.market, register.day
    if market and market.first_day <= day <= (market.last_day or day) and not register.rules:
        since = max(day_start(day), recorded_at(history.recorded(MarketOpened)[0]))
        message = f"{day} has no rule set, so nothing is dispatched, priced or billed."
        yield Kind.NO_RULES.alarm(day, message, since, day)


def _is_scheduled(register: Register) -> bool:
    return register.rules is not None and register.parameters(DispatchParameters).scheduling


def _scheduled_day(history: History, day: date) -> ScheduledDay:
    register = register_on(history, day)
    gate = max(gate_closure(history, day), recorded_at(history.recorded(RuleSetAdopted)[0]))
    forecasts = history.recorded(dispatch.ForecastIssued, day, Zone.DARWIN)
    plans = history.recorded(dispatch.PreDispatchPublished, day)
    lines = (each.header.origin for each in history.recorded(dispatch.DispatchLogged, day))
    central = register.rules is not None and register.rules.central_commitment
    # A commitment's horizon is handed on with the last instruction of the day before.
    follows = central and _is_scheduled(register_on(history, day - DAY))
    return ScheduledDay(
        day=day,
        central=central,
        waits=register.parameters(AlarmParameters),
        gate=gate,
        plan_due=max(gate, day_start(day) - INTERVAL) if follows else gate,
        forecast_at=recorded_at(forecasts[0]) if forecasts else None,
        plan=plans[-1].event.system if plans else None,
        planned_at=recorded_at(plans[-1]) if plans else None,
        instructed={each.interval: each for each in instructions_as_issued(history, day)},
        answered={key for kind in ANSWERS for key in history.by_key(kind, day)},
        owners={name: unit.participant for name, unit in register.units.items()},
        missed_at={
            each.event.interval: recorded_at(each)
            for each in history.recorded(dispatch.IntervalMissed, day)
        },
        logged_by_hand_at=max((e.recorded_at for e in lines if not e.derivation), default=None),
    )
