"""Real-time dispatch in merit order: each interval is decided at its start, from what has run."""

from collections.abc import Iterator, Mapping
from datetime import date
from itertools import takewhile

from ntem_common.events import Event
from ntem_common.events.dispatch import (
    Action,
    DispatchInstructed,
    DispatchLogged,
    Instruction,
    InstructionOverridden,
    Reason,
)
from ntem_common.market_time import (
    DAY,
    INTERVALS,
    INTERVALS_PER_DAY,
    interval_of,
    interval_start,
)
from ntem_common.money import ZERO
from ntem_common.offer_book import OfferBook
from ntem_common.runtime import History, Now
from ntem_dispatch_engine.logbook import log_lines
from ntem_dispatch_engine.merit_order.conditions import Past
from ntem_dispatch_engine.merit_order.market_day import MarketDay
from ntem_dispatch_engine.merit_order.pre_dispatch import system_state
from ntem_dispatch_engine.merit_order.schedule import Dispatch, schedule


def instruct(history: History, day: date, now: Now) -> Iterator[Event]:
    """Every accepted Revised Offer counts, whether or not pre-dispatch was published again."""
    market = MarketDay.of(history, day)
    if not market or not market.scheduled:
        return
    issued = _by_interval(history, day)
    first, under_way = len(issued) + 1, interval_of(day, now.time)
    if under_way in issued and issued[under_way].overrides != _overrides(market, under_way):
        first = under_way
    due = list(takewhile(lambda i: now.reached(interval_start(day, i)), INTERVALS[first - 1 :]))
    if not due:
        return
    earlier = {i - INTERVALS_PER_DAY: each for i, each in _by_interval(history, day - DAY).items()}
    earlier |= {interval: each for interval, each in issued.items() if interval < first}
    past, log = _past(earlier), history.by_key(DispatchLogged, day)
    outlook = INTERVALS[first - 1 : due[-1] + market.policy.short_run_intervals]
    plan = schedule(market.conditions(OfferBook.of(market.register), outlook), market.policy, past)
    running = past.running if earlier else None
    for interval, done in zip(due, plan, strict=False):
        instructed = DispatchInstructed(
            day=day,
            interval=interval,
            instructions=tuple(_instructions(done, running)),
            overrides=_overrides(market, interval),
            system=system_state(market, done),
        )
        lines = list(log_lines(instructed, log))
        yield from (*instructed.succeeding(issued.get(interval)), *lines)
        running, log = frozenset(done.mw), log | {line.key: line for line in lines}


def _by_interval(history: History, day: date) -> dict[int, DispatchInstructed]:
    return {each.interval: each for each in history.all(DispatchInstructed, day)}


def _overrides(market: MarketDay, interval: int) -> tuple[InstructionOverridden, ...]:
    return tuple(market.circumstances.overrides(interval).values())


def _past(issued: Mapping[int, DispatchInstructed]) -> Past:
    past = Past()
    for interval in sorted(issued):
        past = past.then(interval, [e.unit for e in issued[interval].instructions if e.mw > 0])
    return past


def _instructions(done: Dispatch, running: frozenset[str] | None) -> Iterator[Instruction]:
    """Nothing is known of the time before a market's first instructions, so they start nothing."""
    for unit in sorted({*done.mw, *(running or ())}):
        if unit not in done.mw:
            yield Instruction(unit=unit, action=Action.STOP, mw=ZERO, reason=Reason.ENERGY)
        else:
            yield Instruction(
                unit=unit,
                action=Action.RUN if running is None or unit in running else Action.START,
                mw=done.mw[unit],
                reason=done.constrained.get(unit, Reason.ENERGY),
            )
