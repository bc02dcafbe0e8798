"""Each interval's instructions, and the lines that they add to the dispatch log."""

from collections.abc import Iterator
from datetime import date

from ntem_common.events import Event
from ntem_common.events.dispatch import (
    Action,
    DispatchInstructed,
    DispatchLogged,
    Instruction,
    LogKind,
    PreDispatchPublished,
    Reason,
)
from ntem_common.market_time import DAY, INTERVALS, interval_end, interval_start
from ntem_common.register import Register
from ntem_common.runtime import History, Now


def instruct(history: History, day: date, now: Now) -> Iterator[Event]:
    plan = history.latest(PreDispatchPublished, day)
    rules = Register(history, day).rules
    if plan is None or not rules or not rules.central_commitment:
        return
    last = history.latest(DispatchInstructed, day)
    done = last.interval if last else 0
    last = last or history.latest(DispatchInstructed, day - DAY)
    for interval in INTERVALS[done:]:
        if not now.reached(interval_start(day, interval)):
            return
        last = DispatchInstructed(
            day=day, interval=interval, instructions=tuple(_instructions(plan, interval, last))
        )
        yield last
        yield from _log_lines(last)


def _instructions(
    plan: PreDispatchPublished, interval: int, last: DispatchInstructed | None
) -> Iterator[Instruction]:
    t = interval - 1
    running = {each.unit for each in last.instructions if each.mw} if last else set(plan.units)
    for name, unit in plan.units.items():
        if unit.mw[t]:
            action = Action.RUN if name in running else Action.START
            yield Instruction(unit=name, action=action, mw=unit.mw[t], reason=unit.reasons[t])
        elif last and name in running:
            yield Instruction(unit=name, action=Action.STOP, mw=unit.mw[t], reason=Reason.ENERGY)


def _log_lines(dispatch: DispatchInstructed) -> Iterator[DispatchLogged]:
    start = interval_start(dispatch.day, dispatch.interval)
    end = interval_end(dispatch.day, dispatch.interval)
    for each in dispatch.instructions:
        if each.action is Action.START:
            yield DispatchLogged(
                unit=each.unit, kind=LogKind.START, start=start, reason=each.reason
            )
        if each.reason is not Reason.ENERGY:
            yield DispatchLogged(
                unit=each.unit, kind=LogKind.CONSTRAINED, start=start, end=end, reason=each.reason
            )
