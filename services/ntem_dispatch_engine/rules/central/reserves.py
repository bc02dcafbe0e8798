"""Which units are enabled for reserve (Functional Specification 4.3.1).

Each requirement goes to contracts in order of price, and what is left is shared pro rata to the
room for it.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from ntem_common.events.dispatch import Quantity
from ntem_dispatch_engine.rules.central import security
from ntem_dispatch_engine.rules.central.checker import Audit
from ntem_dispatch_engine.rules.central.problem import Contract, Cover, Equation, Procurement

Shares = defaultdict[str, float]

NO_CONTRACTS = Procurement((), (), 0.0, 0.0)


@dataclass(frozen=True)
class Enablement:
    raise_mw: Shares
    lower_mw: Shares
    regulating_mw: Shares
    """The mean of a unit's shares upward and downward."""
    reserve_mw: float
    """Contingency raise reserve held, a battery's at its weight."""
    required_mw: float


def enablement(audit: Audit, t: int) -> Enablement:
    """Regulation is served first, and contingency reserve from the room that is left."""
    in_force = {each.name: each for each in audit.problem.equations if t in each.limits}
    covers = [each for each in audit.problem.covers if t in each.periods]
    bought = next((e for e in audit.problem.procurements if t in e.periods), NO_CONTRACTS)

    def share(
        name: str,
        contracts: Sequence[Contract],
        taken: Mapping[str, float],
        within: Mapping[str, float] | None = None,
    ) -> tuple[Shares, float, float]:
        if name not in in_force:
            return defaultdict(float), 0, 0
        return _share(audit, in_force[name], t, taken, contracts, within)

    reach = audit.answers(covers[0], t)[0].by_unit if covers else None
    up = share(security.REGULATING_UP, bought.regulating, {}, reach)[0]
    down = share(security.REGULATING_DOWN, bought.regulating, {})[0]
    raise_mw, *held = share(security.RAISE, bought.contracts, up)
    raise_mw.update(share(security.ISLAND_RAISE, bought.contracts, {})[0])
    for cover in covers:
        _enable_for(audit, cover, t, up, bought.contracts, raise_mw)
    regulating = defaultdict(float, {name: (up[name] + down[name]) / 2 for name in [*up, *down]})
    lower_mw = share(security.LOWER, bought.lower, down)[0]
    return Enablement(raise_mw, lower_mw, regulating, *(_covered_mw(audit, t) or held))


def raise_reserve_mw(audit: Audit, t: int) -> tuple[float, float]:
    """What is held, and what is required."""
    if found := _covered_mw(audit, t):
        return found
    enabled = enablement(audit, t)
    return enabled.reserve_mw, enabled.required_mw


def _covered_mw(audit: Audit, t: int) -> tuple[float, float] | None:
    """The reserve that can reach Darwin, and how much there would be with no margin left."""
    cover = next((each for each in audit.problem.covers if t in each.periods), None)
    if cover is None:
        return None
    standing, *_ = answers = audit.answers(cover, t)
    held_mw = standing.reserve_mw
    # A southern loss waits on the line, not on Darwin's total, so it counts only when it is short.
    margins = (each.margin_mw for each in answers if not each.need.south or each.margin_mw < 0)
    required_mw = held_mw - min(margins)
    if not audit.lacking_mw(cover, t):
        held_mw = max(held_mw, required_mw)  # They may differ by the rounding of outputs.
    return max(held_mw, 0.0), required_mw


def _enable_for(
    audit: Audit,
    cover: Cover,
    t: int,
    taken: Mapping[str, float],
    contracts: Sequence[Contract],
    enabled: Shares,
) -> None:
    """For each need in turn, the greatest first, more is enabled until it is met."""
    holders = [name for name in (each.unit for each in contracts) if name in cover.holders]
    answers = audit.snapshot(t).answers(cover, list(dict.fromkeys([*holders, *cover.holders])))
    for each in sorted(answers, key=lambda e: (e.need.south, e.relief_mw - e.wanted_mw)):
        rooms = {name: max(mw - taken.get(name, 0), 0) for name, mw in each.by_unit.items()}
        worth = {} if each.need.loss else cover.holders
        _top_up(enabled, each.wanted_mw - each.relief_mw, rooms, worth, contracts)


def _top_up(
    enabled: Shares,
    wanted_mw: float,
    rooms: Mapping[str, float],
    worth: Mapping[str, float],
    contracts: Sequence[Contract],
) -> None:
    def counted(mw: Mapping[str, float]) -> float:
        return sum(worth.get(name, 1) * each for name, each in mw.items())

    for tier in _tiers(rooms, contracts):
        left_mw = wanted_mw - counted({name: min(enabled[name], mw) for name, mw in rooms.items()})
        more = {name: mw - enabled[name] for name, mw in tier.items() if mw > enabled[name]}
        if left_mw > 0 and more:
            used = min(left_mw / counted(more), 1.0)
            enabled.update({name: enabled[name] + mw * used for name, mw in more.items()})


def _tiers(
    rooms: Mapping[str, float], contracts: Sequence[Contract]
) -> Iterator[Mapping[str, float]]:
    """How far each unit may be enabled at each price in turn, and at last without a contract."""
    agreed: dict[str, float] = defaultdict(float)
    for _, alike in groupby(contracts, lambda each: each.price):
        for each in alike:
            agreed[each.unit] += each.mw
        yield {name: min(mw, rooms.get(name, 0)) for name, mw in agreed.items()}
    yield rooms


def _share(
    audit: Audit,
    equation: Equation,
    t: int,
    taken: Mapping[str, float],
    contracts: Sequence[Contract],
    within: Mapping[str, float] | None,
) -> tuple[Shares, float, float]:
    """Each unit's share, the room that there is, and the room that is required."""
    rooms: dict[str, float] = {}
    worth: dict[str, float] = {}
    held, required = 0.0, equation.limits[t]
    for term in equation.terms:
        if term.unit is None or term.quantity is Quantity.ONLINE:
            required -= audit.term(term, t)
        else:
            room = audit.courses[term.unit].quantity(term.quantity, t)
            rooms[term.unit] = max(room - taken.get(term.unit, 0), 0.0)
            worth[term.unit] = term.coefficient
            held += term.coefficient * room
    # The equation's limit includes regulation, which has been served.
    held, required = (max(each - sum(taken.values()), 0.0) for each in (held, required))
    shares: Shares = defaultdict(float)
    if within is not None:
        reaching = {name: min(mw, within.get(name, 0)) for name, mw in rooms.items()}
        _top_up(shares, required, reaching, worth, contracts)
    if within is not None or contracts:
        _top_up(shares, required, rooms, worth, contracts)
    elif held:
        shares.update({name: room * min(required / held, 1.0) for name, room in rooms.items()})
    return shares, held, required
