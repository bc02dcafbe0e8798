"""A schedule's figures as they are published, and how a recorded decision is compared."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache

from ntem_common.comparison import unequal, within
from ntem_common.events import Event
from ntem_common.events.dispatch import EquationResult, LineState, Reason, Status, SystemState
from ntem_common.events.standing import Zone
from ntem_common.market.money import cents, rounded
from ntem_dispatch_engine.rules.central import security
from ntem_dispatch_engine.rules.central.checker import PLACES, ROUNDING_MW, Audit, violation
from ntem_dispatch_engine.rules.central.horizon import IntervalConditions
from ntem_dispatch_engine.rules.central.problem import Problem, Schedule
from ntem_dispatch_engine.rules.central.reasons import reasons
from ntem_dispatch_engine.rules.central.reserves import enablement

FROM_THE_SOLVER = {"marginal_price", "marginal_value"}
LEEWAY = Decimal("0.01")
"""Sums of floats may round to the next cent on another machine."""


@lru_cache(maxsize=1024)
def megawatts(mw: float) -> Decimal:
    return rounded(Decimal(mw), PLACES)


def dollars(amount: float) -> Decimal:
    return cents(Decimal(amount))


def logged_reasons(conditions: IntervalConditions, audit: Audit, t: int) -> dict[str, Reason]:
    """An override's reason comes first, then an approved test, then what the schedule shows."""
    tests = conditions.day.restrictions.under_test(conditions.slot.interval)
    ordered = {name: order.reason for name, order in conditions.overrides.items()}
    return reasons(audit, t) | dict.fromkeys(tests, Reason.TEST) | ordered


def system_state(conditions: IntervalConditions, audit: Audit, t: int) -> SystemState:
    prices, shortfalls, reserve = (
        audit.schedule.prices,
        audit.shortfalls_mw(t),
        enablement(audit, t),
    )
    limit_mw, without_batteries_mw = conditions.limits_mw
    return SystemState(
        demand_mw=conditions.expected_mw(Zone.DARWIN) + conditions.expected_mw(Zone.KATHERINE),
        unserved_mw=megawatts(sum(max(mw, 0) for mw in shortfalls)),
        surplus_mw=megawatts(sum(max(-mw, 0) for mw in shortfalls)),
        marginal_price=dollars(prices.darwin[t]) if prices else None,
        reserve_mw=megawatts(reserve.reserve_mw),
        reserve_required_mw=megawatts(reserve.required_mw),
        line=LineState(
            in_service=not conditions.islanded,
            northward_mw=megawatts(audit.schedule.northward_mw[t]),
            limit_mw=limit_mw,
            limit_without_batteries_mw=without_batteries_mw,
            battery_available_mw=conditions.darwin_batteries_mw,
        ),
        equations=tuple(_equations(audit, t)),
    )


def _equations(audit: Audit, t: int) -> Iterator[EquationResult]:
    def result(name: str, value: float, limit: float, worth: float, broken: bool) -> EquationResult:
        held = Status.BINDING if abs(value - limit) <= ROUNDING_MW else Status.SLACK
        return EquationResult(
            name=name,
            status=Status.VIOLATED if broken else held,
            value=megawatts(value),
            limit=megawatts(limit),
            marginal_value=dollars(worth),
        )

    prices, period = audit.schedule.prices, audit.problem.periods[t]
    for number, equation in enumerate(audit.problem.equations):
        if t in equation.limits:
            value, worth = audit.value(equation, t), prices.equations[number][t] if prices else 0
            broken = violation(equation, t, value) > 0
            yield result(equation.name, value, equation.limits[t], abs(worth), broken)
    flow, spread = (
        audit.schedule.northward_mw[t],
        prices.darwin[t] - prices.south[t] if prices else 0,
    )
    for name, sign, limit in (
        (security.LINE_NORTHWARD, 1, period.northward_limit_mw),
        (security.LINE_SOUTHWARD, -1, period.southward_limit_mw),
    ):
        yield result(name, sign * flow, limit, max(sign * spread, 0), broken=False)


def recorded_schedule(
    problem: Problem,
    on: Mapping[str, Sequence[bool]],
    mw: Mapping[str, Sequence[Decimal]],
    states: Sequence[SystemState],
) -> Audit:
    """What was published, against the problem that it answered. A unit left out is off."""
    idle = [False] * len(problem.periods)
    schedule = Schedule(
        {u.name: on.get(u.name, idle) if u.commits else [True] * len(idle) for u in problem.units},
        {u.name: list(map(float, mw.get(u.name, idle))) for u in problem.units},
        [float(state.line.northward_mw) for state in states],
    )
    return Audit(problem, schedule)


def disagreements(published: Sequence[Event], implied: Sequence[Event]) -> Iterator[str]:
    """Where a decision's events differ from those that its own schedule implies."""
    if list(map(type, published)) != list(map(type, implied)):
        yield f"published {len(published)} events that are not the {len(implied)} due"
        return
    for old, new in zip(published, implied, strict=True):
        for path, was, due in unequal(type(old).__name__, old, new):
            if path.rpartition(".")[2] not in FROM_THE_SOLVER and not within(LEEWAY, was, due):
                yield f"{path}: published {was}, but the schedule implies {due}"
