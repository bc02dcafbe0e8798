"""Sharing demand among the committed units, by price (2020 paper, sections 4 to 6)."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import chain, count
from typing import NamedTuple

from ntem_common.market.money import ZERO
from ntem_dispatch_engine.rules.merit_order.conditions import OfferedUnit, Policy
from ntem_dispatch_engine.rules.merit_order.lineup import Lineup, Range


class Step(NamedTuple):
    """A slice of one unit's range. Steps sort into the merit order."""

    price: Decimal
    round: int
    rank: int
    unit: str
    mw: Decimal


Steps = Mapping[str, Sequence[Step]]


def share(lineup: Lineup, policy: Policy, line_limit_mw: Decimal) -> dict[str, Decimal]:
    return fill(lineup, steps_by_unit(lineup, policy), line_limit_mw)


def steps_by_unit(lineup: Lineup, policy: Policy) -> Steps:
    return {e.name: list(steps_of(e, lineup.ranges[e.name], policy)) for e in lineup.plants}


def fill(lineup: Lineup, steps: Steps, line_limit_mw: Decimal) -> dict[str, Decimal]:
    """Minimum loads first, then each step in turn, as far as the line lets it be delivered."""
    system = lineup.conditions
    output = {name: low for name, (low, _) in lineup.ranges.items()}
    wanted_mw = system.demand_mw - sum(output.values())
    room_mw = {False: system.darwin_mw + line_limit_mw, True: system.south_mw + line_limit_mw}
    for plant in lineup.plants:
        room_mw[plant.south] -= output[plant.name]
    for step in sorted(chain(*steps.values())):
        south = system.plants[step.unit].south
        taken_mw = max(min(step.mw, wanted_mw, room_mw[south]), ZERO)
        output[step.unit] += taken_mw
        wanted_mw -= taken_mw
        room_mw[south] -= taken_mw
    return output


def steps_of(plant: OfferedUnit, limits: Range, policy: Policy) -> Iterator[Step]:
    """Whole bands until 2020. From then 5 MW steps, so that a tie goes round its units."""
    terms, rank = plant.terms, policy.day_rank(plant)
    band2_top_mw = terms.band1_mw + terms.band2_mw
    for band, bottom_mw, top_mw in (
        (2, min(terms.band1_mw, limits.low_mw), min(band2_top_mw, limits.high_mw)),
        (3, band2_top_mw, limits.high_mw),
    ):
        width_mw = policy.parameters.tie_step_mw if policy.rules.shared_ties else top_mw
        for turn in count():
            if (from_mw := bottom_mw + turn * width_mw) >= top_mw:
                break
            mw = min(from_mw + width_mw, top_mw) - max(from_mw, limits.low_mw)
            if mw > 0:
                yield Step(terms.price(band), turn, rank, plant.name, mw)
