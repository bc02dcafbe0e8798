"""Starting and stopping units where no shift of output can satisfy a constraint equation.

Equations are met in turn, and their `violation_cost` is not used. So several that share units may
be met at more than the least cost, or not all met.
"""

from collections.abc import Iterator
from dataclasses import replace

from ntem_common.events.dispatch import ConstraintEquation, Reason
from ntem_dispatch_engine.rules.merit_order.conditions import OfferedUnit
from ntem_dispatch_engine.rules.merit_order.equations import Shared, shared
from ntem_dispatch_engine.rules.merit_order.fast_start import FastStarts
from ntem_dispatch_engine.rules.merit_order.lineup import Lineup
from ntem_dispatch_engine.rules.merit_order.off_loading import off_load_order


def within_equations(lineup: Lineup, fast_starts: FastStarts) -> tuple[Lineup, Shared]:
    """No change may leave the system less secure, so an equation can remain violated."""
    output, held_on = shared(lineup, fast_starts.policy), dict[str, Reason]()
    while output.violated and (change := _next_change(lineup, output, fast_starts)):
        started = [plant for plant in change[0].plants if plant.name not in lineup.on]
        for broken in output.violated:
            if equation := lineup.conditions.equations.get(broken.name):
                held_on |= {e.name: equation.reason for e in started if _names(equation, e)}
        lineup, output = change
    return lineup, replace(output, held=held_on | output.held)


def _names(equation: ConstraintEquation, plant: OfferedUnit) -> bool:
    """The line's flow is made of the southern units' output."""
    return any(term.unit == plant.name if term.unit else plant.south for term in equation.terms)


def _next_change(
    lineup: Lineup, output: Shared, fast_starts: FastStarts
) -> tuple[Lineup, Shared] | None:
    for trial in _trials(lineup, fast_starts):
        if trial.as_secure_as(lineup) and trial.surplus_mw <= lineup.surplus_mw:
            outcome = shared(trial, fast_starts.policy)
            if outcome.violation < output.violation:
                return trial, outcome
    return None


def _trials(lineup: Lineup, fast_starts: FastStarts) -> Iterator[Lineup]:
    """Each start in merit order; then each stop, with others started in the unit's place."""
    yield from (block.added_to(lineup) for block in fast_starts.merit_order(lineup))
    stoppable = [block.plant for block in fast_starts.stopping_order(lineup) if not block.band3]
    for plant in (*stoppable, *off_load_order(lineup, fast_starts.policy, fast_starts.past)):
        others = {name: each for name, each in lineup.conditions.plants.items() if each != plant}
        without = replace(lineup.conditions, plants=others)
        yield fast_starts.secured(replace(lineup.stopping(plant.name), conditions=without))
