"""Commitment in stages, each tried only if the one before leaves the gap open.

Branch and bound alone spends most of its time looking for a good schedule, so one is found first.

1. For a large fleet, `Decomposition` gives a first bound and schedule.
2. The linear relaxation gives a bound.
3. For a small one, `Search` makes a schedule from it, over more and more of the units, and
   rounding cuts raise its bound.
4. Branch and bound settles what the relaxation leaves in doubt.
5. Branch and bound over everything raises the bound.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from math import inf
from time import monotonic

import numpy as np

from ntem_dispatch_engine.optimiser.cuts import add_cuts
from ntem_dispatch_engine.optimiser.decomposition import Decomposition
from ntem_dispatch_engine.optimiser.dispatching import NEGLIGIBLE, Dispatch
from ntem_dispatch_engine.optimiser.fleet import Fleet, earlier
from ntem_dispatch_engine.optimiser.formulation import Formulation
from ntem_dispatch_engine.optimiser.program import Flags, Solution, Solver
from ntem_dispatch_engine.optimiser.search import Search
from ntem_dispatch_engine.rules.central.problem import (
    Limits,
    NoSchedule,
    OutOfTime,
    Problem,
    Schedule,
)

BREADTHS = (8, 10)
FAR = 0.015
"""A gap this wide is more likely the schedule's fault than the bound's."""
STEADY_PERIODS = 4
CUT_ROUNDS = 4
SURE = 1e-4
SPARE_SHARES = (0, 0.01, 0.03, 0.1)
"""Of demand: the capacity to spare that is tried in turn, where ramps leave a schedule short."""
HUGE = 25_000
"""Units times periods, from which an interior point method solves the relaxation sooner."""


@dataclass(frozen=True)
class Solved:
    schedule: Schedule
    bound: float
    timed_out: bool = False


def commit(problem: Problem, limits: Limits) -> Solved:
    attempt = _Attempt(problem, limits)
    if large := Decomposition.suits(problem, attempt.fleet):
        attempt.decompose()
    if attempt.goes_on(limits.gap):
        attempt.relax()
    if attempt.best is None:
        attempt.search()
    for periods in (STEADY_PERIODS, len(problem.periods)):
        if limits.steps and attempt.goes_on(limits.gap if large else max(FAR, limits.gap)):
            attempt.settle_doubts(periods)
    if limits.steps and attempt.goes_on(limits.gap):
        attempt.prove()
    timed_out = not attempt.seconds_left and not attempt.within(limits.gap)
    if attempt.best is None:
        raise (OutOfTime if timed_out else NoSchedule)(f"no commitment was found: {attempt.status}")
    return Solved(attempt.best.schedule(share_ties=not timed_out), attempt.bound, timed_out)


def dispatch(problem: Problem, commitment: Mapping[str, Sequence[bool]]) -> Schedule:
    """The least-cost outputs of a fixed commitment, and their prices."""
    fleet = Fleet(problem)
    on = np.array([commitment[unit.name] for unit in problem.units], bool).reshape(fleet.shape)
    return Dispatch(problem, fleet, on).schedule()


class _Attempt:
    """The best commitment so far, and the best bound."""

    def __init__(self, problem: Problem, limits: Limits) -> None:
        self.deadline = monotonic() + limits.seconds
        self.problem, self.limits, self.fleet = problem, limits, Fleet(problem)
        self.low, self.high = self.fleet.on_limits
        self.presolve = "on" if self.fleet.slow.any() else "off"
        self.best: Dispatch | None = None
        self.cost, self.bound, self.status = inf, -inf, "the search found none"
        self.relaxed: Solution | None = None

    @cached_property
    def model(self) -> Formulation:
        return Formulation(self.problem, self.fleet)

    @cached_property
    def _relaxation(self) -> Solver:
        return self._solver(presolve=self.presolve)

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - monotonic(), 0.0)

    def within(self, gap: float, cost: float = inf) -> bool:
        cost = min(cost, self.cost)
        return cost < inf and (gap == inf or cost - self.bound <= gap * abs(cost) + NEGLIGIBLE)

    def goes_on(self, gap: float) -> bool:
        return self.seconds_left > 0 and not self.within(gap)

    def decompose(self) -> None:
        parts, on = Decomposition(self.problem, self.fleet), None
        half = self.seconds_left / 2
        parts.find_prices(lambda: self.seconds_left < half)
        self.bound = parts.bound
        for share in SPARE_SHARES:
            self._consider(on := parts.commitment(share * parts.demand_mw, on))
            if self.best:
                return

    def relax(self) -> None:
        solver = self._relaxation
        if huge := self.fleet.max_mw.size >= HUGE:
            solver.set(solver="ipm", run_crossover="off", ipm_optimality_tolerance=NEGLIGIBLE)
        relaxed, self.status = solver.solve(), solver.status
        if relaxed and solver.optimal:
            self.relaxed = relaxed
            leeway = 2 * NEGLIGIBLE * abs(relaxed.objective) * huge
            self.bound = max(self.bound, relaxed.objective - leeway)
        elif solver.timed_out:
            self.deadline = -inf
        elif self.best is None:
            raise NoSchedule(f"the relaxation has no solution: {solver.status}")

    def search(self) -> None:
        if not (self.relaxed and Search.suits(self.fleet)):
            return
        search = Search(self.model, self.relaxed, self.low == self.high)
        for breadth in BREADTHS:
            self._consider(search.improve(search.rounded(), breadth))
            if self.best:
                self.tighten(self.relaxed)
            if not self.goes_on(self.limits.gap):
                return

    def tighten(self, relaxed: Solution) -> None:
        for _ in range(CUT_ROUNDS):
            if not (self.goes_on(self.limits.gap) and add_cuts(self.model, relaxed)):
                return
            self.model.program.extend(self._relaxation)
            if not ((found := self._relaxation.solve()) and self._relaxation.optimal):
                return
            self.relaxed = relaxed = found
            self.bound = max(self.bound, found.objective)

    def settle_doubts(self, periods: int) -> None:
        """A unit is left as it is only where the relaxation has it so for this long either side."""
        if not self.relaxed:
            return
        model = self.model
        share = self.relaxed.values[model.on]
        lags = range(-periods, periods + 1)
        nearby = np.array([earlier(share, lag, share) for lag in lags])
        solver = self._solver(mip_rel_gap=self.limits.gap / 2)
        solver.bound(
            model.on,
            np.maximum(nearby.min(0) > 1 - SURE, self.low),
            np.minimum(nearby.max(0) > SURE, self.high),
        )
        self._branch(solver)

    def prove(self) -> None:
        solver = self._solver(mip_rel_gap=self.limits.gap, presolve=self.presolve)
        self._branch(solver, self.best.on if self.best else None)
        self.bound = max(self.bound, min(solver.proven_bound, self.cost))

    def _branch(self, solver: Solver, start: Flags | None = None) -> None:
        model, steps = self.model, count(1)
        solver.make_whole([model.on, model.start, model.stop, model.turns])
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
        if solver.timed_out:
            self.deadline = -inf

    def _consider(self, on: Flags) -> None:
        """The time that it takes is kept in hand, for the last commitment of all."""
        if np.all((self.low <= on) & (on <= self.high)):
            began, first = monotonic(), self.best is None
            with suppress(NoSchedule):
                if (
                    found := Dispatch(self.problem, self.fleet, on, self.limits.gap)
                ).cost < self.cost:
                    self.best, self.cost = found, found.cost
                    self.deadline -= (monotonic() - began) * first

    def _solver(self, **options: object) -> Solver:
        solver = self.model.program.solver(random_seed=self.limits.seed, **options)
        solver.set(time_limit=self.seconds_left)
        return solver
