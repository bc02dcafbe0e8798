"""What raise reserve must cover under `largest-unit` (Functional Specification 4.2.4).

A unit's loss is answered by the other units, and the line's by Darwin's, MW for MW. Only in the
standing minimum, which is delivered to Darwin, does a battery count at its weight. The greatest
shortfall among the needs is the one that is priced.

An equation whose violation costs less than the reserve behind it is worth does not make units
start. The shortfall is reported all the same.

While the line is out, Katherine has no relief. No reserve is held for a southward flow.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence

from ntem_common.events.dispatch import Quantity, Reason
from ntem_common.events.standing import Technology, UnitRegistered, Zone
from ntem_common.parameters.dispatch import DispatchParameters
from ntem_dispatch_engine.rules.central.problem import Cover, Cycle, Need, Term
from ntem_dispatch_engine.rules.central.security import ISLAND_RAISE, RAISE, holds_reserve

NORTHWARD_FLOW = Term(None, Quantity.LINE_FLOW)


def covers(
    units: Collection[UnitRegistered],
    parameters: DispatchParameters,
    islanded: bool,
    periods: Sequence[int],
    cycles: Collection[Cycle] = (),
) -> Iterator[Cover]:
    """One for the whole system; or, while the line is out, one for each end of it."""
    south = [unit for unit in units if unit.zone is Zone.KATHERINE]
    darwin = [unit for unit in units if unit.zone is Zone.DARWIN]
    main, cost = darwin if islanded else units, float(parameters.reserve_shortfall_cost)

    def holders(among: Iterable[UnitRegistered]) -> dict[str, float]:
        fast = {Technology.BATTERY: float(parameters.fast_response_weight)}
        return {e.unit: fast.get(e.technology, 1.0) for e in among if holds_reserve(e, cycles)}

    relief, relief_mw = _relief(main, parameters)
    needs = [Need(minimum_mw=float(parameters.spinning_reserve_mw))]
    needs += (each for unit in main for each in _losses(unit, cycles, relief, relief_mw))
    if south and not islanded:
        cut_off = frozenset(unit.unit for unit in south)
        relief, relief_mw = _relief(darwin, parameters)
        needs.append(Need(None, (NORTHWARD_FLOW,), 0.0, cut_off, False, relief, relief_mw))
    yield Cover(
        RAISE, periods, holders(main), (*needs,), float(parameters.regulating_reserve_mw), cost
    )
    if islanded:
        needs = [Need(minimum_mw=float(parameters.island_reserve_mw), south=True)]
        needs += (each for unit in south for each in _losses(unit, cycles, (), 0.0))
        local = dict.fromkeys(holders(south), 1.0)
        yield Cover(ISLAND_RAISE, periods, local, (*needs,), 0.0, cost, Reason.NETWORK_SUPPORT)


def _relief(
    units: Iterable[UnitRegistered], parameters: DispatchParameters
) -> tuple[tuple[Term, ...], float]:
    """So much for each frame unit on line, counted from the fewest that are allowed."""
    each_mw = float(parameters.reserve_relief_per_frame_mw)
    terms = tuple(Term(unit.unit, Quantity.ONLINE, each_mw) for unit in units if unit.frame)
    return terms, -each_mw * parameters.min_frame_units


def _losses(
    unit: UnitRegistered, cycles: Iterable[Cycle], relief: tuple[Term, ...], relief_mw: float
) -> Iterator[Need]:
    """A turbine takes with it any steam that the others cannot feed. The greater loss counts."""
    name, south, own = unit.unit, unit.zone is Zone.KATHERINE, Term(unit.unit)
    unfed = [
        term
        for cycle in cycles
        if name in cycle.turbines
        for term in cycle.equation.terms
        if term.unit != name
    ]
    for loss in [(own,), (own, *unfed)] if unfed else [(own,)]:
        yield Need(name, loss, 0.0, frozenset({name}), south, relief, relief_mw)
