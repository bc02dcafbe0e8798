"""Constraint equations over one lineup, and the shifts of output that satisfy them.

A merit order has no optimiser, so that it replays exactly. Output moves from one unit to another,
the cheapest relief first, and never so as to break another equation or the line's limit.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_DOWN, ROUND_UP, Decimal
from itertools import product
from operator import itemgetter
from typing import NamedTuple

from ntem_common.events.dispatch import (
    ConstraintEquation,
    EquationResult,
    Quantity,
    Reason,
    Sense,
    Status,
    Term,
)
from ntem_common.market.money import ZERO, cents, rounded
from ntem_dispatch_engine.rules.merit_order.conditions import Policy
from ntem_dispatch_engine.rules.merit_order.energy import Step, Steps, fill, steps_by_unit
from ntem_dispatch_engine.rules.merit_order.lineup import Lineup
from ntem_dispatch_engine.rules.reach import Bottleneck

ONE = Decimal(1)
WATT_MW = Decimal("0.000001")
TOLERANCE = Decimal("0.001")

Output = Mapping[str, Decimal]


@dataclass(frozen=True)
class Bound:
    """One side of an equation, as a weighted sum of outputs that may not pass `most`."""

    name: str
    weights: Output
    most: Decimal

    def excess(self, output: Output) -> Decimal:
        return sum((weight * output[unit] for unit, weight in self.weights.items()), -self.most)

    def relief(self, down: Step, up: Step) -> Decimal:
        """What the sum loses for each MW that moves from one unit to the other."""
        return self.weights.get(down.unit, ZERO) - self.weights.get(up.unit, ZERO)


class Shift(NamedTuple):
    down: str
    up: str
    mw: Decimal
    price: Decimal
    """For each unit of relief."""


@dataclass(frozen=True)
class Shared:
    """Demand shared among a lineup, as far within the equations as it can be."""

    mw: dict[str, Decimal]
    results: tuple[EquationResult, ...]
    held: dict[str, Reason]
    """The units that an equation has moved up or down from their place in the merit order."""

    @property
    def violated(self) -> list[EquationResult]:
        return [each for each in self.results if each.status is Status.VIOLATED]

    @property
    def violation(self) -> Decimal:
        return sum((abs(each.value - each.limit) for each in self.violated), ZERO)


def shared(lineup: Lineup, policy: Policy) -> Shared:
    system = lineup.conditions
    steps = steps_by_unit(lineup, policy)
    by_price = fill(lineup, steps, system.line_limit_mw)
    if not lineup.equations:
        return Shared(by_price, (), {})
    bounds = [b for name, each in lineup.equations.items() for b in _bounds(name, each, lineup)]
    guards = [*bounds, *_line_bounds(lineup)]
    output, prices = dict(by_price), dict[str, Decimal]()
    for bound in bounds:
        while shift := _cheapest_shift(bound, guards, lineup, steps, output):
            output[shift.down] -= shift.mw
            output[shift.up] += shift.mw
            prices[bound.name] = shift.price
    held = {
        unit: system.equations[bound.name].reason
        for bound in bounds
        if bound.name in prices and bound.name in system.equations
        for unit, weight in bound.weights.items()
        if weight and output[unit] != by_price[unit]
    }
    results = (
        _result(name, each, lineup, output, prices.get(name, ZERO))
        for name, each in lineup.equations.items()
    )
    shown = (e for e in results if e.name in system.equations or e.status is Status.VIOLATED)
    return Shared(output, tuple(shown), held)


def bottlenecks(lineup: Lineup, output: Output, south: bool) -> Iterator[Bottleneck[Decimal]]:
    """The invoked equations, as they bear on more output for a loss in one zone."""
    for name, equation in lineup.conditions.equations.items():
        pressing = [e for e in equation.terms if e.unit is None or e.quantity is Quantity.OUTPUT]
        slopes, _ = _linear(pressing, lineup)
        by_loss = south * sum(term.coefficient for term in pressing if term.unit is None)
        signs = {Sense.AT_MOST: [1], Sense.AT_LEAST: [-1], Sense.EQUAL: [1, -1]}[equation.sense]
        for sign, bound in zip(signs, _bounds(name, equation, lineup), strict=True):
            weights = {unit: sign * (slope - by_loss) for unit, slope in slopes.items()}
            behind = {unit: weight for unit, weight in weights.items() if weight > 0}
            yield Bottleneck(behind, max(-bound.excess(output), ZERO))


def _cheapest_shift(
    bound: Bound, guards: Sequence[Bound], lineup: Lineup, steps: Steps, output: Output
) -> Shift | None:
    if (excess := bound.excess(output)) <= 0:
        return None
    room = [(guard, max(-guard.excess(output), ZERO)) for guard in guards]
    pairs = [
        ((up.price - down.price) / relief, relief, down, up)
        for down, up in product(*_margins(lineup, steps, output))
        if (relief := bound.relief(down, up)) > 0
    ]
    for price, relief, down, up in sorted(pairs, key=itemgetter(0)):
        allowed = (
            (left / -added).quantize(WATT_MW, ROUND_DOWN)
            for guard, left in room
            if (added := guard.relief(down, up)) < 0
        )
        needed_mw = (excess / relief).quantize(WATT_MW, ROUND_UP)
        if mw := min(down.mw, up.mw, needed_mw, *allowed):
            return Shift(down.unit, up.unit, mw, price)
    return None


def _margins(lineup: Lineup, steps: Steps, output: Output) -> tuple[list[Step], list[Step]]:
    """What each unit would give up, last in the merit order first; and what it would take on."""
    last, following = [], []
    for name, own in steps.items():
        above_mw, below = output[name] - lineup.ranges[name].low_mw, None
        for step in own:
            if above_mw < step.mw:
                following.append(Step(*step[:-1], step.mw - above_mw))
                below = Step(*step[:-1], above_mw) if above_mw > 0 else below
                break
            above_mw, below = above_mw - step.mw, step
        last += [below] if below else []
    return sorted(last, reverse=True), sorted(following)


def _linear(terms: Sequence[Term], lineup: Lineup) -> tuple[dict[str, Decimal], Decimal]:
    """The terms as a weight on each unit's output, and a constant. One that is off adds nothing."""
    weights, constant = dict.fromkeys(lineup.ranges, ZERO), ZERO
    for term in terms:
        if term.unit is None:
            for plant in lineup.plants:
                weights[plant.name] += term.coefficient * plant.south
            constant -= term.coefficient * lineup.conditions.south_mw
        elif limits := lineup.ranges.get(term.unit):
            slope, offset = {
                Quantity.OUTPUT: (ONE, ZERO),
                Quantity.ONLINE: (ZERO, ONE),
                Quantity.HEADROOM: (-ONE, limits.high_mw),
                Quantity.FOOTROOM: (ONE, -limits.low_mw),
            }[term.quantity]
            weights[term.unit] += term.coefficient * slope
            constant += term.coefficient * offset
    return weights, constant


