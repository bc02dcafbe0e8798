"""What a commitment run rests on, so that an input that changes none of it causes no other run.

Each cause has a digest of what it says about each interval. A run records a digest only for the
periods in which it differs from the one before.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from hashlib import sha256

from ntem_common.comparison import digest_json
from ntem_common.events.dispatch import Cause, CommitmentRun, UnitTripped
from ntem_common.events.outages import OutageRecorded
from ntem_common.market.time import INTERVAL
from ntem_common.values import Value
from ntem_dispatch_engine.rules.central.horizon import Horizon, IntervalConditions

DIGEST_LENGTH = 16


def _caps(
    conditions: IntervalConditions, reductions: Iterable[UnitTripped | OutageRecorded]
) -> Iterator[object]:
    for each in reductions:
        if (costs := conditions.costs.get(each.unit)) and each.available_mw < costs.capacity_mw:
            yield from (each.unit, float(each.available_mw))


def _submissions(conditions: IntervalConditions) -> Iterator[object]:
    """Units are committed on their own costs, and prices are forecast from those that count."""
    counted = conditions.day.book.counted_at(conditions.slot.start)
    for name, costs in sorted(conditions.costs.items()):
        yield from (name, costs)
        if counted[name].costs is not costs and counted[name].costs != costs:
            yield counted[name].costs


def _forecasts(conditions: IntervalConditions) -> Iterator[object]:
    for series, forecast in conditions.day.forecasts.items():
        yield from (series, float(forecast.mw[conditions.slot.interval - 1]))


def _outages(conditions: IntervalConditions) -> Iterator[object]:
    restrictions, interval = conditions.day.restrictions, conditions.slot.interval
    yield from _caps(conditions, restrictions.approved_in(interval))
    yield from sorted(restrictions.under_test(interval))


def _overrides(conditions: IntervalConditions) -> Iterator[object]:
    for name, order in conditions.overrides.items():
        yield from (name, float(order.mw), order.reason)


def _contracts(conditions: IntervalConditions) -> Iterator[object]:
    for each in conditions.day.contracts:
        yield from (each.unit, each.service, float(each.mw), float(each.enablement_price))


PREMISES: dict[Cause, Callable[[IntervalConditions], Iterable[object]]] = {
    Cause.SUBMISSION: _submissions,
    Cause.FORECAST: _forecasts,
    Cause.TRIP: lambda each: _caps(each, each.day.restrictions.trips_in(each.slot.interval)),
    Cause.OUTAGE: _outages,
    Cause.LINE: lambda each: [each.islanded],
    Cause.CONSTRAINT: lambda each: each.day.restrictions.constraint_sets(each.slot.interval),
    Cause.OVERRIDE: _overrides,
    Cause.STANDING_DATA: lambda each: (*each.day.standing.premises, *_contracts(each)),
}


def premises(horizon: Horizon) -> dict[Cause, dict[int, str]]:
    return {cause: dict(_digests(cause, horizon.conditions)) for cause in PREMISES}


def still_hold(run: CommitmentRun, cause: Cause, horizon: Horizon) -> bool:
    """Whether a run's premises are as they were, over what is left of its horizon."""
    if cause not in run.premises or horizon.slots[-1].start >= run.ends:
        return False
    gone = (horizon.slots[0].start - run.starts) // INTERVAL
    then = {max(t - gone, 0): digest for t, digest in sorted(run.premises[cause].items())}
    return then == dict(_digests(cause, horizon.conditions))


def _digests(cause: Cause, intervals: Sequence[IntervalConditions]) -> Iterator[tuple[int, str]]:
    before = None
    for t, conditions in enumerate(intervals):
        if (stated := list(PREMISES[cause](conditions))) != before:
            lines = (digest_json(each) if isinstance(each, Value) else str(each) for each in stated)
            yield t, sha256("\n".join(lines).encode()).hexdigest()[:DIGEST_LENGTH]
        before = stated
