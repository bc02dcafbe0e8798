"""A unit's submission, outages and overrides, as the optimiser's offers (4.2.3).

An outage ends a minimum run, and the minimum down time then counts from the outage's start.

In a market's first interval, and after missed ones, the optimiser chooses which units are already
on, at no start cost. Demand response, and any unit with a maximum run time, begins off. A unit
starts to, and stops from, at most one interval's ramp or its minimum load, whichever is more.
Sprint, or output above normal capacity, is a top band.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache
from math import inf

from ntem_common.events.standing import Technology, UnitRegistered
from ntem_common.market.costs import Costs
from ntem_common.market.time import INTERVAL, whole_intervals
from ntem_dispatch_engine.rules.central.problem import Offer, State

UNAVAILABLE = Offer(0.0, 0.0)
LEAST_OUTPUT_MW = 0.1
"""A committed unit that has no minimum load still produces, so that being on is never free."""
INVERTERS = (Technology.SOLAR, Technology.BATTERY)
MINUTES = INTERVAL.seconds // 60


def commits(unit: UnitRegistered, costs: Costs | None = None) -> bool:
    """Whether starting the unit is a decision. Otherwise it is simply dispatched from zero."""
    if unit.technology in INVERTERS:
        return False
    if costs is None or unit.frame or unit.min_stable_mw:
        return True
    times = (costs.start_minutes, costs.min_run_minutes, costs.min_down_minutes)
    return any((costs.start_cost, costs.max_run_minutes, *times))


def same_kind(unit: UnitRegistered, later: UnitRegistered) -> bool:
    """Whether one model can stand for both: as a battery, as solar, or as a machine."""
    technologies = {unit.technology, later.technology}
    return len(technologies) == 1 or technologies.isdisjoint(INVERTERS)


@lru_cache(maxsize=1024)
def offer(
    unit: UnitRegistered,
    costs: Costs | None,
    cap_mw: Decimal | None = None,
    override_mw: Decimal | None = None,
) -> Offer:
    """Below its minimum load a unit is unavailable, unless System Control says otherwise."""
    if costs is None:
        return UNAVAILABLE
    max_mw = float(costs.capacity_mw if cap_mw is None else min(costs.capacity_mw, cap_mw))
    bands = tuple((float(band.mw), float(band.cost)) for band in costs.bands)
    if unit.technology is Technology.BATTERY:
        return Offer(-max_mw, max_mw, bands)
    min_mw = max(float(unit.min_stable_mw), LEAST_OUTPUT_MW) if commits(unit, costs) else 0.0
    if override_mw is not None:
        min_mw = max_mw = min(max(float(override_mw), 0.0), max_mw)
    if not max_mw or max_mw < min_mw:
        min_mw = max_mw = 0.0
    up_mw = _per_interval(costs.ramp_up_mw_per_minute)
    # A run limit ends a run from whatever output it has reached.
    down_mw = _per_interval(None if costs.max_run_minutes else costs.ramp_down_mw_per_minute)
    return Offer(
        min_mw,
        max_mw,
        bands,
        start_costs=((0, float(costs.start_cost)),),
        min_run=whole_intervals(costs.min_run_minutes),
        min_down=whole_intervals(costs.min_down_minutes),
        max_run=whole_intervals(costs.max_run_minutes) if costs.max_run_minutes else inf,
        ramp_up_mw=up_mw,
        ramp_down_mw=down_mw if max_mw else inf,
        start_mw=max(min_mw, up_mw),
        stop_mw=max(min_mw, down_mw) if max_mw else inf,
        must_run=override_mw is not None and max_mw > 0,
    )


def with_ramps_eased(offers: Sequence[Offer], before: State | None) -> Iterator[Offer]:
    """A derating or an override moves a unit further than its ramp rate would."""
    low_mw, high_mw = (before.mw, before.mw) if before else (inf, 0.0)
    for each in offers:
        if each.max_mw < high_mw - each.ramp_down_mw:
            each = replace(each, ramp_down_mw=high_mw - each.max_mw)
        if each.min_mw > low_mw + each.ramp_up_mw:
            each = replace(each, ramp_up_mw=each.min_mw - low_mw)
        yield each
        low_mw, high_mw = each.min_mw, each.max_mw


def _per_interval(mw_per_minute: Decimal | None) -> float:
    return inf if mw_per_minute is None else float(mw_per_minute * MINUTES)
