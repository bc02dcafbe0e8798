"""A problem's offers as arrays, by unit and period."""

from collections.abc import Iterable
from functools import cached_property, lru_cache
from itertools import chain, pairwise

import numpy as np

from ntem_dispatch_engine.optimiser.program import Flags, Floats
from ntem_dispatch_engine.rules.central.problem import Offer, Problem, State

UNLIMITED = 1e7
"""In place of an infinite ramp or run, so that it can be multiplied by zero."""
ROUNDING = 1e-6
"""A cost that falls by less than this is a straight line, written to too few places."""


def rising(bands: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Bands as a linear program can take them: a cheaper one is averaged with those below it.

    >>> rising([(10, 50), (10, 70), (30, 30), (5, 90)])
    [(50, 42.0), (5, 90)]
    """
    merged: list[tuple[float, float]] = []
    for width, cost in bands:
        while merged and merged[-1][1] >= cost:
            below, its_cost = merged.pop()
            width, cost = width + below, cost + (its_cost - cost) * below / (width + below)
        merged.append((width, cost))
    return merged


@lru_cache(maxsize=1024)
def _figures(offer: Offer, exact: bool) -> tuple[tuple[float, ...], list[float]]:
    """Its scalars, and each band's width and cost in turn."""
    floor_mw = max(offer.min_mw, 0.0)
    scalars = (
        *(offer.min_mw, offer.max_mw, offer.hourly_cost(floor_mw), offer.start_costs[-1][1]),
        *(offer.min_run, offer.min_down, offer.can_start, offer.must_run),
        *(offer.max_run, offer.ramp_up_mw, offer.ramp_down_mw, offer.start_mw, offer.stop_mw),
        offer.overrun_cost,
    )
    bands = list(offer.between(floor_mw, offer.max_mw))
    falls = exact and any(low > high + ROUNDING for (_, low), (_, high) in pairwise(bands))
    return scalars, [*chain.from_iterable(bands if falls else rising(bands))]


class Fleet:
    """Costs are for a whole period. Traits of a unit are columns, which spread over periods."""

    def __init__(self, problem: Problem) -> None:
        units = problem.units
        self.shape = shape = len(units), len(problem.periods)
        self.index = {unit.name: i for i, unit in enumerate(units)}
        figures = [_figures(offer, problem.exact_curves) for unit in units for offer in unit.offers]
        table = np.array([scalars for scalars, _ in figures], float).T.reshape(14, *shape)
        self.min_mw, self.max_mw, hourly_cost, self.cold_start_cost = table[:4]
        self.min_run, self.min_down = table[4:6]
        self.can_start, self.must_run = table[6:8] > 0
        self.max_run, self.ramp_up_mw, self.ramp_down_mw, start_mw, self.stop_mw = np.minimum(
            table[8:13], UNLIMITED
        )
        self.may_overrun = table[13] > 0
        self.floor_mw = np.maximum(self.min_mw, 0.0)
        self.floor_cost = (hourly_cost + table[13]) * problem.hours
        self.start_mw = np.minimum(start_mw, self.floor_mw + self.ramp_up_mw)

        depth = max((len(bands) // 2 for _, bands in figures), default=0) or 1
        padded = [bands + [0.0] * (2 * depth - len(bands)) for _, bands in figures]
        self.band_mw, band_price = (
            np.array(padded, float).reshape(*shape, depth, 2).T.swapaxes(2, 3)
        )
        self.band_cost = band_price * problem.hours
        falls = (self.band_cost[1:] < self.band_cost[:-1]) & (self.band_mw[1:] > 0)
        self.in_turn: Flags = falls.any(0) & (self.band_mw[1:] > 0)
        """For each band but the first: it must be made to wait for the one below."""

        def column(values: Iterable[object], kind: type = float) -> np.ndarray:
            return np.array(list(values), kind).reshape(-1, 1)

        states = [unit.before or State(False, 0) for unit in units]
        self.commits: Flags = column((unit.commits for unit in units), bool)
        self.south: Flags = column((unit.south for unit in units), bool)
        self.stores: Flags = column((unit.storage is not None for unit in units), bool)
        self.known: Flags = column((unit.before is not None for unit in units), bool)
        self.was_on: Flags = column((state.on for state in states), bool)
        self.held_for: Floats = column(max(state.held_for, 1) for state in states)
        self.was_mw: Floats = column(state.mw for state in states)

        self.t = np.arange(shape[1])
        self.everywhere: Flags = np.ones(shape, bool)
        self.linked: Flags = self.known | (self.t > 0)
        """There is a period before, that this one follows from."""
        self.max_before_mw = earlier(self.max_mw, 1, self.was_mw)
        self.min_before_mw = earlier(self.min_mw, 1, self.was_mw)
        self.rise_limited = self.linked & (self.ramp_up_mw < self.max_mw - self.min_before_mw)
        self.fall_limited = self.linked & (self.ramp_down_mw < self.max_before_mw - self.min_mw)
        slow_to_switch = (self.start_mw < self.max_mw) | (self.stop_mw < self.max_before_mw)
        self.slow: Flags = np.any(
            self.rise_limited | (self.commits & slow_to_switch), axis=1, keepdims=True
        )
        """Its headroom depends on what it does in neighbouring periods."""

    @cached_property
    def on_limits(self) -> tuple[Flags, Flags]:
        """Where it must be on, and where it may be: a minimum time may have begun already."""
        available = self.max_mw > 0
        undisturbed = np.cumprod(np.where(self.was_on, available, ~self.must_run), axis=1) > 0
        minimum = np.where(self.was_on, self.min_run[:, :1], self.min_down[:, :1])
        held = self.known & (self.held_for + self.t < minimum) & undisturbed
        low = ~self.commits | self.must_run | (held & self.was_on)
        return low, ~self.commits | (available & ~(held & ~self.was_on))


def earlier(values: np.ndarray, lag: int, fill: object) -> np.ndarray:
    """For each period, the value `lag` periods before it; a lag below zero looks ahead."""
    shifted = np.empty_like(values)
    shifted[...] = fill
    if lag >= 0:
        shifted[..., lag:] = values[..., : max(values.shape[-1] - lag, 0)]
    else:
        shifted[..., :lag] = values[..., -lag:]
    return shifted
