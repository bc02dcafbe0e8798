"""A cover's shortfall for any commitment, as the search sees it: by capacity alone.

After a loss, what is still on line must be able to meet demand. Ramps and constraint equations are
left to the exact program.
"""

import numpy as np

from ntem_dispatch_engine.optimiser.fleet import Fleet
from ntem_dispatch_engine.optimiser.program import Floats
from ntem_dispatch_engine.rules.central.problem import Cover, Problem


class Margins:
    """Its tables are by need and unit. `floor_mw` and `top_mw` are by unit and period."""

    def __init__(
        self, problem: Problem, fleet: Fleet, cover: Cover, floor_mw: Floats, top_mw: Floats
    ) -> None:
        self.problem, self.fleet, self.periods = problem, fleet, set(cover.periods)
        self.floor_mw, self.top_mw = floor_mw, top_mw
        needs = list({(each.unit, each.lost): each for each in cover.needs}.values())
        names = list(fleet.index)
        self.left = np.array([[name not in each.lost for name in names] for each in needs])
        self.tripped = np.array([[name == each.unit for name in names] for each in needs])
        self.holds = np.array([name in cover.holders for name in names])
        self.bonus = np.array(
            [[0 if each.loss else cover.holders.get(n, 1) - 1 for n in names] for each in needs]
        )
        self.relief = np.zeros(self.left.shape)
        for row, need in enumerate(needs):
            for term in need.relief:
                self.relief[row, fleet.index[term.unit or ""]] += term.coefficient
        self.least_mw = np.array(
            [[e.minimum_mw + cover.regulating_mw - e.relief_mw] for e in needs]
        )
        self.in_south = np.array([each.south for each in needs])
        self.linked = np.array([[bool(each.unit or not each.loss)] for each in needs])

    def shortfall_mw(self, t: int, on: Floats) -> Floats:
        """For each combination, which is a column of `on`."""
        period, south = self.problem.periods[t], self.fleet.south[:, 0]
        span_mw = (self.top_mw[:, t] - self.floor_mw[:, t]) * self.holds
        darwin_mw, south_mw = self._capacity_mw(t, on, ~south), self._capacity_mw(t, on, south)
        darwin_mw -= period.darwin_mw
        south_mw -= period.south_mw
        northward, southward = period.northward_limit_mw, period.southward_limit_mw
        spare_mw = darwin_mw + south_mw.clip(-southward, northward) * self.linked
        rows = self.in_south
        spare_mw[rows] = south_mw[rows] + darwin_mw[rows].clip(-northward, southward)
        # However low demand is, a holder has no more headroom than it has above its minimum.
        roomiest_mw = (self.left * span_mw - self.tripped * self.floor_mw[:, t]) @ on
        allowed_mw = (self.relief + self.bonus * span_mw) @ on
        lacking_mw = self.least_mw - allowed_mw - np.minimum(spare_mw, roomiest_mw)
        worst_mw: Floats = lacking_mw.max(0, initial=0)
        return worst_mw

    def _capacity_mw(self, t: int, on: Floats, zone: np.ndarray) -> Floats:
        each_mw, index = self.left * self.top_mw[:, t], self.fleet.index
        capacity_mw: Floats = (each_mw * zone) @ on
        for cycle in self.problem.cycles:
            if zone[steam := index[cycle.steam]] and t in cycle.periods:
                weights = np.zeros(len(index))
                weights[[index[name] for name in cycle.turbines]], weights[steam] = -cycle.ratio, 1
                capacity_mw -= np.maximum((each_mw * weights) @ on, 0)
        return capacity_mw
