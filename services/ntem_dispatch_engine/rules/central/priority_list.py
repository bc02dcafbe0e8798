"""A schedule without an optimiser: the cheapest units first, within what plant can do."""

from collections.abc import Collection, Mapping, Sequence
from math import inf
from operator import le

from ntem_common.events.dispatch import Quantity, Sense
from ntem_dispatch_engine.rules.central.checker import Course
from ntem_dispatch_engine.rules.central.problem import (
    TOLERANCE_MW,
    Cover,
    Problem,
    Schedule,
    State,
    Unit,
)


def lawful(unit: Unit, wanted: Sequence[bool]) -> list[bool]:
    """The wanted commitment, but for where availability, times or ramps forbid it."""
    if not unit.commits:
        return [True] * len(unit.offers)
    on = unit.before.on if unit.before else None
    since = -max(unit.before.held_for, 1) if unit.before else 0
    least_mw = unit.before.mw if unit.before else 0.0
    commitment = []
    for t, (offer, wish) in enumerate(zip(unit.offers, wanted, strict=True)):
        terms, free = unit.offers[max(since, 0)], since == 0 and not unit.before
        if not offer.max_mw or offer.must_run:
            wish = offer.must_run
        elif on:
            stop_mw = min(offer.stop_mw, unit.offers[max(t - 1, 0)].min_mw + offer.ramp_down_mw)
            held = not free and t - since < terms.min_run
            too_high = least_mw > stop_mw + 1e-6
            if t - since < terms.max_run:
                wish = wish or held or too_high
            else:
                wish = too_high and offer.overrun_cost > 0
        elif on is not None:
            rested = free or t - since >= terms.min_down
            wish = wish and rested and offer.can_start and offer.start_mw >= offer.min_mw
        since = since if wish == on else t
        least_mw = max(offer.min_mw, least_mw - offer.ramp_down_mw if on else 0.0)
        commitment.append(on := bool(wish))
    return commitment


def at_least_output(unit: Unit, on: Sequence[bool], hours: float) -> Course:
    """As ready to stop as it can be. If this course has a fault, so has any with its commitment."""
    mw: list[float] = []
    for _ in on:
        mw.append(_range_mw(unit, on, mw, inf)[0])
    return Course(unit, on, mw, hours)


def at_most_output_mw(unit: Unit, on: Sequence[bool]) -> list[float]:
    mw: list[float] = []
    for ceiling_mw in ceilings_mw(unit, on):
        mw.append(_range_mw(unit, on, mw, ceiling_mw)[1])
    return mw


def commit(problem: Problem) -> Schedule:
    """Take units by cost at full load, while a period lacks the capacity or inertia they bring.

    Steam comes last, on turbines that run anyway. Where it has to run, so do they.
    """
    periods = range(len(problem.periods))
    on = {unit.name: lawful(unit, [False] * len(periods)) for unit in problem.units}
    steam = {cycle.steam for cycle in problem.cycles}
    feeding = {name for cycle in problem.cycles if any(on[cycle.steam]) for name in cycle.turbines}
    on |= {u.name: lawful(u, [True] * len(periods)) for u in problem.units if u.name in feeding}
    for unit in sorted(problem.units, key=lambda each: (each.name in steam, _full_load_cost(each))):
        if unit.name in feeding:
            continue
        fed_mw = _fed_mw(problem, unit, on)
        wishes = (_needed(problem, on, unit, t) for t in periods)
        wanted = lawful(
            unit, [e and fed_mw[t] >= unit.offers[t].min_mw for t, e in enumerate(wishes)]
        )
        course = at_least_output(unit, wanted, problem.hours)
        if not any(course.faults()) and all(map(le, course.mw, fed_mw)):
            on[unit.name] = wanted
    return dispatch(problem, on)


