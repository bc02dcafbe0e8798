"""The least-cost outputs of one commitment, and their prices."""

import numpy as np

from ntem_common.events.dispatch import Quantity
from ntem_dispatch_engine.optimiser.fleet import Fleet
from ntem_dispatch_engine.optimiser.formulation import Formulation
from ntem_dispatch_engine.optimiser.program import ABSENT, Flags, Solution
from ntem_dispatch_engine.rules.central.problem import NoSchedule, Prices, Problem, Schedule

NEGLIGIBLE = 1e-6
WORTH_PRESOLVING = 5_000
"""Units times periods."""


class Dispatch:
    """Solved as it is made. `gap` matters only where a cost curve falls."""

    def __init__(self, problem: Problem, fleet: Fleet, on: Flags, gap: float = 0.0) -> None:
        self.on, self.model = on, Formulation(problem, fleet, on)
        presolve = "on" if on.size >= WORTH_PRESOLVING else "off"
        self._solver = self.model.program.solver(presolve=presolve)
        if (self.model.turns != ABSENT).any():
            self._choose_bands(gap)
        self._solution = self._solved()
        self.cost = self._solution.objective

    def schedule(self, share_ties: bool = True) -> Schedule:
        model, solution = self.model, self._solution
        prices = _prices(model, solution)
        if share_ties and model.share_ties(solution.values[model.bands]):
            model.program.extend(self._solver)
            solution = self._solved()
        names = list(model.fleet.index)
        return Schedule(
            on=dict(zip(names, self.on.tolist(), strict=True)),
            mw=dict(zip(names, solution.of(model.output).tolist(), strict=True)),
            northward_mw=solution.values[model.flow].tolist(),
            prices=prices,
        )

    def _choose_bands(self, gap: float) -> None:
        """How far up its curve each unit goes is a whole choice. The rest is then linear."""
        whole = self.model.program.solver(mip_rel_gap=gap / 10)
        whole.make_whole([self.model.turns])
        if not (found := whole.solve()):
            raise NoSchedule(f"the commitment cannot be dispatched: {whole.status}")
        reached = found.values[self.model.turns].round()
        self._solver.bound(self.model.turns, reached, reached)

    def _solved(self) -> Solution:
        """A battery that would waste energy by charging and discharging at once must choose."""
        model, solver = self.model, self._solver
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
