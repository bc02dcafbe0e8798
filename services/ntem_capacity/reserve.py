"""What falls due from reserve: checks of outage requests, and each day's Scaling Factors."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime

from ntem_capacity.outlook import Outlook
from ntem_capacity.plant import mw
from ntem_capacity.scaling_factor import first_day_over, notice_business_days, prevailing_factor
from ntem_capacity.years import CapacityYear
from ntem_common.events import Event, Span
from ntem_common.events.capacity import (
    Design,
    OutageAllowancesSpent,
    PeakForecastIssued,
    ReserveChecked,
    ScalingFactorsFixed,
    year_of,
)
from ntem_common.events.outages import OutageRecorded, OutageStatus
from ntem_common.market_time import (
    DAY,
    INTERVAL,
    INTERVALS,
    day_start,
    days,
    interval_start,
    trading_day,
)
from ntem_common.register import Register
from ntem_common.runtime import History, Now
from ntem_common.values import LATEST_DAY


def fix_scaling_factors(history: History, day: date, now: Now) -> Iterator[Event]:
    """Once, a day before the trading day starts (Functional Specification 4.7.8)."""
    if not history.latest(PeakForecastIssued, key=year_of(day)):
        return
    register, fixed_at = Register(history, day), day_start(day) - DAY
    if not register.rules or not register.rules.long_term or not now.reached(fixed_at):
        return
    if not history.latest(ScalingFactorsFixed, day) and (
        factors := scaling_factors(Outlook(register, fixed_at))
    ):
        yield factors


def scaling_factors(outlook: Outlook) -> ScalingFactorsFixed | None:
    if outlook.reserve_mw is None:
        return None
    largest_mw, curve = outlook.largest_unit_mw, outlook.parameters.scaling_curve
    return ScalingFactorsFixed(
        day=outlook.register.day,
        largest_unit_mw=largest_mw,
        reserve_mw=tuple(outlook.reserve_mw),
        factors=tuple(prevailing_factor(each, largest_mw, curve) for each in outlook.reserve_mw),
    )


def check_reserves(history: History, _: date, now: Now) -> Iterator[Event]:
    """For every request that awaits System Control, however far ahead it is (4.7.4)."""
    ahead = Span(trading_day(now.time), LATEST_DAY)
    for outage in history.by_key(OutageRecorded, ahead).values():
        if outage.status is OutageStatus.REQUESTED and (check := _check(history, outage, now.time)):
            yield from check.succeeding(history.latest(ReserveChecked, key=outage.reference))


def _check(history: History, outage: OutageRecorded, now: datetime) -> ReserveChecked | None:
    """None if the outage is over, or if demand is unknown on any of its remaining days."""
    margins = []
    for day in days(max(outage.span.first, trading_day(now)), outage.span.last):
        starts = {interval: interval_start(day, interval) for interval in INTERVALS}
        during = [i for i, start in starts.items() if outage.start - INTERVAL < start < outage.end]
        outlook = Outlook(Register(history, day), now, supposing=[outage])
        for interval in during:
            if outlook.reserve_mw is None:
                return None
            required_mw = mw(outlook.parameters.outage_reserve_units * outlook.largest_unit_mw)
            reserve_mw = outlook.reserve_mw[interval - 1]
            margins.append((reserve_mw - required_mw, starts[interval], reserve_mw, required_mw))
    if not margins:
        return None
    spare_mw, lowest_at, reserve_mw, required_mw = min(margins)
    calendar = Register(history, outage.span.first).calendar
    return ReserveChecked(
        reference=outage.reference,
        participant=outage.participant,
        days=outage.span,
        lowest_at=lowest_at,
        reserve_mw=reserve_mw,
        required_mw=required_mw,
        sufficient=spare_mw >= 0,
        notice_business_days=notice_business_days(calendar, outage.requested_at, outage.start),
    )


def count_outage_days(history: History, first: date, _: Now) -> Iterator[Event]:
    """Poor plant cannot shelter behind a long approval (3.3)."""
    year = CapacityYear.of(history, year_of(first), Design.LONG_TERM)
    if year is None:
        return
    approved: dict[str, list[OutageRecorded]] = defaultdict(list)
    for outage in history.by_key(OutageRecorded, year.span).values():
        if outage.status is OutageStatus.APPROVED:
            approved[outage.unit].append(outage)
    over = {
        unit: day
        for unit, outages in sorted(approved.items())
        if (day := first_day_over(outages, year.span, year.parameters.approved_outage_days))
    }
    current = history.latest(OutageAllowancesSpent, key=year.name)
    if over or current:
        yield from OutageAllowancesSpent(year=year.name, first_day_over=over).succeeding(current)
