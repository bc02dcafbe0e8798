"""A cover's shortfall for any commitment, as the search sees it: by capacity alone.

After a loss, what is still on line must be able to meet demand. Ramps and constraint equations are
left to the exact program.
"""

import numpy as np

from ntem_common.events.dispatch import Quantity
from ntem_dispatch_engine.optimiser.combinations import Combinations
from ntem_dispatch_engine.optimiser.fleet import Fleet
from ntem_dispatch_engine.optimiser.formulation import coefficients_of
from ntem_dispatch_engine.optimiser.program import Floats
from ntem_dispatch_engine.rules.central.problem import Cover, Problem


class Margins:
    """Its tables are by need and unit. `floor_mw` and `top_mw` are by unit and period."""

    def __init__(
        self, problem: Problem, fleet: Fleet, cover: Cover, floor_mw: Floats, top_mw: Floats
    ) -> None:
        self.problem, self.periods = problem, set(cover.periods)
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
        self.south = fleet.south[:, 0]
        self.unfed = [
            (
                coefficients_of(each.equation, fleet)[Quantity.OUTPUT][:, 0],
                self.south[fleet.index[each.steam]],
                set(each.periods),
            )
            for each in problem.cycles
        ]
        """For each steam unit: the weights that give its capacity beyond what is fed."""

    def shortfall_mw(self, t: int, on: Combinations) -> Floats:
        period, count = self.problem.periods[t], len(self.left)
        top_mw, floor_mw = self.top_mw[:, t], self.floor_mw[:, t]
        span_mw, left_mw = (top_mw - floor_mw) * self.holds, self.left * top_mw
        cycles = [(row, south) for row, south, periods in self.unfed if t in periods]
        tables = [
            left_mw * ~self.south,
            left_mw * self.south,
            self.relief + self.bonus * span_mw,
            # However low demand is, a holder has no more headroom than it has above its minimum.
            self.left * span_mw - self.tripped * floor_mw,
            *(left_mw * row for row, _ in cycles),
        ]
        totals = on.totals(np.concatenate(tables)).reshape(len(tables), count, -1)
        darwin_mw, south_mw, allowed_mw, roomiest_mw, *unfed = totals
        for unfed_mw, (_, south) in zip(unfed, cycles, strict=True):
            totals[int(south)] -= np.maximum(unfed_mw, 0)
        darwin_mw -= period.darwin_mw
        south_mw -= period.south_mw
        northward, southward = period.northward_limit_mw, period.southward_limit_mw
        spare_mw = darwin_mw + south_mw.clip(-southward, northward) * self.linked
        rows = self.in_south
        spare_mw[rows] = south_mw[rows] + darwin_mw[rows].clip(-northward, southward)
        lacking_mw = self.least_mw - allowed_mw - np.minimum(spare_mw, roomiest_mw)
        worst_mw: Floats = lacking_mw.max(0, initial=0)
        return worst_mw