def _bounds(name: str, equation: ConstraintEquation, lineup: Lineup) -> Iterator[Bound]:
    weights, constant = _linear(equation.terms, lineup)
    if equation.sense is not Sense.AT_LEAST:
        yield Bound(name, weights, equation.limit - constant)
    if equation.sense is not Sense.AT_MOST:
        yield Bound(name, {unit: -w for unit, w in weights.items()}, constant - equation.limit)


def _line_bounds(lineup: Lineup) -> Iterator[Bound]:
    system = lineup.conditions
    for south, demand_mw in ((False, system.darwin_mw), (True, system.south_mw)):
        zone = {plant.name: ONE for plant in lineup.plants if plant.south == south}
        yield Bound("line", zone, demand_mw + system.line_limit_mw)


def _result(
    name: str, equation: ConstraintEquation, lineup: Lineup, output: Output, price: Decimal
) -> EquationResult:
    weights, constant = _linear(equation.terms, lineup)
    excess = max(bound.excess(output) for bound in _bounds(name, equation, lineup))
    status = Status.VIOLATED if excess > 0 else Status.SLACK
    status = Status.BINDING if abs(excess) <= TOLERANCE else status
    return EquationResult(
        name=name,
        status=status,
        value=rounded(sum((w * output[unit] for unit, w in weights.items()), constant), 3),
        limit=equation.limit,
        marginal_value=cents(price if status is Status.BINDING else ZERO),
    )
