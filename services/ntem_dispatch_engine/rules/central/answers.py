"""The checker's view of raise reserve: in one period, what could answer each need."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ntem_common.events.dispatch import Quantity, Sense
from ntem_dispatch_engine.rules.central.problem import Cover, Need, Problem, Procurement, Term
from ntem_dispatch_engine.rules.reach import Bottleneck, reachable, tight


@dataclass(frozen=True, slots=True)
class Answer:
    need: Need
    wanted_mw: float
    """The loss, or the standing minimum."""
    relief_mw: float
    reserve_mw: float
    """What can reach the load, less what is kept for regulation."""
    by_unit: Mapping[str, float]

    @property
    def margin_mw(self) -> float:
        return self.reserve_mw + self.relief_mw - self.wanted_mw


@dataclass(frozen=True)
class Snapshot:
    """A schedule in one period."""

    problem: Problem
    t: int
    term: Callable[[Term, int], float]
    headroom: Mapping[str, float]
    _bottlenecks: dict[bool, list[Bottleneck[float]]] = field(default_factory=dict, init=False)

    def answers(self, cover: Cover, holders: Sequence[str] = ()) -> Iterator[Answer]:
        """Where reserve must compete to get through, the holders go in the order given."""
        rooms = {name: mw for name in holders or cover.holders if (mw := self.headroom[name])}
        behind = {
            south: {name for each in tight(rooms, self.bottlenecks(south)) for name in each.weights}
            for south in (False, True)
        }
        found: dict[object, dict[str, float]] = {}
        for need in cover.needs:
            worth = {} if need.loss else cover.holders
            # A unit that is behind nothing can be lost without changing what the others can give.
            gone = need.lost & behind[need.south]
            if (key := (need.south, gone, not worth)) not in found:
                others = {name: mw for name, mw in rooms.items() if name not in gone}
                found[key] = reachable(others, self.bottlenecks(need.south), worth)
            by_unit = found[key].copy()
            for name in need.lost:
                by_unit.pop(name, None)
            reserve_mw = sum(by_unit.values())
            reserve_mw += sum([(each - 1) * by_unit.get(name, 0) for name, each in worth.items()])
            wanted_mw = need.minimum_mw + self._total(need.loss)
            relief_mw = need.relief_mw + self._total(need.relief)
            yield Answer(need, wanted_mw, relief_mw, reserve_mw - cover.regulating_mw, by_unit)

    def enablement_cost(self, procurement: Procurement) -> float:
        """Dollars an hour for its minimum: contracts while they are the cheaper, then the rest."""
        left_mw, otherwise = procurement.minimum_mw, procurement.uncontracted_cost
        rooms, limits = dict(self.headroom), self.bottlenecks(south=False)
        spare, dollars = [each.room for each in limits], 0.0
        for contract in sorted(procurement.contracts, key=lambda each: each.price / each.weight):
            if contract.price > otherwise * contract.weight:
                break
            weights = [each.weights.get(contract.unit, 0) for each in limits]
            through = (room / weight for room, weight in zip(spare, weights, strict=True) if weight)
            mw = min(left_mw / contract.weight, contract.mw, rooms[contract.unit], *through)
            spare = [room - weight * mw for room, weight in zip(spare, weights, strict=True)]
            rooms[contract.unit] -= mw
            left_mw, dollars = left_mw - mw * contract.weight, dollars + mw * contract.price
        return dollars + left_mw * otherwise

    def bottlenecks(self, south: bool) -> list[Bottleneck[float]]:
        """Between reserve and a loss in one zone. No credit is given for what the loss frees."""
        if south not in self._bottlenecks:
            self._bottlenecks[south] = list(self._between(south))
        return self._bottlenecks[south]

    def _between(self, south: bool) -> Iterator[Bottleneck[float]]:
        period, flow = self.problem.periods[self.t], self._total([Term(None)])
        far = [unit.name for unit in self.problem.units if unit.south != south]
        room_mw = period.southward_limit_mw + flow if south else period.northward_limit_mw - flow
        yield Bottleneck(dict.fromkeys(far, 1.0), max(room_mw, 0.0))
        for equation in self.problem.equations:
            pressing = [
                e for e in equation.terms if e.unit is None or e.quantity is Quantity.OUTPUT
            ]
            if self.t not in equation.limits or not pressing:
                continue
            slopes: dict[str, float] = {}
            for term in pressing:
                slope = -term.coefficient if south and term.unit is None else term.coefficient
                for name in [term.unit] if term.unit else far:
                    slopes[name] = slopes.get(name, 0.0) + slope
            slack = equation.limits[self.t] - self._total(equation.terms)
            for sign, exempt in ((1, Sense.AT_LEAST), (-1, Sense.AT_MOST)):
                if equation.sense is not exempt:
                    weights = {
                        name: sign * each for name, each in slopes.items() if sign * each > 0
                    }
                    yield Bottleneck(weights, max(sign * slack, 0.0))

    def _total(self, terms: Sequence[Term]) -> float:
        return sum([self.term(term, self.t) for term in terms])
