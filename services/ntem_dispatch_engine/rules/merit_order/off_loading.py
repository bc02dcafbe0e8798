"""Taking self-committed units off when demand cannot take their minimum load.

Generator Offer Procedure 9.5, and the 2020 paper, sections 5 and 6, for ties.
"""

from collections.abc import Iterator
from dataclasses import replace

from ntem_common.market.unit_offers import SelfCommitment
from ntem_dispatch_engine.rules.merit_order.conditions import OfferedUnit, Past, Policy
from ntem_dispatch_engine.rules.merit_order.fast_start import FastStarts
from ntem_dispatch_engine.rules.merit_order.lineup import Lineup

OPEN_CYCLE = "a"


def relieved(lineup: Lineup, fast_starts: FastStarts) -> Lineup:
    """Shed the surplus with reserve intact if that can be done, and otherwise at its expense."""
    while lineup.surplus_mw:
        trials = list(_lighter(lineup, fast_starts))
        secure = next((each for each in trials if each.as_secure_as(lineup)), None)
        lighter = secure or next(_balanced(lineup, trials, fast_starts), None)
        if lighter is None:
            break
        lineup = lighter
    return lineup


def _lighter(lineup: Lineup, fast_starts: FastStarts) -> Iterator[Lineup]:
    """Each single step that would lessen the surplus, in the order in which it is preferred.

    A unit that has gone to open cycle comes off only after every other.
    """
    steps = [block.taken_from(lineup) for block in fast_starts.stopping_order(lineup)]
    order = off_load_order(lineup, fast_starts.policy, fast_starts.past)
    for plant in order:
        if not _order(plant).endswith(OPEN_CYCLE):
            steps.append(lineup.stopping(plant.name))
        elif plant.name not in lineup.open_cycle:
            steps.append(replace(lineup, open_cycle=lineup.open_cycle | {plant.name}))
    steps += [lineup.stopping(plant.name) for plant in order if _order(plant).endswith(OPEN_CYCLE)]
    return (step for step in steps if step.surplus_mw < lineup.surplus_mw)


def _balanced(lineup: Lineup, trials: list[Lineup], fast_starts: FastStarts) -> Iterator[Lineup]:
    """The steps after which demand is still met, with a smaller unit started if need be."""
    for trial in trials:
        refilled = fast_starts.meeting(trial, lambda each: each.energy_short_mw)
        if (
            refilled.surplus_mw < lineup.surplus_mw
            and refilled.energy_short_mw <= lineup.energy_short_mw
            and refilled.frames_short <= lineup.frames_short
        ):
            yield refilled


def off_load_order(lineup: Lineup, policy: Policy, past: Past) -> list[OfferedUnit]:
    """Open cycle before closed; then the generator with least priority; then its own order.

    From 2020 the first unit off is the first back. So those that are already off head the list,
    the last to have gone at the very top.
    """
    plants = sorted(
        (
            plant
            for plant in lineup.plants
            if isinstance(plant.terms, SelfCommitment) and plant.terms.band1_mw
            if not plant.must_run
        ),
        key=lambda plant: (_place(plant)[0], -policy.period_rank(plant), _place(plant), plant.name),
    )
    if not policy.rules.shared_ties:
        return plants
    interval = lineup.conditions.interval
    off_since = {
        plant.name: since
        for plant in plants
        if plant.name not in past.running and (since := _due_since(plant, past)) < interval
    }
    already_off = sorted(
        (plant for plant in plants if plant.name in off_since), key=lambda p: off_since[p.name]
    )
    return [*reversed(already_off), *(plant for plant in plants if plant.name not in off_since)]


def _due_since(plant: OfferedUnit, past: Past) -> int:
    """Since when a unit that is not running should have been."""
    assert isinstance(plant.terms, SelfCommitment)
    known = (past.stopped.get(plant.name), plant.terms.sync_interval)
    return max((interval for interval in known if interval is not None), default=1)


def _order(plant: OfferedUnit) -> str:
    return (isinstance(plant.terms, SelfCommitment) and plant.terms.offload_order) or ""


def _place(plant: OfferedUnit) -> tuple[bool, int, str]:
    """A to Z, then AA; after all of those, 1, 2 and so on."""
    order = _order(plant)
    number = order.removesuffix(OPEN_CYCLE)
    if number.isdigit():
        return True, int(number), order
    return False, len(order), order
