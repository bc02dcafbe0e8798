"""Why each unit runs as it does (Functional Specification 4.4).

Anything but energy means that security holds the unit on, up or down, so that it is logged as
constrained and cannot set the Balancing Price.
"""

from collections.abc import Iterator
from math import inf

from ntem_common.events.dispatch import Quantity, Reason
from ntem_dispatch_engine.rules.central.checker import ROUNDING_MW, Audit, Course, violation
from ntem_dispatch_engine.rules.central.problem import Cover, Equation

CENT = 0.01
PER_MW_OF_OUTPUT = {Quantity.OUTPUT: 1, Quantity.FOOTROOM: 1, Quantity.HEADROOM: -1}


def reasons(audit: Audit, t: int) -> dict[str, Reason]:
    """For the units that security affects in a period."""
    running = [
        course for course in audit.courses.values() if course.on[t] and course.unit.offers[t].max_mw
    ]
    dearest = max((_last_cost(course, t) for course in running), default=-inf)
    dearest = inf if max(audit.shortfalls_mw(t)) > 0 else dearest
    cheapest = min((_next_cost(course, t) for course in running), default=inf)
    found = {
        course.unit.name: _reason(audit, course, t, cheapest, dearest)
        for course in running
        if course.mw[t] > 0
    }
    return {name: reason for name, reason in found.items() if reason}


def _reason(audit: Audit, course: Course, t: int, cheapest: float, dearest: float) -> Reason | None:
    """A turbine that runs out of merit to feed steam is held up: its own cost is not marginal."""
    name, moved = course.unit.name, _out_of_merit(audit, course, t, cheapest, dearest)
    cycles = (each for each in audit.problem.cycles if name in each.turbines and t in each.periods)
    fed = [audit.courses[each.steam] for each in cycles]
    feeds_the_least = fed and moved is Reason.ENERGY and all(_at_minimum(e, t) for e in fed)
    held = _held_on(audit, course, t) if _at_minimum(course, t) or feeds_the_least else None
    return Reason.SECURITY if fed and (held or moved) is Reason.ENERGY else held or moved


def _at_minimum(course: Course, t: int) -> bool:
    return course.mw[t] <= course.unit.offers[t].min_mw + ROUNDING_MW


def _last_cost(course: Course, t: int) -> float:
    """What it would save by the last MW that it could give up."""
    offer = course.unit.offers[t]
    bands = offer.between(max(offer.min_mw, 0), course.mw[t] - ROUNDING_MW)
    return max((cost for _, cost in bands), default=-inf)


def _next_cost(course: Course, t: int) -> float:
    if course.unit.storage:
        return inf
    bands = course.unit.offers[t].between(course.mw[t] + ROUNDING_MW, course.ceiling_mw(t))
    return min((cost for _, cost in bands), default=inf)


def _out_of_merit(
    audit: Audit, course: Course, t: int, cheapest: float, dearest: float
) -> Reason | None:
    """It runs while cheaper plant is spare, or is spare while dearer plant runs."""
    prices = audit.schedule.prices
    pushes = prices and list(_pushes(audit, course, t))
    if not prices or not pushes:
        return None
    up, down = max(pushes), min(pushes)
    if up[0] > CENT and _last_cost(course, t) > max(prices.darwin[t], cheapest) + CENT:
        return up[1]
    if down[0] < -CENT and _next_cost(course, t) < min(prices.darwin[t], dearest) - CENT:
        return down[1]
    return None


def _pushes(audit: Audit, course: Course, t: int) -> Iterator[tuple[float, Reason]]:
    """What each binding limit adds to the worth of the unit's output, in $/MWh."""
    prices, unit = audit.schedule.prices, course.unit
    assert prices
    if unit.south:
        premium = prices.south[t] - prices.darwin[t]
        yield premium, Reason.NETWORK_SUPPORT if premium > 0 else Reason.SECURITY
    for equation, duals in zip(audit.problem.equations, prices.equations, strict=True):
        if dual := duals.get(t):
            yield dual * _per_mw(equation, course), equation.reason
    if unit.name in prices.headroom:
        for_room, for_risk = prices.headroom[unit.name][t], prices.exposure[unit.name][t]
        yield -for_room - for_risk, Reason.RESERVE if for_room > CENT else Reason.SECURITY


def _per_mw(equation: Equation, course: Course) -> float:
    own, flow = (equation.by_unit.get(name, ()) for name in (course.unit.name, None))
    by_output = sum(term.coefficient * PER_MW_OF_OUTPUT.get(term.quantity, 0) for term in own)
    return by_output + course.unit.south * sum(term.coefficient for term in flow)


def _held_on(audit: Audit, course: Course, t: int) -> Reason | None:
    """It can go no lower, and some limit would be broken if others took over its output."""
    unit, mw, period = course.unit, course.mw[t], audit.problem.periods[t]
    if not unit.commits:
        return None
    others = [
        each for each in audit.courses.values() if each is not course and not each.unit.storage
    ]

    def spare_mw(among: list[Course]) -> float:
        return sum([each.quantities[Quantity.HEADROOM][t] for each in among])

    import_room_mw = audit.schedule.northward_mw[t] + period.southward_limit_mw
    if unit.south and mw > import_room_mw + spare_mw([each for each in others if each.unit.south]):
        return Reason.NETWORK_SUPPORT
    needed_for_energy = mw > spare_mw(others)
    for equation in audit.problem.equations:
        incidental = equation.reason is Reason.RESERVE or equation.violation_cost == inf
        if t not in equation.limits or (incidental and needed_for_energy):
            continue
        if own := equation.by_unit.get(unit.name):
            value = audit.value(equation, t)
            without = value - sum([audit.term(term, t) for term in own])
            without -= mw * any(term.quantity is Quantity.HEADROOM for term in own)
            if violation(equation, t, without) > violation(equation, t, value):
                return equation.reason
    for cover in audit.problem.covers:
        if t not in cover.periods or (cover.reason is Reason.RESERVE and needed_for_energy):
            continue
        if -_margin_without(audit, cover, unit.name, t) > audit.lacking_mw(cover, t) + ROUNDING_MW:
            return cover.reason
    return None


def _margin_without(audit: Audit, cover: Cover, name: str, t: int) -> float:
    """Among the needs that the unit helps to answer, the least that would be left."""
    mw = audit.courses[name].mw[t]
    return min(
        (
            each.margin_mw
            - mw
            - each.by_unit[name]
            - sum([audit.term(term, t) for term in each.need.relief if term.unit == name])
            for each in audit.answers(cover, t)
            if each.by_unit.get(name, 0) > ROUNDING_MW
        ),
        default=inf,
    )
