"""The problem as a mixed-integer program.

Each unit has three binaries a period (on, start, stop), with the minimum-time inequalities of
Rajan and Takriti. Arrays are by unit and period, with bands on an axis before those.
"""

from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np

from ntem_common.events.dispatch import Quantity, Sense
from ntem_dispatch_engine.optimiser.fleet import UNLIMITED, Fleet, earlier
from ntem_dispatch_engine.optimiser.program import (
    ABSENT,
    Flags,
    Floats,
    Indices,
    Program,
    Terms,
    scaled,
)
from ntem_dispatch_engine.optimiser.ramps import Ramps
from ntem_dispatch_engine.optimiser.reserve import Ceiling, Reserve
from ntem_dispatch_engine.rules.central.problem import Equation, Problem, Storage, Term

TIE_BREAK_COST = 1e-4
"""For each MW out of proportion: too little to outweigh any real difference in cost."""
MAX_PAIRED = 20


class Formulation:
    """With a `commitment`, it is the linear program of dispatching that commitment."""

    def __init__(self, problem: Problem, fleet: Fleet, commitment: Flags | None = None) -> None:
        self.problem, self.fleet = problem, fleet
        self.program = Program()
        if commitment is None:
            self._commit()
        else:
            self._fix(commitment)
        self.ramps = Ramps(self.program, fleet, self.on, self.start, self.stop)
        self._start_costs()
        self._produce(commitment)
        self._store()
        self.ramps.limit_changes(self.output, self.spare)
        self._balance()
        self.quantities: dict[Quantity, Terms] = {
            Quantity.OUTPUT: self.output,
            Quantity.ONLINE: [(self.on, fleet.max_mw > 0)],
            Quantity.HEADROOM: self.headroom,
            Quantity.FOOTROOM: self.footroom,
        }
        self.equations = [self._equation(*each) for each in enumerate(problem.equations)]
        self.reserve = Reserve(
            problem, fleet, self.program, self.quantities, self.flow, self.ceilings
        )

    def _commit(self) -> None:
        fleet, program = self.fleet, self.program
        available, switches = fleet.max_mw > 0, fleet.commits & fleet.linked
        self.on = program.columns(fleet.everywhere, fleet.floor_cost, *fleet.on_limits)
        self.start = program.columns(
            switches, fleet.cold_start_cost, high=fleet.can_start | fleet.must_run
        )
        self.stop = program.columns(switches, high=1.0)

        was_on = fleet.was_on & (fleet.t == 0)
        change: Terms = [(self.on, 1), (earlier(self.on, 1, ABSENT), -1)]
        program.rows(switches, [*change, (self.start, -1), (self.stop, 1)], was_on, was_on)
        starts = self._recent(self.start, fleet.min_run, available)
        program.rows(switches, [*starts, (self.on, -1)], high=0)
        stops = self._recent(self.stop, fleet.min_down, ~fleet.must_run)
        program.rows(switches, [*stops, (self.on, 1)], high=1)
        self._limit_runs()

    def _recent(self, switches: Indices, lasts: Floats, unbroken: Flags) -> Terms:
        """The switches whose minimum time still holds, unless something has overruled it."""
        terms: Terms = [(switches, 1)]
        since = unbroken
        for lag in range(1, min(int(lasts.max(initial=0)), self.fleet.shape[1])):
            holds = since & (earlier(lasts, lag, 0) > lag)
            terms.append((earlier(switches, lag, ABSENT), holds))
            since = since & earlier(unbroken, lag, False)
        return terms

    def _limit_runs(self) -> None:
        """A unit with a run limit is on only because of a recent start."""
        fleet = self.fleet
        limited = fleet.commits & np.any(fleet.max_run < UNLIMITED, axis=1, keepdims=True)
        if limited.any():
            began = np.where(fleet.linked, self.start, self.on)
            recent: Terms = [
                (earlier(began, lag, ABSENT), earlier(fleet.max_run, lag, 0) > lag)
                for lag in range(fleet.shape[1])
            ]
            carried = fleet.was_on & (fleet.held_for + fleet.t < fleet.max_run[:, :1])
            where = limited & ~fleet.must_run & ~fleet.may_overrun & ~carried
            self.program.rows(where, [*recent, (self.on, -1)], low=0)
            for i in np.flatnonzero(limited[:, 0] & (np.ptp(fleet.max_run, axis=1) > 0)):
                self._limit_each_run(int(i), began[i])

    def _limit_each_run(self, i: int, began: Indices) -> None:
        """Where a unit's limit changes, an earlier start's longer one must not excuse a later."""
        fleet, t = self.fleet, self.fleet.t
        binds = (t >= (t + fleet.max_run[i])[:, None]) & ~fleet.must_run[i] & ~fleet.may_overrun[i]
        in_time = (t[:, None] > t) & (t[:, None] <= binds.argmax(axis=1))
        stops: Terms = [(self.stop[i][:, None], in_time)]
        self.program.rows(binds.any(axis=1), [*stops, (began, -1)], low=0)

    def _fix(self, on: Flags) -> None:
        fleet, program = self.fleet, self.program
        changed = fleet.commits & fleet.linked & (on != earlier(on, 1, fleet.was_on))
        self.on = program.columns(on, fleet.floor_cost, 1, 1)
        self.start = program.columns(changed & on, fleet.cold_start_cost, 1, 1)
        self.stop = program.columns(changed & ~on, 0, 1, 1)

    def _start_costs(self) -> None:
        """A start costs its coldest, less a discount that a recent enough stop allows."""
        fleet = self.fleet
        for i, unit in enumerate(self.problem.units):
            costs, starts = unit.offers[0].start_costs, self.start[i] != ABSENT
            if len(costs) == 1:
                continue
            off_for = np.where(
                fleet.was_on[i], np.inf, fleet.t + fleet.held_for[i] * fleet.known[i]
            )
            discounts: Terms = []
            for (lag, cost), (colder, _) in pairwise([(1, costs[0][1]), *costs[1:]]):
                discount = self.program.columns(starts, cost - costs[-1][1])
                lags = range(lag, min(colder, fleet.shape[1]))
                stops: Terms = [(earlier(self.stop[i], each, ABSENT), -1) for each in lags]
                from_before = (lag <= off_for) & (off_for < colder)
                self.program.rows(starts & ~from_before, [(discount, 1), *stops], high=0)
                discounts.append((discount, 1))
            self.program.rows(starts, [*discounts, (self.start[i], -1)], high=0)

    def _produce(self, commitment: Flags | None) -> None:
        """Output is the minimum load and the bands above it.

        Headroom is whatever is left, and needs a column only where ramps or charge may limit it.
        """
        fleet, program = self.fleet, self.program
        may_run = self.on != ABSENT
        self.bands = program.columns(
            may_run & (fleet.band_mw > 0), fleet.band_cost, 0, fleet.band_mw
        )
        self.charging = program.columns(fleet.min_mw < 0, high=-fleet.min_mw)
        self.output: Terms = [(self.on, fleet.floor_mw), (self.bands, 1), (self.charging, -1)]
        if commitment is None:
            tops = fleet.floor_mw + np.cumsum(fleet.band_mw, axis=0)
            for band, width, top in zip(self.bands, fleet.band_mw, tops, strict=True):
                self.ramps.cap(fleet.commits & (band != ABSENT), [(band, 1)], width, top)

        self.turns = program.columns(may_run & fleet.in_turn, high=1)
        if (waiting := self.turns != ABSENT).any():
            program.rows(waiting, [(self.bands[:-1], 1), (self.turns, -fleet.band_mw[:-1])], low=0)
            program.rows(waiting, [(self.bands[1:], 1), (self.turns, -fleet.band_mw[1:])], high=0)

        explicit = fleet.slow | fleet.stores
        self.spare = program.columns(explicit & may_run)
        span_mw = fleet.max_mw - fleet.floor_mw
        used: Terms = [(self.bands, 1), (self.charging, -1), (self.spare, 1)]
        self.ramps.cap(explicit & may_run, used, span_mw, fleet.max_mw)
        self.headroom: Terms = [(self.spare, 1), (self.on, span_mw * ~explicit)]
        self.headroom.append((self.bands, -1.0 * ~explicit))

    def _store(self) -> None:
        """Charge is carried from period to period, and backs the reserve that is offered."""
        fleet, program, hours = self.fleet, self.program, self.problem.hours
        self.footroom: Terms = [(self.bands, ~fleet.stores)]
        self.backed: Terms = [(self.spare, 0)]
        """The reserve that a battery's charge could sustain."""
        if not fleet.stores.any():
            return
        none = Storage(0, 0)
        stores = [[*vars(unit.storage or none).values()] for unit in self.problem.units]
        capacity, initial, efficiency, sustain, target, shortfall_cost = np.array(stores).T[
            ..., None
        ]
        where = fleet.stores & fleet.everywhere
        stored, room = program.columns(where, high=capacity), program.columns(where)
        opening = initial * (fleet.t == 0)
        change: Terms = [(stored, 1), (earlier(stored, 1, ABSENT), -1)]
        flows: Terms = [(self.bands, hours), (self.charging, -hours * efficiency)]
        program.rows(where, [*change, *flows], opening, opening)
        program.rows(where, [(self.spare, sustain), (stored, -1)], high=0)
        program.rows(where, [(room, sustain), (stored, 1)], high=capacity)
        program.rows(where, [*self.output, (room, -1)], low=fleet.min_mw)
        last = where & (fleet.t == fleet.t[-1])
        program.rows(last, [(stored, 1), (program.columns(last, shortfall_cost), 1)], low=target)
        self.footroom.append((room, 1))
        self.backed = [(stored, 1 / sustain)]

    def _balance(self) -> None:
        """Each zone meets its demand, with the line between them."""
        problem, program = self.problem, self.program
        figures = [
            (p.darwin_mw, p.south_mw, p.northward_limit_mw, p.southward_limit_mw)
            for p in problem.periods
        ]
        darwin_mw, south_mw, northward_mw, southward_mw = np.array(figures, float).T
        self.demand_mw = demand_mw = np.array([darwin_mw, south_mw])
        zones = np.ones(demand_mw.shape, bool)
        self.flow = program.columns(zones[0], 0, -southward_mw, northward_mw)
        flow = [Term(None, Quantity.LINE_FLOW)]
        self.ceilings = [Ceiling(flow, 1, northward_mw), Ceiling(flow, -1, southward_mw)]
        self.unserved = self._shortfall(zones, problem.unserved_cost, np.maximum(demand_mw, 0))
        terms: Terms = [
            (self.flow, [[1], [-1]]),
            (self.unserved, 1),
            (self._shortfall(zones, problem.surplus_cost), -1),
        ]
        self.balance = program.rows(zones, terms, demand_mw, demand_mw)
        program.add(np.where(self.fleet.south, self.balance[1], self.balance[0]), self.output)

    def _shortfall(
        self, where: Flags, hourly_cost: float, high: Floats | float = np.inf
    ) -> Indices:
        cost = hourly_cost * self.problem.hours
        return self.program.columns(where & (cost < np.inf), cost, 0, high)

    def _equation(self, number: int, equation: Equation) -> Indices:
        limits = limits_of(equation, self.fleet)
        where, sense, cost = ~np.isnan(limits), equation.sense, equation.violation_cost
        terms: Terms = [(self.flow, sum(t.coefficient for t in equation.terms if t.unit is None))]
        for sign, exempt in ((-1, Sense.AT_MOST), (1, Sense.AT_LEAST)):
            if sense is not exempt:
                terms.append((violation := self._shortfall(where, cost), -sign))
                self.ceilings.append(
                    Ceiling(equation.terms, sign, sign * limits, violation, number)
                )
        for quantity, coefficients in coefficients_of(equation, self.fleet).items():
            terms += scaled(self.quantities[quantity], coefficients)
        low = -np.inf if sense is Sense.AT_MOST else limits
        return self.program.rows(where, terms, low, np.inf if sense is Sense.AT_LEAST else limits)

    def share_ties(self, band_mw: Floats) -> bool:
        """Ask part-loaded bands of equal cost to fill in proportion. False if there are none."""
        pairs = np.array(list(self._ties(band_mw)), int).reshape(-1, 2).T
        if not pairs.size:
            return False
        columns, widths = self.bands.ravel()[pairs], self.fleet.band_mw.ravel()[pairs]
        scale = widths.max()
        each = np.ones(pairs.shape[1], bool)
        imbalance = self.program.columns(each, TIE_BREAK_COST)
        difference: Terms = [(columns[0], widths[1] / scale), (columns[1], -widths[0] / scale)]
        self.program.rows(each, [*difference, (imbalance, -1)], high=0)
        self.program.rows(each, [*difference, (imbalance, 1)], low=0)
        return True

    def _ties(self, band_mw: Floats) -> Iterator[tuple[int, int]]:
        fleet, (units, periods) = self.fleet, self.fleet.shape
        offered = np.flatnonzero((self.bands != ABSENT) & ~fleet.stores)
        keys = np.array([fleet.band_cost.ravel()[offered], offered % periods])
        order = np.lexsort((fleet.south[offered // periods % units, 0], *keys))
        offered, alike = offered[order], ~np.diff(keys[:, order]).any(0)
        filled = band_mw.ravel()[offered] / fleet.band_mw.ravel()[offered]
        group = np.cumsum(np.append(0, ~alike))
        for uneven in set(group[1:][alike & (abs(np.diff(filled)) > 1e-6)].tolist()):
            first, end = np.searchsorted(group, [uneven, uneven + 1])
            places = offered[first:end].tolist()
            # Neighbours alone balance a group, unless a limit holds one of its members.
            yield from combinations(places, 2) if len(places) <= MAX_PAIRED else pairwise(places)


def limits_of(equation: Equation, fleet: Fleet) -> Floats:
    """By period; not a number where the equation does not apply."""
    limits = np.full(fleet.shape[1], np.nan)
    limits[list(equation.limits)] = list(equation.limits.values())
    return limits


def coefficients_of(equation: Equation, fleet: Fleet) -> dict[Quantity, Floats]:
    """A column of units' coefficients, for each quantity that the equation uses."""
    columns: dict[Quantity, Floats] = {}
    for term in equation.terms:
        if term.unit is not None:
            if term.quantity not in columns:
                columns[term.quantity] = np.zeros((fleet.shape[0], 1))
            columns[term.quantity][fleet.index[term.unit]] += term.coefficient
    return columns
