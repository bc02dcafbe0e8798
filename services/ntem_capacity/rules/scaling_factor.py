"""Scaling Factors, and what notice of an outage does to them (Functional Specification 4.7.4)."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

from ntem_common.events import Span
from ntem_common.events.outages import OutageRecorded
from ntem_common.market.calendar import Calendar
from ntem_common.market.money import ZERO, rounded
from ntem_common.market.time import DAY, day_start, days, trading_day
from ntem_common.parameters.capacity import CapacityParameters, ScalingPoint

PLACES = 4


def prevailing_factor(
    reserve_mw: Decimal, largest_unit_mw: Decimal, curve: Sequence[ScalingPoint]
) -> Decimal:
    """The factor for a reserve (4.7.3).

    >>> prevailing_factor(Decimal(60), Decimal(40), CapacityParameters().scaling_curve)
    Decimal('2.0000')
    """
    points = [(Fraction(p.reserve_units * largest_unit_mw), Fraction(p.factor)) for p in curve]
    reserve = Fraction(reserve_mw)
    for (low_mw, at_low), (high_mw, at_high) in pairwise(points):
        if low_mw < reserve <= high_mw:
            along = (reserve - low_mw) / (high_mw - low_mw)
            return rounded(at_low + (at_high - at_low) * along, PLACES)
    return rounded(curve[0 if reserve <= points[0][0] else -1].factor, PLACES)


def outage_factor(prevailing: Decimal, notice_days: int, parameters: CapacityParameters) -> Decimal:
    """The factor for an approved outage. Any other outage bears the prevailing factor."""
    if notice_days < 1:
        return prevailing
    if notice_days < parameters.full_notice_business_days:
        return max(prevailing - 1, ZERO)
    return ZERO


def notice_business_days(calendar: Calendar, requested_at: datetime, start: datetime) -> int:
    """Business days after the request, up to the outage's trading day; none within a day of it."""
    first_day = trading_day(start)
    if requested_at > day_start(first_day) - DAY:
        return 0
    return sum(map(calendar.is_business_day, days(requested_at.date() + DAY, first_day)))


def first_day_over(outages: Iterable[OutageRecorded], year: Span, allowed_days: int) -> date | None:
    """The first trading day of a unit's approved outages that the year's cap leaves out."""
    touched = {day for each in outages for day in days(*each.span) if year.covers(day)}
    return next(iter(sorted(touched)[allowed_days:]), None)
