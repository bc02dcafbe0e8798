"""A bound and a commitment for a very large fleet, long before its relaxation could be solved.

This is Lagrangian relaxation. At given prices for energy and reserve, each unit chooses its own
best runs, and what they all lose is a bound. The prices are moved until supply meets demand.
Ramps between running periods, the line and other equations are left out, which only lowers it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ntem_common.events.dispatch import Quantity, Sense
from ntem_dispatch_engine.optimiser.fleet import UNLIMITED, Fleet, earlier
from ntem_dispatch_engine.optimiser.formulation import coefficients_of, limits_of
from ntem_dispatch_engine.optimiser.program import Flags, Floats
from ntem_dispatch_engine.rules.central.problem import Problem

LARGE = 5_000
"""Units times periods."""
LONGEST = 200
ROUNDS = 120
FASTER, SLOWER = 1.2, 0.6
"""How a price's step changes when it moves the same way again, and when it turns back."""
FORBIDDEN = 1e15
INSISTENT = 1e10


@dataclass(frozen=True)
class _Response:
    """What the units do at some prices."""

    loss: float
    on: Flags
    mw: Floats
    ceiling_mw: Floats


class Decomposition:
    def __init__(self, problem: Problem, fleet: Fleet) -> None:
        self.problem, self.fleet = problem, fleet
        self.demand_mw = np.array([each.darwin_mw + each.south_mw for each in problem.periods])
        self.holds, self.reserve_mw = np.zeros((fleet.shape[0], 1)), np.zeros(fleet.shape[1])
        self.dearest = np.array([[problem.unserved_cost], [0.0]]) * problem.hours
        for equation in problem.equations:
            columns = coefficients_of(equation, fleet)
            only_headroom = all(each.quantity is Quantity.HEADROOM for each in equation.terms)
            if columns and only_headroom and equation.sense is Sense.AT_LEAST:
                self.holds = columns[Quantity.HEADROOM]
                self.reserve_mw = np.nan_to_num(limits_of(equation, fleet))
                self.dearest[1] = equation.violation_cost * problem.hours
        self.cheapest = np.array([[-problem.surplus_cost], [0.0]]) * problem.hours
        self.prices = np.array([self._merit_order_prices(), np.zeros(fleet.shape[1])])
        self.bound = -np.inf
        self._runs = _Runs(problem, fleet)

    @staticmethod
    def suits(problem: Problem, fleet: Fleet) -> bool:
        """A large fleet whose units keep the same terms throughout, with no battery."""
        steady = all(len(set(map(id, unit.offers))) == 1 for unit in problem.units if unit.commits)
        large = fleet.max_mw.size >= LARGE and fleet.shape[1] <= LONGEST
        return large and steady and not fleet.stores.any() and not problem.covers

    def _merit_order_prices(self) -> Floats:
        fleet = self.fleet
        full_cost = fleet.floor_cost + (fleet.band_cost * fleet.band_mw).sum(0)
        average = full_cost / np.maximum(fleet.max_mw, 1e-6)
        order = np.argsort(average, axis=0)
        met = np.take_along_axis(fleet.max_mw, order, 0).cumsum(0) >= self.demand_mw
        met[-1] = True
        prices: Floats = np.take_along_axis(average, order, 0)[met.argmax(0), fleet.t]
        return prices

    def find_prices(self, out_of_time: Callable[[], bool]) -> None:
        """Each price has a step of its own, and moves by the sign of its shortage alone."""
        prices, last = self.prices, np.zeros(self.prices.shape)
        steps = np.full(prices.shape, 0.05 * (abs(prices[0]).mean() or 1))
        wanted_mw = np.array([self.demand_mw, self.reserve_mw])
        for _ in range(ROUNDS):
            response = self._respond(prices)
            if (bound := response.loss + float((prices * wanted_mw).sum())) > self.bound:
                self.bound, self.prices = bound, prices
            if out_of_time():
                return
            headroom_mw = self.holds * (response.ceiling_mw - response.mw)
            way = np.sign(wanted_mw - [response.mw.sum(0), headroom_mw.sum(0)])
            way[1] *= (way[1] > 0) | (prices[1] > 0)
            steps *= np.select([way * last > 0, way * last < 0], [FASTER, SLOWER], 1)
            prices, last = np.clip(prices + way * steps, self.cheapest, self.dearest), way

    def commitment(self, extra_mw: Floats, kept: Flags | None = None) -> Flags:
        """Units are paid more and more to be on, until each period has this much to spare."""
        fleet, wanted_mw = self.fleet, self.demand_mw + self.reserve_mw + extra_mw
        bonus = np.zeros(fleet.shape[1])
        on = np.zeros(fleet.shape, bool) if kept is None else kept
        least = 1e-3 * (abs(self.prices[0]).mean() or 1)
        for _ in range(ROUNDS):
            on = self._respond(self.prices, bonus * fleet.max_mw + INSISTENT * on).on
            short = self._within_ramps_mw(on).sum(0) < wanted_mw
            if not short.any():
                break
            bonus = np.where(short, bonus * 1.4 + least, bonus)
        return on

    def _respond(self, prices: Floats, bonus: Floats | float = 0.0) -> _Response:
        fleet, (energy, reserve) = self.fleet, prices
        for_room = reserve * self.holds
        gain = np.minimum(fleet.band_cost - (energy - for_room), 0)
        below = fleet.floor_mw + fleet.band_mw.cumsum(0) - fleet.band_mw

        def at_most(cap_mw: Floats) -> tuple[Floats, Floats]:
            taken = np.clip(cap_mw - below, 0, fleet.band_mw) * (gain < 0)
            loss = fleet.floor_cost - energy * fleet.floor_mw + (gain * taken).sum(0)
            return loss - for_room * (cap_mw - fleet.floor_mw), fleet.floor_mw + taken.sum(0)

        first_mw = np.minimum(fleet.start_mw, fleet.max_mw)
        last_mw = np.minimum(fleet.stop_mw, fleet.max_mw)
        steady, first, last = (at_most(mw)[0] for mw in (fleet.max_mw, first_mw, last_mw))
        on = self._runs.best(steady - bonus, first - steady, last - steady) | ~fleet.commits
        starts = on & ~earlier(on, 1, fleet.was_on | ~fleet.known) & fleet.commits
        stops = on & ~earlier(on, -1, True)
        ceiling_mw = np.minimum(
            np.where(starts, first_mw, fleet.max_mw), np.where(stops, last_mw, np.inf)
        )
        loss = self._runs.least[fleet.commits[:, 0]].sum() + (steady * ~fleet.commits).sum()
        return _Response(float(loss), on, at_most(ceiling_mw)[1] * on, ceiling_mw * on)

    def _within_ramps_mw(self, on: Flags) -> Floats:
        fleet = self.fleet
        most_mw: Floats = fleet.max_mw * on
        was_on, was_mw = fleet.was_on[:, 0], fleet.was_mw[:, 0]
        for t in fleet.t:
            risen_mw = np.where(was_on, was_mw + fleet.ramp_up_mw[:, t], fleet.start_mw[:, t])
            limited = fleet.linked[:, t] & fleet.commits[:, 0]
            most_mw[:, t] = np.minimum(most_mw[:, t], np.where(limited, risen_mw, UNLIMITED))
            was_on, was_mw = on[:, t], most_mw[:, t]
        stopping = ~earlier(on, -1, True)
        most_mw[stopping] = np.minimum(most_mw, fleet.stop_mw)[stopping]
        return most_mw


