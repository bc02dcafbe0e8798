"""The rows that covers and reserve contracts add.

Holders that stand behind the same bottlenecks share one column, and needs that leave the same
holders behind them share those columns. So in a normal system a need is a single short row.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ntem_common.events.dispatch import Quantity
from ntem_dispatch_engine.optimiser.fleet import Fleet
from ntem_dispatch_engine.optimiser.program import ABSENT, Flags, Floats, Indices, Program, Terms
from ntem_dispatch_engine.rules.central.problem import Cover, Need, Problem, Procurement, Term

Part = tuple[int, float]
"""The number of a series of columns, one a period, and its coefficient."""
Weighted = tuple[str | None, Quantity, float]
"""A term, as a plain tuple: a dispatch makes hundreds."""


@dataclass(frozen=True)
class Ceiling:
    """One side of an equation, or of the line: `sign` times its terms is at most `most`."""

    terms: Sequence[Term]
    sign: int
    most: Floats
    """By period; not a number where it does not apply."""
    violation: Indices | None = None
    equation: int | None = None
    """Its place among the problem's."""


@dataclass(frozen=True)
class _Bottleneck:
    ceiling: Ceiling
    weights: Mapping[str, float]


class Reserve:
    """Every row is an "at least". They are listed one by one, and then made all at once."""

    def __init__(
        self,
        problem: Problem,
        fleet: Fleet,
        program: Program,
        quantities: Mapping[Quantity, Terms],
        flow: Indices,
        ceilings: Sequence[Ceiling],
    ) -> None:
        self.problem, self.fleet, self.program, self.ceilings = problem, fleet, program, ceilings
        self._series = [flow]
        self._where: list[Flags] = []
        self._least: list[Floats | float] = []
        self._parts: list[tuple[int, int, float]] = []
        self._terms: dict[Quantity, list[tuple[int, int, float]]] = defaultdict(list)
        self._pressed: dict[int, Ceiling] = {}
        self._needs = [self._cover(cover) for cover in problem.covers]
        for each in problem.procurements:
            if each.contracts and each.minimum_mw:
                self._procure(each)
        self._rows = self._make(quantities)

    def _cover(self, cover: Cover) -> list[int]:
        where = self._during(cover.periods)
        shortfall = self._column(where, cover.shortfall_cost)
        totals: dict[tuple[str, ...], int] = {}
        shared: dict[object, list[Part]] = {}

        def total(names: tuple[str, ...]) -> int:
            if names not in totals:
                totals[names] = self._column(where)
                self._row(where, _headroom(names), [(totals[names], -1)])
            return totals[names]

        def through(worth: Mapping[str, float], limits: Sequence[_Bottleneck]) -> list[Part]:
            pools = defaultdict(list)
            for name, weight in worth.items():
                pools[weight, *(each.weights.get(name) for each in limits)].append(name)
            columns = {names[0]: self._column(where) for names in pools.values()}
            for names in pools.values():
                self._row(where, (), [(total((*names,)), 1), (columns[names[0]], -1)])
            self._limit(where, [*columns.items()], limits)
            return [(column, worth[name]) for name, column in columns.items()]

        rows = []
        for south in dict.fromkeys(need.south for need in cover.needs):
            limits = list(self._bottlenecks(cover.holders, south, where))
            behind = [name for name in cover.holders if any(name in e.weights for e in limits)]
            clear = tuple(name for name in cover.holders if name not in behind)
            for need in (each for each in cover.needs if each.south == south):
                worth = {} if need.loss else cover.holders
                left = {name: worth.get(name, 1.0) for name in behind if name not in need.lost}
                if (key := (south, *left.items())) not in shared:
                    shared[key] = through(left, limits)
                parts = [(shortfall, 1.0), (total(clear), 1.0), *shared[key]]
                least_mw = need.minimum_mw + cover.regulating_mw - need.relief_mw
                rows.append(
                    self._row(where, _apart_from_pools(need, clear, worth), parts, least_mw)
                )
        return rows

    def _procure(self, procurement: Procurement) -> None:
        where, contracts = self._during(procurement.periods), procurement.contracts
        bought = [(each.unit, self._column(where, each.price, each.mw)) for each in contracts]
        units = dict.fromkeys(each.unit for each in contracts)
        for unit in units:
            self._row(where, _headroom([unit]), [(k, -1) for name, k in bought if name == unit])
        self._limit(where, bought, self._bottlenecks(units, False, where))
        parts = [(k, each.weight) for (_, k), each in zip(bought, contracts, strict=True)]
        recruited = self._column(where, procurement.uncontracted_cost)
        self._row(where, (), [*parts, (recruited, 1)], procurement.minimum_mw)

    def _bottlenecks(
        self, holders: Iterable[str], south: bool, where: Flags
    ) -> Iterator[_Bottleneck]:
        """Output that answers a loss in the other zone moves the line's flow as well."""
        in_south, index = self.fleet.south[:, 0].tolist(), self.fleet.index
        for ceiling in self.ceilings:
            slopes: dict[str | None, float] = defaultdict(float)
            for term in ceiling.terms:
                if term.unit is None or term.quantity is Quantity.OUTPUT:
                    slopes[term.unit] += ceiling.sign * term.coefficient
            if slopes:
                weights = {
                    name: weight
                    for name in holders
                    if (weight := slopes[name] + slopes[None] * (in_south[index[name]] - south)) > 0
                }
                if weights and (where & ~np.isnan(ceiling.most)).any():
                    yield _Bottleneck(ceiling, weights)

    def _limit(
        self, where: Flags, added: Sequence[tuple[str, int]], limits: Iterable[_Bottleneck]
    ) -> None:
        """Some more output, by unit and column, would still be within each limit."""
        for each in limits:
            ceiling, weights = each.ceiling, each.weights
            if parts := [(column, -weights[name]) for name, column in added if name in weights]:
                if ceiling.violation is not None:
                    parts.append((len(self._series), 1))
                    self._series.append(ceiling.violation)
                terms = _times(ceiling.terms, -ceiling.sign)
                row = self._row(where & ~np.isnan(ceiling.most), terms, parts, -ceiling.most)
                self._pressed[row] = ceiling

    def _during(self, periods: Sequence[int]) -> Flags:
        where = np.zeros(self.fleet.shape[1], bool)
        where[list(periods)] = True
        return where

    def _column(self, where: Flags, hourly_cost: float = 0.0, high: float = np.inf) -> int:
        cost = hourly_cost * self.problem.hours
        self._series.append(self.program.columns(where & (cost < np.inf), cost, 0, high))
        return len(self._series) - 1

    def _row(
        self,
        where: Flags,
        terms: Iterable[Weighted],
        parts: Iterable[Part],
        least: Floats | float = 0.0,
    ) -> int:
        row = len(self._where)
        self._where.append(where)
        self._least.append(least)
        self._parts += [(row, series, weight) for series, weight in parts]
        for unit, quantity, weight in terms:
            if unit is None:
                self._parts.append((row, 0, weight))
            else:
                self._terms[quantity].append((row, self.fleet.index[unit], weight))
        return row

    def _make(self, quantities: Mapping[Quantity, Terms]) -> Indices:
        if not self._where:
            return np.full((0, self.fleet.shape[1]), ABSENT)
        where = np.array(self._where)
        least = np.empty(where.shape)
        for row, each in enumerate(self._least):
            least[row] = each
        rows = self.program.rows(where, [], least)
        at, series, weights = _unzipped(self._parts)
        self.program.add(rows[at], [(np.array(self._series)[series], weights)])
        for quantity, entries in self._terms.items():
            at, units, weights = _unzipped(entries)
            terms: Terms = [
                (columns[..., units, :], _of_units(own, units) * weights)
                for columns, own in quantities[quantity]
            ]
            self.program.add(rows[at], terms)
        return rows

    def worth(self, quantity: Quantity, duals: Floats) -> Floats:
        """What one more of it would save, by unit and period, but for its part in equations."""
        saved = np.zeros(self.fleet.shape)
        if entries := [each for each in self._terms[quantity] if each[0] not in self._pressed]:
            at, units, weights = _unzipped(entries)
            np.add.at(saved, units, duals[self._rows[at]] * weights)
        return saved

    def cover_prices(self, duals: Floats) -> list[Floats]:
        return [duals[self._rows[rows]].sum(0) for rows in self._needs]

    def equation_prices(self, duals: Floats) -> Iterator[tuple[int, Floats]]:
        """What raising an equation's limit costs through the reserve that is behind it."""
        for row, ceiling in self._pressed.items():
            if ceiling.equation is not None:
                yield ceiling.equation, -ceiling.sign * duals[self._rows[row]]


def _apart_from_pools(
    need: Need, clear: Sequence[str], worth: Mapping[str, float]
) -> list[Weighted]:
    """The loss and the relief, and where a holder counts for more or less than its headroom."""
    terms = _times(need.relief, 1) + _times(need.loss, -1)
    terms += [(name, Quantity.HEADROOM, -1) for name in clear if name in need.lost]
    return terms + [(n, Quantity.HEADROOM, w - 1) for n, w in worth.items() if n in clear]


def _headroom(names: Iterable[str]) -> list[Weighted]:
    return [(name, Quantity.HEADROOM, 1) for name in names]


def _times(terms: Iterable[Term], factor: float) -> list[Weighted]:
    return [(each.unit, each.quantity, each.coefficient * factor) for each in terms]


def _unzipped(entries: Sequence[tuple[int, int, float]]) -> tuple[Indices, Indices, Floats]:
    rows, others, weights = map(np.array, zip(*entries, strict=True))
    return rows, others, weights[:, None]


def _of_units(weights: object, units: Indices) -> Floats:
    """Weights are one for all, or else by unit and period."""
    found = np.asarray(weights)
    return found[..., units, :] if found.ndim else found
