"""What falls due from reserve: checks of outage requests, and each day's Scaling Factors."""

from collections.abc import Iterator
from datetime import date

from ntem_capacity.rules.reserve import days_over, reserve_check, scaling_factors
from ntem_capacity.views import capacity_year, outlook_on
from ntem_common.events import Event, Span, capacity
from ntem_common.events.outages import OutageRecorded, OutageStatus
from ntem_common.market.time import DAY, day_start, days, trading_day
from ntem_common.runtime import History, Now
from ntem_common.runtime.views import register_on
from ntem_common.values import LATEST_DAY


def fix_scaling_factors(history: History, day: date, now: Now) -> Iterator[Event]:
    """Once, a day before the trading day starts (Functional Specification 4.7.8)."""
    if not history.latest(capacity.PeakForecastIssued, key=capacity.year_of(day)):
        return
    register, fixed_at = register_on(history, day), day_start(day) - DAY
    if not register.rules or not register.rules.long_term or not now.reached(fixed_at):
        return
    if not history.latest(capacity.ScalingFactorsFixed, day) and (
        factors := scaling_factors(outlook_on(history, day, fixed_at))
    ):
        yield factors


def check_reserves(history: History, _: date, now: Now) -> Iterator[Event]:
    """For every request that awaits System Control, however far ahead it is (4.7.4)."""
    ahead = Span(trading_day(now.time), LATEST_DAY)
    for outage in history.by_key(OutageRecorded, ahead).values():
        remaining = days(max(outage.span.first, ahead.first), outage.span.last)
        outlooks = (outlook_on(history, day, now.time, supposing=[outage]) for day in remaining)
        if outage.status is OutageStatus.REQUESTED and (check := reserve_check(outage, outlooks)):
            yield from check.succeeding(
                history.latest(capacity.ReserveChecked, key=outage.reference)
            )


def count_outage_days(history: History, first: date, _: Now) -> Iterator[Event]:
    year = capacity_year(history, capacity.year_of(first), capacity.Design.LONG_TERM)
    if year is None:
        return
    over = days_over(year, history.by_key(OutageRecorded, year.span).values())
    current = history.latest(capacity.OutageAllowancesSpent, key=year.name)
    if over or current:
        yield from capacity.OutageAllowancesSpent(year=year.name, first_day_over=over).succeeding(
            current
        )
