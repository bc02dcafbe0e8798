"""Alarms about days that cannot be metered or priced, and about heads that are not signed."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

from ntem_common.events import Span
from ntem_common.events.disputes import HeadsSigned
from ntem_common.events.metering import DayMetered
from ntem_common.events.notifications import Alarm
from ntem_common.events.pricing import PriceHeld
from ntem_common.events.settlement import MonthBilled, month_span
from ntem_common.events.standing import MarketOpened
from ntem_common.market.time import DAY, day_end, days, month_start, trading_day
from ntem_common.parameters.metering import MeteringParameters
from ntem_common.parameters.notifications import AlarmParameters
from ntem_common.runtime import History
from ntem_common.runtime.remembered import remembered
from ntem_common.runtime.views import register_on
from ntem_notifications.rules.kinds import Kind, in_words, listed, spells
from ntem_notifications.views.dispatch import recorded_at

Gaps = dict[date, tuple[str, ...] | None]
"""By trading day, the units whose meter data is missing; none if the day has no totals at all."""


def unbilled_months(history: History, today: date) -> list[str]:
    if (market := history.latest(MarketOpened)) is None:
        return []
    billed = {each.month for each in history.all(MonthBilled)}
    span = days(month_start(market.first_day), min(today, market.last_day or today))
    return [month for day in span if day.day == 1 and (month := f"{day:%Y-%m}") not in billed]


@remembered
def gaps_in(history: History, month: str) -> Gaps:
    """Every trading day of the month is there."""
    span = month_span(month)
    register = register_on(history, span.first)
    trading = (day for day in days(*span) if register.on(day).rules)
    totals = ((day, history.glance(DayMetered, day)) for day in trading)
    return {day: metered.missing_units if metered else None for day, metered in totals}


def missing_meter_data(history: History, now: datetime) -> Iterator[Alarm]:
    """One for each spell of days, once their data is no longer waited for."""
    today = trading_day(now)
    gaps = {d: e for m in unbilled_months(history, today) for d, e in gaps_in(history, m).items()}
    register, last = register_on(history, today), today - DAY
    wait = register.parameters(MeteringParameters).meter_data_wait_business_days
    while register.calendar.add_business_days(last + DAY, wait) >= today:
        last -= DAY
    for span in spells(day for day, units in gaps.items() if units is None and day <= last):
        message = f"There is no meter data for {in_words(span)}, so nothing is billed for then."
        yield _about_days(Kind.MISSING_METER_DATA, span, message)
    for span in spells(day for day, units in gaps.items() if units):
        units = listed(sorted({unit for day in days(*span) for unit in gaps[day] or ()}))
        message = f"The meter data of {units} has gaps in {in_words(span)}, so the final waits."
        yield _about_days(Kind.MISSING_METER_DATA, span, message)


def held_days(history: History, _: datetime) -> Iterator[Alarm]:
    latest = {each.day: each for each in history.all(PriceHeld)}
    for span in spells(day for day, each in latest.items() if each.without_offer):
        message = f"{in_words(span)} cannot be priced: no unit that produced had an offer."
        yield _about_days(Kind.HELD_DAY, span, message)


def _about_days(kind: Kind, span: Span, message: str) -> Alarm:
    return kind.alarm(span.first, message, day_end(span.first), span.first)


def unsigned_heads(history: History, now: datetime) -> Iterator[Alarm]:
    """Only a live market's are signed as a matter of course."""
    opened, today = history.recorded(MarketOpened), trading_day(now)
    if not opened or opened[-1].event.simulated or history.recorded(HeadsSigned, today):
        return
    wait = register_on(history, today).parameters(AlarmParameters).heads_alarm_minutes
    signed = history.latest(HeadsSigned)
    since = day_end(signed.day) if signed else recorded_at(opened[0])
    if now >= since + timedelta(minutes=wait):
        message = "Today's heads of the log have not been signed."
        yield Kind.HEADS_UNSIGNED.alarm(trading_day(since), message, since, today)
