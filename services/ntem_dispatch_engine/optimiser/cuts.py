"""Rounding cuts on each period's capacity, which raise the relaxation's bound.

The units on line must have capacity for demand and reserve, and the relaxation meets that exactly
with part of a unit. Counted in whole units of some size, it must be rounded up. This is the
mixed-integer rounding of Marchand and Wolsey.
"""

from itertools import product

import numpy as np

from ntem_common.events.dispatch import Quantity, Sense
from ntem_dispatch_engine.optimiser.formulation import Formulation, coefficients_of
from ntem_dispatch_engine.optimiser.program import Floats, Solution, Terms

COUNTED_ON_FROM = (0.999, 0.5, 0.001)
"""A unit that is further on than this is counted down from being on, not up from being off."""
MAX_SIZES = 30
LEAST = 1e-3


def add_cuts(model: Formulation, relaxed: Solution) -> bool:
    """In each period, the one that the relaxation breaks by most. False if it breaks none."""
    fleet, share = model.fleet, relaxed.values[model.on]
    size_mw = fleet.max_mw * fleet.commits
    wanted_mw, shortfalls = _capacity_wanted(model)
    short_mw = sum(np.atleast_2d(relaxed.values[columns]).sum(0) for columns, _ in shortfalls)
    depth, least, per_mw_short = np.zeros((3, fleet.shape[1]))
    weights = np.zeros(fleet.shape)
    in_doubt = (share > LEAST) & (share < 1 - LEAST) & (size_mw > 0)
    for threshold, size in product(COUNTED_ON_FROM, np.unique(size_mw[in_doubt])[-MAX_SIZES:]):
        down = share > threshold
        sign = np.where(down, -1, 1)
        wanted, sizes = (wanted_mw - (size_mw * down).sum(0)) / size, sign * size_mw / size
        part = np.maximum(wanted % 1, LEAST)
        rounded = np.floor(sizes) + np.minimum(sizes % 1 / part, 1)
        at_least, per_mw = np.ceil(wanted) - (rounded * down).sum(0), 1 / (size * part)
        broken_by = at_least - (sign * rounded * share).sum(0) - per_mw * short_mw
        broken_by *= (part > LEAST) / (np.linalg.norm(rounded, axis=0) + LEAST)
        deeper = broken_by > depth
        depth[deeper], least[deeper] = broken_by[deeper], at_least[deeper]
        weights[:, deeper], per_mw_short[deeper] = (sign * rounded)[:, deeper], per_mw[deeper]
    terms: Terms = [(model.on, weights), *((columns, per_mw_short) for columns, _ in shortfalls)]
    model.program.rows(depth > LEAST, terms, low=least)
    return bool((depth > LEAST).any())


def _capacity_wanted(model: Formulation) -> tuple[Floats, Terms]:
    """From units that commit, by period; and the shortfalls that could stand in for it."""
    fleet = model.fleet
    wanted_mw = model.demand_mw.sum(0) - (fleet.max_mw * ~fleet.commits).sum(0)
    for ceiling in model.ceilings:
        if ceiling.equation is None or ceiling.violation is None:
            continue
        equation = model.problem.equations[ceiling.equation]
        if {term.quantity for term in equation.terms} == {Quantity.HEADROOM}:
            weights = coefficients_of(equation, fleet)[Quantity.HEADROOM]
            if equation.sense is Sense.AT_LEAST and weights.max() <= 1:
                reserve_mw = -np.nan_to_num(ceiling.most)
                return wanted_mw + reserve_mw, [(model.unserved, 1), (ceiling.violation, 1)]
    return wanted_mw, [(model.unserved, 1)]
