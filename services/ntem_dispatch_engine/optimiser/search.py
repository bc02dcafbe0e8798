"""Turns the relaxation into a good commitment, by dynamic programming over the doubtful units.

Branch and bound spends its time looking for a good schedule, not proving one. But in any period
the relaxation is sure of all but a few units. This tries every combination of those few, and finds
the cheapest path through the periods. It sees ramps and batteries only roughly, so what it returns
is a proposal, which the exact program then prices.
"""

from dataclasses import dataclass

import numpy as np

from ntem_common.events.dispatch import Quantity, Sense
from ntem_dispatch_engine.optimiser.combinations import Combinations
from ntem_dispatch_engine.optimiser.fleet import Fleet, earlier
from ntem_dispatch_engine.optimiser.formulation import Formulation, coefficients_of, limits_of
from ntem_dispatch_engine.optimiser.margins import Margins
from ntem_dispatch_engine.optimiser.program import Flags, Floats, Indices, Solution
from ntem_dispatch_engine.rules.central.priority_list import lawful
from ntem_dispatch_engine.rules.central.problem import Problem

NEARBY_PERIODS = 3
MAX_TABLE_SIZE = 20_000_000
PROHIBITIVE = 1e9
DEAREST = 1e5
"""What a MW of shortfall is taken to cost where the problem allows none."""


@dataclass(frozen=True)
class Supply:
    """A cost of dispatch, by period, for any commitment, through the dual of the dispatch.

    At given prices each unit's best profit is fixed, so the dual is linear in the commitment. Its
    optimum lies at one of the bands' own costs, and a matrix product tries them all.
    """

    prices: Floats
    loss: Floats
    """By period, unit and price: the least of cost less revenue, if the unit is on."""

    @classmethod
    def of(
        cls, floor_mw: Floats, floor_cost: Floats, band_mw: Floats, band_cost: Floats, ends: Floats
    ) -> "Supply":
        prices = np.unique(np.concatenate([band_cost[band_mw > 0], ends]))
        margins = np.minimum(band_cost[..., None] - prices, 0) * band_mw[..., None]
        loss = floor_cost[..., None] - floor_mw[..., None] * prices + margins.sum(0)
        return cls(prices, loss.swapaxes(0, 1))

    def cost(self, problem: Problem, t: int, on: Combinations, in_south: Flags) -> Floats:
        period, prices = problem.periods[t], self.prices[:, None]
        darwin = on.totals(self.loss[t].T * ~in_south) + prices * period.darwin_mw
        south = on.totals(self.loss[t].T * in_south) + prices * period.south_mw
        # The zones' prices part only when the line is full, towards the dearer.
        north, back = prices * period.northward_limit_mw, prices * period.southward_limit_mw
        exporting = darwin - north + np.maximum.accumulate(south + north)
        importing = south - back + np.maximum.accumulate(darwin + back)
        best: Floats = np.maximum(exporting, importing).max(0)
        return best