def _fed_mw(problem: Problem, unit: Unit, on: Mapping[str, Sequence[bool]]) -> list[float]:
    """The most that its turbines could feed it, by period. Only steam has a limit."""
    fed_mw = [inf] * len(problem.periods)
    for cycle in (each for each in problem.cycles if each.steam == unit.name):
        most = [at_most_output_mw(u, on[u.name]) for u in problem.units if u.name in cycle.turbines]
        for t in cycle.periods:
            fed_mw[t] = cycle.ratio * sum(mw[t] for mw in most)
    return fed_mw


def _full_load_cost(unit: Unit) -> float:
    best = max(unit.offers, key=lambda offer: offer.max_mw)
    return best.hourly_cost(best.max_mw) / best.max_mw if best.max_mw else inf


def _needed(problem: Problem, on: Mapping[str, Sequence[bool]], unit: Unit, t: int) -> bool:
    period = problem.periods[t]
    running = {
        u.name: u for u in problem.units if u is not unit and on[u.name][t] and not u.storage
    }
    reserve_mw = 0.0
    for equation in problem.equations:
        if t in equation.limits and equation.sense is Sense.AT_LEAST:
            quantities = {term.quantity for term in equation.terms}
            if Quantity.HEADROOM in quantities:
                reserve_mw = max(reserve_mw, equation.limits[t])
            elif quantities == {Quantity.ONLINE} and any(
                e.unit == unit.name for e in equation.terms
            ):
                online = sum(term.coefficient for term in equation.terms if term.unit in running)
                if online < equation.limits[t]:
                    return True
    if any(_helps(problem, cover, running, unit, t) for cover in problem.covers):
        return True
    darwin_mw, south_mw = _capacity_mw(running.values(), t)
    export_mw = south_mw - period.south_mw
    if unit.south and export_mw < -period.southward_limit_mw:
        return True
    if unit.south and export_mw >= period.northward_limit_mw:
        return False
    flow_mw = max(min(export_mw, period.northward_limit_mw), -period.southward_limit_mw)
    return darwin_mw + flow_mw < period.darwin_mw + reserve_mw


def _capacity_mw(units: Collection[Unit], t: int) -> tuple[float, float]:
    """In Darwin, and in the south."""
    darwin_mw, south_mw = (
        sum(each.offers[t].max_mw for each in units if each.south == south)
        for south in (False, True)
    )
    return darwin_mw, south_mw


def _helps(problem: Problem, cover: Cover, running: Mapping[str, Unit], unit: Unit, t: int) -> bool:
    """Whether a loss would leave too little capacity in a place that the unit can reach."""
    if t not in cover.periods or unit.name not in cover.holders:
        return False
    period = problem.periods[t]
    steam = {cycle.steam for cycle in problem.cycles}
    for need in (each for each in cover.needs if unit.name not in each.lost):
        left = [each for name, each in running.items() if name not in need.lost | steam]
        darwin_mw, south_mw = _capacity_mw(left, t)
        near_mw, far_mw = darwin_mw - period.darwin_mw, south_mw - period.south_mw
        line_mw = period.northward_limit_mw
        if need.south:
            near_mw, far_mw, line_mw = far_mw, near_mw, period.southward_limit_mw
        if need.loss and not need.unit:
            far_mw = 0.0
        short = near_mw + min(far_mw, line_mw) < need.minimum_mw + cover.regulating_mw
        if short and (unit.south == need.south or far_mw < line_mw):
            return True
    return False


