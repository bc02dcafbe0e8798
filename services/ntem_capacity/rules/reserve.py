"""What reserve decides: outage checks, and each day's Scaling Factors (Specification 4.7.4)."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from ntem_capacity.rules.outlook import Outlook
from ntem_capacity.rules.plant import mw
from ntem_capacity.rules.scaling_factor import (
    first_day_over,
    notice_business_days,
    prevailing_factor,
)
from ntem_capacity.rules.years import CapacityYear
from ntem_common.events.capacity import ReserveChecked, ScalingFactorsFixed
from ntem_common.events.outages import OutageRecorded, OutageStatus
from ntem_common.market.time import INTERVAL, INTERVALS, interval_start
from ntem_common.parameters.amendments import Amendment


def scaling_factors(outlook: Outlook) -> ScalingFactorsFixed | None:
    if outlook.reserve_mw is None:
        return None
    largest_mw, curve = outlook.largest_unit_mw, outlook.parameters.scaling_curve
    return ScalingFactorsFixed(
        day=outlook.register.day,
        largest_unit_mw=largest_mw,
        reserve_mw=tuple(outlook.reserve_mw),
        factors=tuple(prevailing_factor(each, largest_mw, curve) for each in outlook.reserve_mw),
        declared_mw=_kept_back(outlook) or None,
    )


def _kept_back(outlook: Outlook) -> dict[str, Decimal]:
    """A day ahead, one submission speaks for all of a unit's intervals.

    Factors that were fixed before `declared-surplus` record nothing, so all surplus is then paid.
    """
    if Amendment.DECLARED_SURPLUS not in outlook.register.amendments:
        return {}
    declared_mw = outlook.declared_mw(INTERVALS[0])
    return {
        name: declared_mw[name]
        for name, plant in outlook.fleet.items()
        if name in declared_mw and declared_mw[name] < plant.capacity_mw
    }


def reserve_check(outage: OutageRecorded, outlooks: Iterable[Outlook]) -> ReserveChecked | None:
    """None if the outage is over, or if demand is unknown on any of its remaining days."""
    margins = []
    for outlook in outlooks:
        day, calendar = outlook.register.day, outlook.register.calendar
        starts = {interval: interval_start(day, interval) for interval in INTERVALS}
        during = [i for i, start in starts.items() if outage.start - INTERVAL < start < outage.end]
        for interval in during:
            if outlook.reserve_mw is None:
                return None
            required_mw = mw(outlook.parameters.outage_reserve_units * outlook.largest_unit_mw)
            reserve_mw = outlook.reserve_mw[interval - 1]
            margins.append((reserve_mw - required_mw, starts[interval], reserve_mw, required_mw))
    if not margins:
        return None
    spare_mw, lowest_at, reserve_mw, required_mw = min(margins)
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


def days_over(year: CapacityYear, requests: Iterable[OutageRecorded]) -> dict[str, date]:
    """Each unit's first day beyond the cap, so that none shelters behind a long approval (3.3)."""
    approved: dict[str, list[OutageRecorded]] = defaultdict(list)
    for outage in requests:
        if outage.status is OutageStatus.APPROVED:
            approved[outage.unit].append(outage)
    return {
        unit: day
        for unit, outages in sorted(approved.items())
        if (day := first_day_over(outages, year.span, year.parameters.approved_outage_days))
    }
