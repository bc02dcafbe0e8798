"""Random small cases, against trying every whole-MW course of every unit."""

from dataclasses import replace
from functools import reduce
from itertools import product
from math import inf
from random import Random

import numpy as np
import pytest

from ntem_common.events.dispatch import Quantity, Sense
from ntem_dispatch_engine.rules.central import plant, priority_list
from ntem_dispatch_engine.rules.central.checker import Audit, Course
from ntem_dispatch_engine.rules.central.problem import (
    Equation,
    Offer,
    Period,
    Problem,
    State,
    Term,
    Unit,
)
from tests.dispatch_engine.plain import solved

PERIODS = 4
SHORTFALL, RESERVE = 300, 40


def random_unit(random, name):
    low = random.randint(1, 2)
    high = low + random.randint(0, 2)
    up, down = (random.choice([1, inf, inf]) for _ in range(2))
    min_run, max_run = random.randint(0, 3), random.choice([3, inf, inf, inf])
    down = down if max_run == inf else inf
    hot = random.randint(0, 60)
    offer = Offer(
        low,
        high,
        tuple((1, cost) for cost in sorted(random.sample(range(5, 90), high))),
        no_load_cost=random.randint(0, 30),
        start_costs=random.choice([((0, hot),), ((1, hot), (2, hot + 15), (4, hot + 50))]),
        min_run=min_run,
        min_down=random.randint(0, 3),
        max_run=max_run,
        ramp_up_mw=up,
        ramp_down_mw=down,
        start_mw=random.choice([low, low + 1, inf]),
        stop_mw=random.choice([low, low + 1, inf]) if max_run == inf else inf,
    )
    variants = [
        replace(offer, min_mw=0, max_mw=0, stop_mw=inf, ramp_down_mw=inf),
        replace(offer, max_mw=low),
        replace(offer, must_run=True),
        replace(offer, can_start=False),
    ]
    offers = [random.choice(variants) if random.random() < 0.2 else offer for _ in range(PERIODS)]
    held_for = random.randint(1, 3)
    on = State(True, held_for, random.randint(low, high))
    before = random.choice([on, on, State(False, held_for), State(False, held_for), None])
    return Unit(name, tuple(plant.with_ramps_eased(offers, before)), before)


def random_problem(seed):
    random = Random(seed)
    units = tuple(random_unit(random, name) for name in "ABC")
    reserve = Equation(
        "reserve",
        tuple(Term(unit.name, Quantity.HEADROOM) for unit in units),
        Sense.AT_LEAST,
        {t: random.randint(0, 2) for t in range(PERIODS)},
        RESERVE,
    )
    periods = tuple(Period(random.randint(1, 7)) for _ in range(PERIODS))
    return Problem(units, periods, (reserve,), 1.0, SHORTFALL, SHORTFALL)


def courses(unit):
    """A row for each feasible course: its cost, then outputs, then headrooms."""
    levels = [sorted({0, *range(each.min_mw, each.max_mw + 1)}) for each in unit.offers]
    every = (Course(unit, [mw > 0 for mw in mws], mws, 1.0) for mws in product(*levels))
    return np.array(
        [
            [sum(c.costs()), *c.mw, *(c.quantity(Quantity.HEADROOM, t) for t in range(PERIODS))]
            for c in every
            if not any(c.faults())
        ]
    )


def least_cost(problem):
    def combined(a, b):
        return (a[:, None] + b).reshape(-1, a.shape[1])

    totals = reduce(combined, map(courses, problem.units))
    cost, mw, headroom = np.split(totals, [1, 1 + PERIODS], axis=1)
    imbalance = abs(mw - [period.darwin_mw for period in problem.periods])
    lacking = np.maximum(list(problem.equations[0].limits.values()) - headroom, 0)
    return (cost[:, 0] + (SHORTFALL * imbalance + RESERVE * lacking).sum(1)).min()


@pytest.mark.parametrize("seed", range(100))
def test_the_optimiser_finds_the_least_cost(seed):
    problem = random_problem(seed)
    assert solved(problem).cost() == pytest.approx(least_cost(problem))


def test_the_priority_list_always_passes_the_checker():
    for problem in map(random_problem, range(300)):
        assert list(Audit(problem, priority_list.commit(problem)).faults()) == []
