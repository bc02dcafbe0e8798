"""A day's actual constraints: when and why, but never what they cost or who was dearer."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from itertools import groupby

from ntem_common.events.dispatch import DispatchInstructed, LogKind, Status, UnitTripped
from ntem_common.events.pricing import PriceDetermined, WhyNot
from ntem_common.events.publication import ActiveEquation, PriceExclusion, PublicTrip
from ntem_common.market.dispatch_log import DispatchLog
from ntem_common.market.time import INTERVALS, day_end, day_start, interval_end, interval_start

PHYSICAL_REASONS = (WhyNot.RAMPING, WhyNot.DECOMMITMENT_ORDER)
"""The log has the constraints themselves, and every other reason tells of a unit's offer."""


def price_exclusions(log: DispatchLog, prices: PriceDetermined) -> tuple[PriceExclusion, ...]:
    """Each is cut at the edges of the trading day."""
    day = prices.day
    starts, ends = day_start(day), day_end(day)
    logged = (
        PriceExclusion(
            unit=each.unit,
            start=max(each.start, starts),
            end=min(each.end, ends),
            reason=each.reason.value,
        )
        for each in log.entries
        if each.kind is LogKind.CONSTRAINED and each.end and each.end > starts
    )
    found = (
        PriceExclusion(
            unit=unit,
            start=interval_start(day, each.first),
            end=interval_end(day, each.last),
            reason=each.why.value,
        )
        for unit, stretches in prices.passed_over.items()
        for each in stretches
        if each.why in PHYSICAL_REASONS
    )
    return tuple(sorted((*logged, *_joined(found)), key=lambda each: (each.start, each.unit)))


def public_trips(trips: Iterable[UnitTripped], day: date) -> tuple[PublicTrip, ...]:
    starts, ends = day_start(day), day_end(day)
    found = (
        PublicTrip(
            unit=each.unit,
            start=max(each.start, starts),
            end=min(each.end or ends, ends),
            available_mw=each.available_mw,
        )
        for each in trips
        if not each.withdrawn
    )
    return tuple(sorted((e for e in found if e.start < e.end), key=lambda e: (e.start, e.unit)))


def _joined(exclusions: Iterable[PriceExclusion]) -> list[PriceExclusion]:
    """Pricing starts a new stretch where a unit's price changes, and that must not show."""
    joined: list[PriceExclusion] = []
    for each in exclusions:
        last = joined[-1] if joined else None
        if last and (last.unit, last.reason, last.end) == (each.unit, each.reason, each.start):
            joined[-1] = last.model_copy(update={"end": each.end})
        else:
            joined.append(each)
    return joined


def active_equations(dispatches: Iterable[DispatchInstructed]) -> Iterator[ActiveEquation]:
    statuses: dict[str, dict[int, Status]] = defaultdict(dict)
    for dispatch in dispatches:
        for equation in dispatch.system.equations if dispatch.system else ():
            if equation.status is not Status.SLACK:
                statuses[equation.name][dispatch.interval] = equation.status
    for name in sorted(statuses):
        for status, run in groupby(INTERVALS, statuses[name].get):
            if status:
                intervals = list(run)
                yield ActiveEquation(
                    name=name,
                    status=status,
                    first_interval=intervals[0],
                    last_interval=intervals[-1],
                )
