"""A schedule's figures as they are published, and how a recorded decision is compared.

Replay checks a recorded schedule's feasibility and cost, and does not solve again.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import lru_cache
from math import inf

from ntem_common.comparison import unequal, within
from ntem_common.events import Event
from ntem_common.events.dispatch import (
    EquationResult,
    LineState,
    Quantity,
    Reason,
    Security,
    Status,
    SystemState,
    WorstContingency,
)
from ntem_common.events.standing import Zone
from ntem_common.market.combined_cycles import steam_without_turbines
from ntem_common.market.money import cents, rounded
from ntem_dispatch_engine.rules.central import security
from ntem_dispatch_engine.rules.central.answers import Answer
from ntem_dispatch_engine.rules.central.checker import PLACES, ROUNDING_MW, Audit, violation
from ntem_dispatch_engine.rules.central.horizon import IntervalConditions
from ntem_dispatch_engine.rules.central.problem import Problem, Schedule
from ntem_dispatch_engine.rules.central.reasons import reasons
from ntem_dispatch_engine.rules.central.reserves import raise_reserve_mw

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
    prices, shortfalls = audit.schedule.prices, audit.shortfalls_mw(t)
    reserve_mw, required_mw = raise_reserve_mw(audit, t)
    limit_mw, without_batteries_mw = conditions.limits_mw
    return SystemState(
        demand_mw=conditions.expected_mw(Zone.DARWIN) + conditions.expected_mw(Zone.KATHERINE),
        unserved_mw=megawatts(sum(max(mw, 0) for mw in shortfalls)),
        surplus_mw=megawatts(sum(max(-mw, 0) for mw in shortfalls)),
        marginal_price=dollars(prices.darwin[t]) if prices else None,
        reserve_mw=megawatts(reserve_mw),
        reserve_required_mw=megawatts(required_mw),
        line=LineState(
            in_service=not conditions.islanded,
            northward_mw=megawatts(audit.schedule.northward_mw[t]),
            limit_mw=limit_mw,
            limit_without_batteries_mw=without_batteries_mw,
            battery_available_mw=conditions.darwin_batteries_mw,
        ),
        equations=tuple(_equations(audit, t)),
        security=security_of(audit, t),
        steam_without_turbines=steam_without_turbines(conditions.day.register),
    )


def security_of(audit: Audit, t: int) -> Security | None:
    if not (covers := [each for each in audit.problem.covers if t in each.periods]):
        return None
    worst = _worst(each for cover in covers for each in audit.answers(cover, t))
    lacking = [(audit.lacking_mw(each, t), each.shortfall_cost) for each in covers]
    holders = (audit.courses[name] for name in covers[0].holders)
    local_mw = sum(each.quantity(Quantity.HEADROOM, t) for each in holders if each.unit.south)
    return Security(
        worst=worst
        and WorstContingency(
            unit=worst.need.unit,
            loss_mw=megawatts(worst.wanted_mw),
            reserve_mw=megawatts(worst.reserve_mw),
            relief_mw=megawatts(worst.relief_mw),
            margin_mw=megawatts(_settled(worst.margin_mw)),
        ),
        shortfall_mw=megawatts(sum(mw for mw, _ in lacking)),
        shortfall_cost=dollars(sum(mw * cost for mw, cost in lacking) * audit.problem.hours),
        katherine_at_risk_mw=megawatts(max(-audit.schedule.northward_mw[t] - local_mw, 0)),
    )


def _worst(answers: Iterable[Answer]) -> Answer | None:
    """Of equal margins, the greater loss; and then the first by name."""
    return min(
        (each for each in answers if each.need.loss and each.wanted_mw > ROUNDING_MW),
        key=lambda e: (round(e.margin_mw, PLACES), -round(e.wanted_mw, PLACES), e.need.unit or ""),
        default=None,
    )


def _settled(margin_mw: float) -> float:
    """A margin that is below zero only by the rounding of outputs is zero."""
    return 0.0 if -ROUNDING_MW <= margin_mw < 0 else margin_mw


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
        if t in equation.limits and equation.violation_cost < inf:  # Steam's is a trait of plant.
            value, worth = audit.value(equation, t), prices.equations[number][t] if prices else 0
            broken = violation(equation, t, value) > 0
            yield result(equation.name, value, equation.limits[t], abs(worth), broken)
    for number, cover in enumerate(audit.problem.covers):
        if t in cover.periods:
            tightest = min(audit.answers(cover, t), key=lambda each: round(each.margin_mw, PLACES))
            held, wanted = tightest.reserve_mw + tightest.relief_mw, tightest.wanted_mw
            worth = prices.covers[number][t] if prices else 0
            yield result(cover.name, held, wanted, worth, audit.lacking_mw(cover, t) > 0)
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
