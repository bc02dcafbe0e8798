"""Instructions in merit order: each interval is decided at its start, from what has run."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from functools import partial

from ntem_common.events.dispatch import (
    Action,
    DispatchInstructed,
    Instruction,
    InstructionOverridden,
    Reason,
)
from ntem_common.market.money import ZERO
from ntem_common.market.unit_offers import SelfCommitment
from ntem_dispatch_engine.rules.merit_order.conditions import Charge, Conditions, Past
from ntem_dispatch_engine.rules.merit_order.market_day import MarketDay
from ntem_dispatch_engine.rules.merit_order.schedule import Dispatch


def overrides_in(market: MarketDay, interval: int) -> tuple[InstructionOverridden, ...]:
    return tuple(market.restrictions.overrides(interval).values())


def instructed_past(issued: Mapping[int, DispatchInstructed]) -> Past:
    past = Past()
    for interval in sorted(issued):
        past = past.then(interval, [e.unit for e in issued[interval].instructions if e.mw > 0])
    if issued and (last := issued[max(issued)]).system:
        mw = {each.unit: each.mw for each in last.instructions}
        stored = last.system.stored_mwh.items()
        past = past.leaving({name: Charge(mwh, mw.get(name, ZERO)) for name, mwh in stored})
    return past


def part_way(
    day: Sequence[Conditions], past: Past, current: DispatchInstructed, left: timedelta
) -> tuple[list[Conditions], Past]:
    """For an interval that is reissued: its starts and stops are made, and less of it is left."""
    first, *later = day
    ramping_up = {
        name
        for name, plant in first.plants.items()
        if isinstance(plant.terms, SelfCommitment) and name not in past.running
    }
    running = {each.unit for each in current.instructions if each.mw > 0} - ramping_up
    shortened = replace(first, notice=min(first.notice, left))
    return [shortened, *later], past.then(first.interval, running)


def unit_instructions(
    done: Dispatch, running: frozenset[str], known: bool, named: Collection[str] = ()
) -> Iterator[Instruction]:
    """They start nothing unless what ran just before is known, as it is not after a gap.

    `named` are the units of a version that these replace, which must each be told something.
    """
    charging = {name: each.mw for name, each in done.charges.items() if each.mw < 0}
    for unit in sorted({*done.mw, *running, *named, *charging}):
        stored_mwh = done.charges[unit].stored_mwh if unit in done.charges else None
        order = partial(Instruction, unit=unit, reason=Reason.ENERGY, stored_mwh=stored_mwh)
        if unit in charging:
            yield order(action=Action.RUN, mw=charging[unit])
        elif unit not in done.mw:
            yield order(action=Action.STOP, mw=ZERO)
        else:
            yield order(
                action=Action.START if known and unit not in running else Action.RUN,
                mw=done.mw[unit],
                reason=done.constrained.get(unit, Reason.ENERGY),
            )