class _Runs:
    """Each unit's cheapest runs and rests, by dynamic programming over when they begin."""

    def __init__(self, problem: Problem, fleet: Fleet) -> None:
        self.fleet, count = fleet, fleet.shape[1]
        self.least = np.zeros(fleet.shape[0])
        offers = [unit.offers[0] for unit in problem.units]
        lengths = np.arange(count + 1)
        cannot_start = ~fleet.can_start[:, :1] | (fleet.start_mw < fleet.floor_mw)[:, :1]
        may_rest = ~fleet.must_run[:, :1]
        self.run_of = FORBIDDEN * (lengths < fleet.min_run[:, :1])
        self.run_of += FORBIDDEN * (~may_rest | (fleet.stop_mw < fleet.floor_mw)[:, :1])
        """By length, for a run that ends in a stop; and so for a rest that ends in a start."""
        self.rest_of = np.array(
            [[each.start_cost(n) for n in range(count + 1)] for each in offers], float
        )
        self.rest_of += FORBIDDEN * ((lengths < fleet.min_down[:, :1]) | cannot_start)

        held = fleet.held_for + fleet.t
        starting = [[e.start_cost(n) for n in row] for e, row in zip(offers, held, strict=True)]
        resting = np.where(may_rest, held < fleet.min_down[:, :1], fleet.t > 0)
        self.first_start = starting + FORBIDDEN * (fleet.was_on | resting | cannot_start)
        falling_mw = fleet.was_mw - fleet.t * fleet.ramp_down_mw
        too_high = (
            falling_mw > np.minimum(fleet.stop_mw, fleet.floor_mw + fleet.ramp_down_mw) + 1e-6
        )
        running = (held < fleet.min_run[:, :1]) | too_high | ~may_rest
        self.first_stop = FORBIDDEN * (~fleet.was_on | running)
        self.never_on = FORBIDDEN * (fleet.was_on | ~may_rest)[:, 0]

    def best(self, each: Floats, first: Floats, last: Floats) -> Flags:
        """From the loss of each period on line, and what a run's first and last periods add."""
        fleet = self.fleet
        units, count = fleet.shape
        rows, so_far = np.arange(units), np.pad(each.cumsum(1), ((0, 0), (1, 0)))
        started, stopped = np.zeros((2, units, count + 1))
        start_after, stop_after = np.zeros((2, units, count + 1), int)
        for t in range(count):
            # Column 0 of each choice is the spell that began before the horizon.
            ending = last[:, t - 1] if t else np.zeros(units)
            runs = started[:, :t] + self.run_of[:, t:0:-1]
            if t:
                runs[:, -1] -= np.minimum(first[:, t - 1], ending)
            choices = np.column_stack([self.first_stop[:, t], runs])
            stop_after[:, t] = choices.argmin(1)
            stopped[:, t] = choices[rows, stop_after[:, t]] + so_far[:, t] + ending
            rests = stopped[:, :t] + self.rest_of[:, t:0:-1]
            choices = np.column_stack([self.first_start[:, t], rests])
            start_after[:, t] = choices.argmin(1)
            started[:, t] = choices[rows, start_after[:, t]] + first[:, t] - so_far[:, t]
        to_the_end = np.column_stack([FORBIDDEN * ~fleet.was_on, started[:, :count]])
        ends = to_the_end + so_far[:, -1:], np.column_stack([self.never_on, stopped[:, :count]])
        stop_after[:, count], start_after[:, count] = (choices.argmin(1) for choices in ends)
        self.least = np.minimum(ends[0].min(1), ends[1].min(1))

        on, running = np.zeros(fleet.shape, bool), ends[0].min(1) < ends[1].min(1)
        end = np.full(units, count)
        while (end > 0).any():
            begin = np.where(running, stop_after[rows, end], start_after[rows, end]) - 1
            on |= running[:, None] & (begin[:, None] <= fleet.t) & (fleet.t < end[:, None])
            end, running = np.maximum(begin, 0), ~running
        return on
