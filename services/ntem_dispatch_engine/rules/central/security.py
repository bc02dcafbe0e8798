"""What keeps the power system secure, as equations (Functional Specification 3.7.2 and 4.2.4).

`inertia` needs `min_frame_units` on line. `regulating_raise` and `regulating_lower` need
`regulating_reserve_mw` each way, on units that can regulate. `contingency_raise` and
`contingency_lower` need their reserve beyond that. `katherine_raise` applies while the line is out.
The line's own limits are reported as `line_northward` and `line_southward`.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from decimal import Decimal

from ntem_common.events.dispatch import ConstraintSetDefined, Quantity, Reason, Sense
from ntem_common.events.standing import Technology, UnitRegistered, Zone
from ntem_common.market.money import ZERO
from ntem_common.parameters.dispatch import DispatchParameters
from ntem_dispatch_engine.rules.central.problem import Cycle, Equation, Term

INERTIA = "inertia"
RAISE = "contingency_raise"
LOWER = "contingency_lower"
REGULATING_UP = "regulating_raise"
REGULATING_DOWN = "regulating_lower"
ISLAND_RAISE = "katherine_raise"
LINE_NORTHWARD = "line_northward"
LINE_SOUTHWARD = "line_southward"

WITHOUT_RESERVE = (Technology.SOLAR, Technology.DEMAND_RESPONSE)


def northward_limit_mw(parameters: DispatchParameters, batteries_mw: Iterable[Decimal]) -> Decimal:
    """Darwin's batteries let more flow north (Functional Specification 4.5)."""
    return parameters.line_limit_mw + parameters.line_limit_per_battery_mw * sum(batteries_mw, ZERO)


def holds_reserve(unit: UnitRegistered, cycles: Iterable[Cycle] = ()) -> bool:
    """Steam only follows its turbines."""
    return unit.technology not in WITHOUT_RESERVE and all(unit.unit != e.steam for e in cycles)


def system_normal(
    units: Collection[UnitRegistered],
    parameters: DispatchParameters,
    islanded: bool,
    periods: Sequence[int],
    cycles: Collection[Cycle] = (),
    covered: bool = False,
) -> Iterator[Equation]:
    """Inertia and reserve. While Katherine is islanded, its units secure only Katherine.

    Where raise reserve is `covered`, it is left to `contingencies`.
    """

    def at_least(name: str, limit: Decimal | int, terms: Iterable[Term]) -> Equation:
        reason = {INERTIA: Reason.INERTIA, ISLAND_RAISE: Reason.NETWORK_SUPPORT}.get(name)
        cost = parameters.reserve_shortfall_cost
        cost = parameters.inertia_shortfall_cost if name == INERTIA else cost
        limits = dict.fromkeys(periods, float(limit))
        return Equation(
            name, (*terms,), Sense.AT_LEAST, limits, float(cost), reason or Reason.RESERVE
        )

    def each(among: Iterable[UnitRegistered], quantity: Quantity, weight: Decimal) -> list[Term]:
        return [Term(unit.unit, quantity, float(weight)) for unit in among]

    one, relief_mw = Decimal(1), parameters.reserve_relief_per_frame_mw
    island = [unit for unit in units if islanded and unit.zone is Zone.KATHERINE]
    frames = [unit for unit in units if unit.frame and unit not in island]
    holders = [unit for unit in units if holds_reserve(unit, cycles)]
    main = [unit for unit in holders if unit not in island]
    batteries = [unit for unit in main if unit.technology is Technology.BATTERY]
    spinning = [unit for unit in main if unit.technology is not Technology.BATTERY]
    regulators = [unit for unit in main if unit.can_regulate]
    regulating_mw = parameters.regulating_reserve_mw

    if parameters.min_frame_units:
        yield at_least(INERTIA, parameters.min_frame_units, each(frames, Quantity.ONLINE, one))
    if parameters.spinning_reserve_mw and not covered:
        yield at_least(
            RAISE,
            parameters.spinning_reserve_mw + regulating_mw + relief_mw * parameters.min_frame_units,
            each(spinning, Quantity.HEADROOM, one)
            + each(batteries, Quantity.HEADROOM, parameters.fast_response_weight)
            + each(frames, Quantity.ONLINE, relief_mw),
        )
    if lower_mw := parameters.lower_reserve_mw:
        yield at_least(LOWER, lower_mw + regulating_mw, each(main, Quantity.FOOTROOM, one))
    if regulating_mw:
        yield at_least(REGULATING_UP, regulating_mw, each(regulators, Quantity.HEADROOM, one))
        yield at_least(REGULATING_DOWN, regulating_mw, each(regulators, Quantity.FOOTROOM, one))
    if islanded and parameters.island_reserve_mw and not covered:
        local = each((unit for unit in holders if unit in island), Quantity.HEADROOM, one)
        yield at_least(ISLAND_RAISE, parameters.island_reserve_mw, local)


def invoked(
    defined: ConstraintSetDefined, parameters: DispatchParameters, periods: Sequence[int]
) -> Iterator[Equation]:
    for each in defined.equations:
        yield Equation(
            f"{defined.name}/{each.name}",
            tuple(Term(term.unit, term.quantity, float(term.coefficient)) for term in each.terms),
            each.sense,
            dict.fromkeys(periods, float(each.limit)),
            float(each.violation_cost or parameters.constraint_violation_cost),
            each.reason,
        )


def battery_override(
    unit: str, limits: dict[int, float], parameters: DispatchParameters
) -> Equation:
    """A battery may be too full or too empty to obey, so its override is priced, not forced."""
    cost = float(parameters.constraint_violation_cost)
    return Equation(f"override:{unit}", (Term(unit),), Sense.EQUAL, limits, cost)
