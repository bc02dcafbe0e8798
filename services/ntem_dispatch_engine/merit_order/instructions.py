"""Real-time dispatch in merit order: each interval is decided at its start, from what has run."""

from collections.abc import Iterator, Mapping
from datetime import date

from ntem_common.events import Event
from ntem_common.events.dispatch import (
    Action,
    DispatchInstructed,
    DispatchLogged,
    Instruction,
    InstructionOverridden,
    LogKind,
    Reason,
)
from ntem_common.market_time import (
    DAY,
    INTERVALS,
    INTERVALS_PER_DAY,
    interval_end,
    interval_of,
    interval_start,
)
from ntem_common.money import ZERO
from ntem_common.offer_book import OfferBook
from ntem_common.runtime import History, Now
from ntem_dispatch_engine.merit_order.conditions import Past
from ntem_dispatch_engine.merit_order.market_day import MarketDay
from ntem_dispatch_engine.merit_order.pre_dispatch import system_state
from ntem_dispatch_engine.merit_order.schedule import Dispatch, schedule


def instruct(history: History, day: date, now: Now) -> Iterator[Event]:
    """One interval at a time. Every accepted Revised Offer counts, republished or not."""
    market = MarketDay.of(history, day)
    if not market or not market.scheduled:
        return
    issued = _by_interval(history, day)
    interval, under_way = len(issued) + 1, interval_of(day, now.time)
    if under_way in issued and issued[under_way].overrides != _overrides(market, under_way):
        interval = under_way
    elif interval not in INTERVALS or not now.reached(interval_start(day, interval)):
        return
    before = {i - INTERVALS_PER_DAY: each for i, each in _by_interval(history, day - DAY).items()}
    past = _past(before | {i: each for i, each in issued.items() if i < interval})
    outlook = INTERVALS[interval - 1 : interval + market.policy.short_run_intervals]
    conditions = market.conditions(OfferBook.of(market.register), outlook)
    done = next(schedule(conditions, market.policy, past))
    # Nothing is known of the time before a market's first instructions, so they start nothing.
    were_running = past.running if before or interval > 1 else frozenset(done.mw)
    instructed = DispatchInstructed(
        day=day,
        interval=interval,
        instructions=tuple(_instructions(done, were_running)),
        overrides=_overrides(market, interval),
        system=system_state(market, done),
    )
    yield from instructed.succeeding(issued.get(interval))
    yield from _log_lines(history, instructed)


def _by_interval(history: History, day: date) -> dict[int, DispatchInstructed]:
    return {each.interval: each for each in history.all(DispatchInstructed, day)}


def _overrides(market: MarketDay, interval: int) -> tuple[InstructionOverridden, ...]:
    return tuple(market.circumstances.overrides(interval).values())


def _past(issued: Mapping[int, DispatchInstructed]) -> Past:
    past = Past()
    for interval in sorted(issued):
        past = past.then(interval, [e.unit for e in issued[interval].instructions if e.mw > 0])
    return past


def _instructions(done: Dispatch, were_running: frozenset[str]) -> Iterator[Instruction]:
    for unit in sorted(done.mw.keys() | were_running):
        if unit not in done.mw:
            yield Instruction(unit=unit, action=Action.STOP, mw=ZERO, reason=Reason.ENERGY)
        else:
            yield Instruction(
                unit=unit,
                action=Action.RUN if unit in were_running else Action.START,
                mw=done.mw[unit],
                reason=done.constrained.get(unit, Reason.ENERGY),
            )


def _log_lines(history: History, dispatch: DispatchInstructed) -> Iterator[DispatchLogged]:
    """A constraint that goes on from the interval before extends its line."""
    start = interval_start(dispatch.day, dispatch.interval)
    end = interval_end(dispatch.day, dispatch.interval)
    logged = history.by_key(DispatchLogged, dispatch.day)
    lasting = {
        (line.unit, line.reason): line.start
        for line in logged.values()
        if line.end in (start, end) and not line.withdrawn and line.span.first == dispatch.day
    }
    for each in dispatch.instructions:
        unit, reason, lines = each.unit, each.reason, []
        if each.action is Action.START:
            lines.append(DispatchLogged(unit=unit, kind=LogKind.START, start=start, reason=reason))
        if reason is not Reason.ENERGY:
            since, kind = lasting.get((unit, reason), start), LogKind.CONSTRAINED
            lines.append(DispatchLogged(unit=unit, kind=kind, start=since, end=end, reason=reason))
        yield from (line for line in lines if logged.get(line.key) != line)
