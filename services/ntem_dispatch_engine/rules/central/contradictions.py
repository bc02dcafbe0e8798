"""Lawful limits that leave a unit no course at all, and which of them gives way.

Every limit on the system as a whole has a price. So there is a schedule if each unit has a course.

A unit that becomes, or ceases to be, a battery or solar overnight is left out until that day's own
run. The run lists that, and any run limit that gives way, in `broken`.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from ntem_common.events.dispatch import Limit
from ntem_dispatch_engine.rules.central.checker import Audit, Course
from ntem_dispatch_engine.rules.central.plant import UNAVAILABLE
from ntem_dispatch_engine.rules.central.priority_list import at_least_output, lawful
from ntem_dispatch_engine.rules.central.problem import Problem, Unit


def reconciled(problem: Problem, overrun_cost: float) -> Problem:
    """The same problem wherever a unit's limits agree."""
    units = (_reconciled(unit, problem.hours, overrun_cost) for unit in problem.units)
    return replace(problem, units=tuple(units))


def _reconciled(unit: Unit, hours: float, overrun_cost: float) -> Unit:
    """A run limit gives way first, for no longer than the unit needs to come off."""
    if unit.rebuilt_at is not None:
        kept, later = unit.offers[: unit.rebuilt_at], unit.offers[unit.rebuilt_at :]
        offers = (*kept, *(UNAVAILABLE for _ in later))
        unit = replace(unit, offers=offers, left_out_from=unit.rebuilt_at)
    if not any(_quietest(unit, hours).faults()):
        return unit
    eased = [replace(offer, overrun_cost=overrun_cost) for offer in unit.offers]
    needed = _quietest(replace(unit, offers=tuple(eased)), hours).overruns
    offers = tuple(eased[t] if t in needed else offer for t, offer in enumerate(unit.offers))
    return replace(unit, offers=offers)


def _quietest(unit: Unit, hours: float) -> Course:
    """It runs as little as it may."""
    return at_least_output(unit, lawful(unit, [False] * len(unit.offers)), hours)


def broken_limits(audit: Audit) -> Iterator[tuple[str, Limit, range]]:
    """Each unit and limit, with the periods in which the schedule does not keep to it."""
    periods = range(len(audit.problem.periods))
    for name, course in audit.courses.items():
        for over, run in groupby(periods, course.overruns.__contains__):
            if over:
                first, *rest = run
                yield name, Limit.MAX_RUN, range(first, first + len(rest) + 1)
        if course.unit.left_out_from is not None:
            yield name, Limit.AVAILABILITY, periods[course.unit.left_out_from :]
