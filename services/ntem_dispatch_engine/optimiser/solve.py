"""Commitment in stages, each tried only if the one before leaves the gap open.

1. The linear relaxation gives a bound.
2. `Search` makes a schedule from it, over more and more of the units.
3. Branch and bound settles what the relaxation leaves in doubt.
4. Branch and bound over everything raises the bound.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from math import inf
from time import monotonic

import numpy as np

from ntem_common.events.dispatch import Quantity
from ntem_dispatch_engine.optimiser.fleet import Fleet, earlier
from ntem_dispatch_engine.optimiser.formulation import Formulation
from ntem_dispatch_engine.optimiser.program import Flags, Solution, Solver
from ntem_dispatch_engine.optimiser.search import Search
from ntem_dispatch_engine.rules.central.problem import Limits, NoSchedule, Prices, Problem, Schedule

BREADTHS = (8, 10)
FAR = 0.015
"""A gap this wide is more likely the schedule's fault than the bound's."""
STEADY_PERIODS = 2
NEGLIGIBLE = 1e-6


@dataclass(frozen=True)
class Solved:
    schedule: Schedule
    bound: float
    timed_out: bool = False


def commit(problem: Problem, limits: Limits) -> Solved:
    attempt = _Attempt(problem, limits)
    attempt.search()
    if limits.steps and not attempt.within(max(FAR, limits.gap)):
        attempt.settle_doubts()
    if limits.steps and not attempt.within(limits.gap):
        attempt.prove()
    if attempt.best is None:
        raise NoSchedule(f"no commitment was found: {attempt.status}")
    schedule = _schedule(Formulation(problem, attempt.fleet, attempt.best), attempt.best)
    return Solved(schedule, attempt.bound, attempt.seconds_left == 0)


def dispatch(problem: Problem, commitment: Mapping[str, Sequence[bool]]) -> Schedule:
    """The least-cost outputs of a fixed commitment, and their prices."""
    fleet = Fleet(problem)
    on = np.array([commitment[unit.name] for unit in problem.units], bool).reshape(fleet.shape)
    return _schedule(Formulation(problem, fleet, on), on)


def _schedule(model: Formulation, on: Flags) -> Schedule:
    solution = _dispatched(model)
    prices = _prices(model, solution)
    if model.share_ties(solution.values[model.bands]):
        solution = _dispatched(model)
    names = [unit.name for unit in model.problem.units]
    return Schedule(
        on=dict(zip(names, on.tolist(), strict=True)),
        mw=dict(zip(names, solution.of(model.output).tolist(), strict=True)),
        northward_mw=solution.values[model.flow].tolist(),
        prices=prices,
    )


def _dispatched(model: Formulation) -> Solution:
    """A battery that would waste energy by charging and discharging at once is made to choose."""
    solver = model.program.solver(presolve="off")
    while (solution := solver.solve()) and solver.optimal:
        out_mw, in_mw = solution.values[model.bands].sum(0), solution.values[model.charging]
        both = np.minimum(out_mw, in_mw) > NEGLIGIBLE
        if not both.any():
            return solution
        solver.bound(model.bands[:, both & (out_mw <= in_mw)], 0, 0)
        solver.bound(model.charging[both & (out_mw > in_mw)], 0, 0)
    raise NoSchedule(f"the commitment cannot be dispatched: {solver.status}")


def _prices(model: Formulation, solution: Solution) -> Prices:
    hourly = solution.duals / model.problem.hours
    darwin, south = hourly[model.balance].tolist()
    reserve, by_equation = model.reserve, [hourly[rows] for rows in model.equations]
    for number, worth in reserve.equation_prices(hourly):
        by_equation[number] += worth
    equations = [
        {t: float(worth[t]) for t in equation.limits}
        for equation, worth in zip(model.problem.equations, by_equation, strict=True)
    ]
    headroom, exposure = (
        dict(zip(model.fleet.index, (sign * reserve.worth(quantity, hourly)).tolist(), strict=True))
        for sign, quantity in ((1, Quantity.HEADROOM), (-1, Quantity.OUTPUT))
    )
    covers = [dict(enumerate(each.tolist())) for each in reserve.cover_prices(hourly)]
    return Prices(darwin, south, equations, headroom, exposure, covers)


class _Attempt:
    """The best commitment so far, and the best bound."""

    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.problem, self.limits, self.fleet = problem, limits, Fleet(problem)
        self.deadline = monotonic() + limits.seconds
        self.model = Formulation(problem, self.fleet)
        solver = self._solver(presolve="on" if self.fleet.slow.any() else "off")
        relaxed = solver.solve()
        if relaxed is None or not solver.optimal:
            raise NoSchedule(f"the relaxation has no solution: {solver.status}")
        self.relaxed, self.bound = relaxed, relaxed.objective
        self.low, self.high = solver.low[self.model.on], solver.high[self.model.on]
        self.best: Flags | None = None
        self.cost, self.status = inf, "the search found none"

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - monotonic(), 0.0)

    def within(self, gap: float, cost: float = inf) -> bool:
        cost = min(cost, self.cost)
        return cost < inf and cost - self.bound <= gap * abs(cost) + NEGLIGIBLE

    def search(self) -> None:
        if not Search.suits(self.fleet):
            return
        search = Search(self.model, self.relaxed, self.low == self.high)
        for breadth in BREADTHS:
            self._consider(search.improve(search.rounded(), breadth))
            if self.within(self.limits.gap):
                return

    def settle_doubts(self) -> None:
        share = self.relaxed.values[self.model.on]
        lags = range(-STEADY_PERIODS, STEADY_PERIODS + 1)
        nearby = np.array([earlier(share, lag, share) for lag in lags])
        solver = self._solver(mip_rel_gap=self.limits.gap / 2)
        solver.bound(
            self.model.on,
            np.maximum(nearby.min(0) > 1 - NEGLIGIBLE, self.low),
            np.minimum(nearby.max(0) > NEGLIGIBLE, self.high),
        )
        self._branch(solver)

    def prove(self) -> None:
        solver = self._solver(mip_rel_gap=self.limits.gap)
        self._branch(solver, self.best)
        self.bound = max(self.bound, min(solver.proven_bound, self.cost))

    def _branch(self, solver: Solver, start: Flags | None = None) -> None:
        model, steps = self.model, count(1)
        solver.make_whole([model.on, model.start, model.stop])
        if start is not None:
            solver.start_from(model.on, start)
        solver.stop_when(
            lambda cost: (
                self.within(self.limits.gap, cost)
                or (next(steps) > self.limits.steps and min(cost, self.cost) < inf)
            )
        )
        if solution := solver.solve():
            self._consider(solution.values[model.on] > 0.5)
        self.status = solver.status

    def _consider(self, on: Flags) -> None:
        if np.all((self.low <= on) & (on <= self.high)):
            model = Formulation(self.problem, self.fleet, on)
            priced = model.program.solver().solve()
            if priced and priced.objective < self.cost:
                self.best, self.cost = on, priced.objective

    def _solver(self, **options: object) -> Solver:
        return self.model.program.solver(
            random_seed=self.limits.seed, time_limit=self.seconds_left, **options
        )