class Search:
    def __init__(self, model: Formulation, relaxed: Solution, settled: Flags) -> None:
        self.problem, self.fleet = problem, fleet = model.problem, model.fleet
        self.share = relaxed.values[model.on]
        self.settled = settled
        # A battery stays where the relaxation has it.
        floor_mw = np.where(fleet.stores, relaxed.of(model.output), fleet.floor_mw)
        band_mw = fleet.band_mw * ~fleet.stores
        ends = np.minimum([problem.surplus_cost, problem.unserved_cost], DEAREST) * problem.hours
        self.energy = Supply.of(
            floor_mw, fleet.floor_cost, band_mw, fleet.band_cost, ends * [-1, 1]
        )
        at_floor = {
            Quantity.OUTPUT: (floor_mw, 1),
            Quantity.ONLINE: (fleet.max_mw > 0, 0),
            Quantity.HEADROOM: (
                np.where(fleet.stores, relaxed.values[model.spare], band_mw.sum(0)),
                -1,
            ),
            Quantity.FOOTROOM: (relaxed.of(model.footroom) * fleet.stores, 1),
        }
        self.security: list[tuple[Supply, Floats, float]] = []
        for equation in problem.equations:
            base, slope = np.zeros(fleet.shape), np.zeros(fleet.shape)
            for quantity, coefficients in coefficients_of(equation, fleet).items():
                base += coefficients * at_floor[quantity][0]
                slope += coefficients * at_floor[quantity][1]
            limits = limits_of(equation, fleet)
            on_flow = sum(term.coefficient for term in equation.terms if term.unit is None)
            base += on_flow * fleet.south * floor_mw
            slope += on_flow * fleet.south
            limits += on_flow * model.demand_mw[1]
            price = min(equation.violation_cost, DEAREST) * problem.hours
            for sign, exempt in ((1, Sense.AT_LEAST), (-1, Sense.AT_MOST)):
                if equation.sense is not exempt:
                    slopes = np.broadcast_to(sign * slope, band_mw.shape)
                    least = Supply.of(floor_mw, sign * base, band_mw, slopes, np.zeros(1))
                    self.security.append((least, sign * limits, price))

        backed_mw = np.minimum(floor_mw + relaxed.of(model.backed), fleet.max_mw)
        top_mw = np.where(fleet.stores, backed_mw, fleet.max_mw)
        self.covers = [
            (Margins(problem, fleet, each, floor_mw, top_mw), min(each.shortfall_cost, DEAREST))
            for each in problem.covers
        ]

        zone_prices = np.where(fleet.south, *relaxed.duals[model.balance][::-1])
        margins = np.minimum(fleet.band_cost - zone_prices, 0) * fleet.band_mw
        self.indifference = abs(fleet.floor_cost - zone_prices * fleet.floor_mw + margins.sum(0))

    @staticmethod
    def suits(fleet: Fleet) -> bool:
        """Its table of every band at every price must be small enough to hold."""
        return int(fleet.band_mw.size) * len(np.unique(fleet.band_cost)) <= MAX_TABLE_SIZE

    def rounded(self) -> Flags:
        return self._lawful(self.share > 0.5)

    def improve(self, centre: Flags, breadth: int) -> Flags:
        """The best commitment that differs from `centre` in `breadth` units a period at most."""
        doubt = self._doubt(centre)
        paths, trail = _Paths.before(self.fleet), []
        for t in range(self.fleet.shape[1]):
            ranked = np.argsort(-doubt[:, t], kind="stable")[:breadth]
            free = ranked[doubt[ranked, t] > 0].tolist()
            paths, origins = paths.onward(self.fleet, t, free, centre[:, t])
            paths.cost += self._period_cost(t, Combinations(centre[:, t], paths.free))
            trail.append((paths.on, origins))
        best, periods = paths.cost.argmin(), []
        for on, origins in reversed(trail):
            periods.append(on[:, best])
            best = origins[best]
        return self._lawful(np.array(periods[::-1]).T)

    def _doubt(self, centre: Flags) -> Floats:
        """Highest where the relaxation is split or switching; then where little is at stake."""
        nearby = range(-NEARBY_PERIODS, NEARBY_PERIODS + 1)
        unsure = abs(self.share - centre)
        unsure = np.maximum(unsure, 0.5 * (centre != earlier(centre, 1, centre[:, :1])))
        split = np.max([earlier(unsure, lag, 0) * (1 - abs(lag) / 8) for lag in nearby], axis=0)
        stake = self.indifference + self.fleet.cold_start_cost / 8
        doubt: Floats = (split + 0.1 / (1 + stake / (stake.mean() + 1))) * ~self.settled
        return doubt

    def _period_cost(self, t: int, on: Combinations) -> Floats:
        south = self.fleet.south[:, 0]
        cost = self.energy.cost(self.problem, t, on, south)
        for least, limits, price in self.security:
            if not np.isnan(limits[t]):
                excess = least.cost(self.problem, t, on, south) - limits[t]
                cost += price * np.maximum(excess, 0)
        for margins, price in self.covers:
            if t in margins.periods:
                cost += price * self.problem.hours * margins.shortfall_mw(t, on)
        return cost

    def _lawful(self, on: Flags) -> Flags:
        units = self.problem.units
        return np.array([lawful(unit, wanted) for unit, wanted in zip(units, on, strict=True)])


@dataclass
class _Paths:
    """The cheapest way found to each combination of the free units, which are its index's bits."""

    free: list[int]
    cost: Floats
    on: Flags
    """By unit and combination, as is `held_for`."""
    held_for: Floats

    @classmethod
    def before(cls, fleet: Fleet) -> "_Paths":
        return cls([], np.zeros(1), fleet.was_on, fleet.held_for)

    def onward(
        self, fleet: Fleet, t: int, free: list[int], centre: Flags
    ) -> tuple["_Paths", Indices]:
        """The next period's paths, and where each comes from.

        Switching costs add up unit by unit, so the best origins are found one bit at a time.
        """
        to = self._switching_costs(fleet, t)
        fixed = np.ones(len(centre), bool)
        fixed[free] = False
        cost = self.cost + np.where(centre[:, None], to[1], to[0])[fixed].sum(0)
        origins, bits = np.arange(len(cost)), list(self.free)
        for unit in sorted(self.free, key=free.__contains__):
            shape = (-1, 2, 1 << bits.index(unit))
            cost, origins = cost.reshape(shape), origins.reshape(shape)
            if unit in free:
                options = (cost + to[:, unit, origins]).transpose(2, 1, 0, 3)
            else:
                options = cost.transpose(1, 0, 2)[:, :, None]
                bits.remove(unit)
            second = options[1] < options[0]
            cost = np.where(second, options[1], options[0]).ravel()
            origins = np.where(second, origins[:, 1:], origins[:, :1]).ravel()
        for unit in free:
            if unit not in bits:
                cost, origins = (cost + to[:, unit, origins]).ravel(), np.tile(origins, 2)
                bits.append(unit)
        on = np.repeat(centre[:, None], len(cost), axis=1)
        on[bits] = np.arange(len(cost)) >> np.arange(len(bits))[:, None] & 1
        held_for = np.where(on == self.on[:, origins], self.held_for[:, origins] + 1, 1.0)
        return _Paths(bits, cost, on, held_for), origins

    def _switching_costs(self, fleet: Fleet, t: int) -> Floats:
        """For being off, and for being on: by unit and combination."""
        now = slice(t, t + 1)
        locked_on = self.on & (self.held_for < fleet.min_run[:, now])
        locked_off = np.where(
            self.on,
            (self.held_for >= fleet.max_run[:, now]) & ~fleet.may_overrun[:, now],
            (self.held_for < fleet.min_down[:, now]) | ~fleet.can_start[:, now],
        )
        starting = fleet.cold_start_cost[:, now] * ~self.on
        costs: Floats = np.array([PROHIBITIVE * locked_on, PROHIBITIVE * locked_off + starting])
        costs *= fleet.linked[:, now] & ~fleet.must_run[:, now] & (fleet.max_mw[:, now] > 0)
        return costs
