"""Instructions in merit order: each interval is decided at its start, from what has run."""

from collections.abc import Iterator, Mapping

from ntem_common.events.dispatch import (
    Action,
    DispatchInstructed,
    Instruction,
    InstructionOverridden,
    Reason,
)
from ntem_common.market.money import ZERO
from ntem_dispatch_engine.rules.merit_order.conditions import Past
from ntem_dispatch_engine.rules.merit_order.market_day import MarketDay
from ntem_dispatch_engine.rules.merit_order.schedule import Dispatch


def overrides_in(market: MarketDay, interval: int) -> tuple[InstructionOverridden, ...]:
    return tuple(market.restrictions.overrides(interval).values())


def instructed_past(issued: Mapping[int, DispatchInstructed]) -> Past:
    past = Past()
    for interval in sorted(issued):
        past = past.then(interval, [e.unit for e in issued[interval].instructions if e.mw > 0])
    return past


def unit_instructions(
    done: Dispatch, running: frozenset[str], known: bool
) -> Iterator[Instruction]:
    """They start nothing unless what ran just before is known, as it is not after a gap."""
    for unit in sorted({*done.mw, *running}):
        if unit not in done.mw:
            yield Instruction(unit=unit, action=Action.STOP, mw=ZERO, reason=Reason.ENERGY)
        else:
            yield Instruction(
                unit=unit,
                action=Action.START if known and unit not in running else Action.RUN,
                mw=done.mw[unit],
                reason=done.constrained.get(unit, Reason.ENERGY),
            )
