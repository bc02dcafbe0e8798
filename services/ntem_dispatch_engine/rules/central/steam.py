"""Under `combined-cycle`, a steam unit is available only as far as its turbines can feed it.

Its turbines are those with its `combined_cycle` name. Steam that names no block runs by itself, and
steam whose block has no turbine does not run. The operator is warned of both.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import inf

from ntem_dispatch_engine.rules.central.plant import with_ramps_eased
from ntem_dispatch_engine.rules.central.priority_list import at_most_output_mw, lawful
from ntem_dispatch_engine.rules.central.problem import Offer, Problem, Unit


def as_fed(problem: Problem, commitment: Mapping[str, Sequence[bool]] | None = None) -> Problem:
    """It is derated like any other unit, so its minimum times and ramps give way to its turbines.

    Without a commitment, a steam unit that has to run can count only on the turbines that could
    be running by then.
    """
    units = {unit.name: unit for unit in problem.units}
    never, always = ([wish] * len(problem.periods) for wish in (False, True))
    for cycle in problem.cycles:
        steam, turbines = units[cycle.steam], [units[name] for name in cycle.turbines]
        bound = always if commitment else lawful(steam, never)
        soonest = [
            at_most_output_mw(each, commitment[each.name] if commitment else lawful(each, always))
            for each in turbines
        ]
        caps_mw = dict.fromkeys(range(len(problem.periods)), inf)
        for t in cycle.periods:
            available_mw = sum(each.offers[t].max_mw for each in turbines)
            caps_mw[t] = cycle.ratio * (sum(mw[t] for mw in soonest) if bound[t] else available_mw)
        units[steam.name] = _derated(steam, list(caps_mw.values()))
    return replace(problem, units=tuple(units.values()))


def _derated(unit: Unit, caps_mw: Sequence[float]) -> Unit:
    offers = tuple(map(_capped, unit.offers, caps_mw))
    if offers == unit.offers:
        return unit
    return replace(unit, offers=tuple(with_ramps_eased(offers, unit.before)))


def _capped(offer: Offer, cap_mw: float) -> Offer:
    if cap_mw >= offer.max_mw:
        return offer
    if cap_mw > 0 and (offer.must_run or cap_mw >= offer.min_mw):
        return replace(offer, min_mw=min(offer.min_mw, cap_mw), max_mw=cap_mw)
    return replace(offer, min_mw=0.0, max_mw=0.0, ramp_down_mw=inf, stop_mw=inf, must_run=False)
