"""The large fleets' bound, on cases that are small enough to solve exactly."""

from dataclasses import replace

import numpy as np
import pytest

from ntem_dispatch_engine.optimiser.decomposition import Decomposition
from ntem_dispatch_engine.optimiser.fleet import Fleet
from ntem_dispatch_engine.rules.central.problem import State
from tests.dispatch_engine.test_brute_force import PERIODS, least_cost, random_problem


def steady(unit):
    offer = max(unit.offers, key=lambda each: each.max_mw)
    before = unit.before or State(False, 1)
    return replace(unit, offers=(offer,) * PERIODS, before=before)


def test_it_is_never_above_the_least_cost_and_mostly_near_it():
    shares = []
    for problem in map(random_problem, range(40)):
        problem = replace(problem, units=tuple(map(steady, problem.units)))
        parts = Decomposition(problem, Fleet(problem))
        parts.find_prices(lambda: False)
        shares.append(parts.bound / least_cost(problem))
    assert max(shares) == pytest.approx(1, abs=1e-3)
    assert max(shares) <= 1 + 1e-9
    assert np.median(shares) > 0.9