def dispatch(problem: Problem, on: Mapping[str, Sequence[bool]]) -> Schedule:
    """Load running units in order of cost, within their ramps and the line. Batteries rest."""
    ceilings = {unit.name: ceilings_mw(unit, on[unit.name]) for unit in problem.units}
    mw: dict[str, list[float]] = {unit.name: [] for unit in problem.units}
    floors = _keep_steam_fed(problem, on, ceilings)
    flows = []
    for t, period in enumerate(problem.periods):
        bands: list[tuple[float, int, float]] = []
        cycles = {cycle.steam: cycle for cycle in problem.cycles if t in cycle.periods}
        for i, unit in enumerate(problem.units):
            low, high = _range_mw(unit, on[unit.name], mw[unit.name], ceilings[unit.name][t])
            low = max(low, min(floors[unit.name][t], high))
            mw[unit.name].append(low)
            bands += ((cost, i, width) for width, cost in unit.offers[t].between(low, high))
        short = {
            south: demand_mw - sum(mw[u.name][t] for u in problem.units if u.south == south)
            for south, demand_mw in ((False, period.darwin_mw), (True, period.south_mw))
        }
        export_limit = {False: period.southward_limit_mw, True: period.northward_limit_mw}
        for _, i, width in sorted(bands, key=lambda e: (problem.units[e[1]].name in cycles, e)):
            south = problem.units[i].south
            if cycle := cycles.get(problem.units[i].name):
                fed_mw = cycle.ratio * sum(mw[name][t] for name in cycle.turbines)
                width = min(width, fed_mw - mw[cycle.steam][t])
            export_mw = max(min(short[not south], export_limit[south]), -export_limit[not south])
            if (taken := min(width, short[south] + export_mw)) > TOLERANCE_MW / 10:
                mw[problem.units[i].name][t] += taken
                short[south] -= taken
        flows.append(max(min(-short[True], export_limit[True]), -export_limit[False]))
    return Schedule(on, mw, flows)


def _keep_steam_fed(
    problem: Problem, on: Mapping[str, Sequence[bool]], ceilings: dict[str, list[float]]
) -> dict[str, list[float]]:
    """Floors for turbines, to feed the least that steam can give; it stays a ramp from that."""
    units = {unit.name: unit for unit in problem.units}
    floors = {name: [0.0] * len(problem.periods) for name in units}
    for cycle in problem.cycles:
        steam = units[cycle.steam]
        least_mw, fed_mw = at_least_output(steam, on[steam.name], 0).mw, _fed_mw(problem, steam, on)
        for t in reversed(range(1, len(least_mw))):
            most_mw = least_mw[t] + steam.offers[t].ramp_down_mw
            ceilings[steam.name][t - 1] = min(ceilings[steam.name][t - 1], most_mw)
        for name in cycle.turbines:
            own, full_mw = floors[name], at_most_output_mw(units[name], on[name])
            for t in cycle.periods:
                own[t] = max(own[t], full_mw[t] * least_mw[t] / (fed_mw[t] or inf))
            for t in reversed(range(1, len(own))):
                own[t - 1] = max(own[t - 1], own[t] - units[name].offers[t].ramp_up_mw)
    return floors


def ceilings_mw(unit: Unit, on: Sequence[bool]) -> list[float]:
    """The most in each period from which the unit can still make its next stop."""
    ceilings, allowed = [], inf
    for t in reversed(range(len(on))):
        offer = unit.offers[t]
        ceilings.append(ceiling := min(offer.max_mw, allowed))
        rest_mw = unit.offers[max(t - 1, 0)].min_mw
        allowed = (ceiling if on[t] else rest_mw) + offer.ramp_down_mw
        allowed = allowed if on[t] else min(allowed, offer.stop_mw)
    return ceilings[::-1]


def _range_mw(
    unit: Unit, on: Sequence[bool], so_far_mw: Sequence[float], ceiling_mw: float
) -> tuple[float, float]:
    t = len(so_far_mw)
    offer, before = unit.offers[t], unit.before
    if not on[t] or unit.storage:
        return 0.0, 0.0
    if t:
        before = State(on[t - 1], 1, so_far_mw[-1])
    if before is None:
        return offer.min_mw, ceiling_mw
    if not before.on:
        return offer.min_mw, min(ceiling_mw, offer.start_mw, offer.min_mw + offer.ramp_up_mw)
    low = max(offer.min_mw, before.mw - offer.ramp_down_mw)
    return low, min(ceiling_mw, before.mw + offer.ramp_up_mw)
