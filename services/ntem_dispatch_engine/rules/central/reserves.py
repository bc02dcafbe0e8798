"""Which units are enabled for reserve: each requirement is shared pro rata to the room for it."""

from collections import defaultdict
from dataclasses import dataclass

from ntem_common.events.dispatch import Quantity
from ntem_dispatch_engine.rules.central import security
from ntem_dispatch_engine.rules.central.checker import Audit
from ntem_dispatch_engine.rules.central.problem import Equation

Shares = defaultdict[str, float]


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

    def share(name: str, taken: Shares) -> tuple[Shares, float, float]:
        return _share(audit, in_force[name], t, taken) if name in in_force else (none(), 0, 0)

    def none() -> Shares:
        return defaultdict(float)

    up, down = (
        share(name, none())[0] for name in (security.REGULATING_UP, security.REGULATING_DOWN)
    )
    raise_mw, reserve_mw, required_mw = share(security.RAISE, up)
    raise_mw.update(share(security.ISLAND_RAISE, none())[0])
    regulating = defaultdict(float, {name: (up[name] + down[name]) / 2 for name in [*up]})
    return Enablement(raise_mw, share(security.LOWER, down)[0], regulating, reserve_mw, required_mw)


def _share(audit: Audit, equation: Equation, t: int, taken: Shares) -> tuple[Shares, float, float]:
    """Each unit's share, the room that there is, and the room that is required."""
    rooms: dict[str, float] = {}
    held, required = 0.0, equation.limits[t]
    for term in equation.terms:
        if term.unit is None or term.quantity is Quantity.ONLINE:
            required -= audit.term(term, t)
        else:
            room = audit.courses[term.unit].quantity(term.quantity, t)
            rooms[term.unit] = max(room - taken[term.unit], 0.0)
            held += term.coefficient * room
    # The equation's limit includes regulation, which has been served.
    held, required = (max(each - sum(taken.values()), 0.0) for each in (held, required))
    used = min(required / held, 1.0) if held else 0.0
    return defaultdict(float, {name: room * used for name, room in rooms.items()}), held, required
