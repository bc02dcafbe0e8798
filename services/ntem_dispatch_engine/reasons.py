"""Why each unit runs as scheduled, and the price that the schedule implies."""

from ntem_common.events.dispatch import Reason
from ntem_dispatch_engine.problem import HOURS, TOLERANCE_MW, Problem, Schedule, Unit


def reason(problem: Problem, schedule: Schedule, unit: Unit, t: int) -> Reason:
    """Anything but energy means that security holds the unit away from where cost would put it."""
    running = [each for each in problem.units if schedule.on[each.name][t]]
    south_mw = sum(schedule.mw[each.name][t] for each in running if each.south)
    if unit.south and abs(south_mw - problem.south_mw[t]) > problem.line_limit_mw - TOLERANCE_MW:
        return Reason.SECURITY
    if schedule.mw[unit.name][t] > unit.offers[t].min_mw + TOLERANCE_MW:
        return Reason.ENERGY
    if unit.frame and sum(each.frame for each in running) <= problem.min_frame_units:
        return Reason.INERTIA
    spare_mw = sum(
        each.offers[t].max_mw - schedule.mw[each.name][t]
        for each in running
        if each.holds_reserve and each is not unit
    )
    if 0 <= spare_mw - unit.offers[t].min_mw < problem.reserve_mw:
        return Reason.RESERVE
    return Reason.ENERGY


def forecast_cost(unit: Unit, schedule: Schedule, t: int) -> float:
    """The unit's variable cost at its scheduled output, plus its start spread over its run."""
    on, output = schedule.on[unit.name], schedule.mw[unit.name]
    first = next((i + 1 for i in range(t, -1, -1) if not on[i]), 0)
    last = next((i for i in range(t, len(on)) if not on[i]), len(on))
    start_cost = unit.offers[first].start_cost if first or unit.on_for == 0 else 0.0
    *_, (_, variable_cost) = unit.offers[t].between(0.0, output[t] - TOLERANCE_MW / 2)
    return variable_cost + start_cost / (HOURS * sum(output[first:last]))
