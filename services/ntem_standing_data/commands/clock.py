"""The operator's word on what time it is."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import TypeVar

from ntem_common.errors import Fault, Refused
from ntem_common.events.clock import ClockConfirmed
from ntem_common.events.standing import MarketOpened
from ntem_common.runtime import Context, Execute
from ntem_common.runtime.clock import in_words, timeless

WATCH_ERROR = timedelta(minutes=5)
"""How far the time that the operator reads off another clock may be from this one."""

T = TypeVar("T")


def confirm(execute: Execute[T], stated: ClockConfirmed, wall_time: datetime) -> T:
    """Make the wall clock's time the market's, if the operator states the same.

    Both must agree, so that neither a wrong clock nor a slip of the hand can move the market.
    """

    @timeless
    def confirm_clock(context: Context, stated: ClockConfirmed) -> Iterator[ClockConfirmed]:
        market = context.history.latest(MarketOpened)
        if market is None or market.simulated:
            raise Refused(Fault("time", "only a live market follows the wall clock"))
        if abs(stated.time - wall_time) > WATCH_ERROR:
            cause = (
                f"is {in_words(stated.time - wall_time)} from the wall clock, which says"
                f" {wall_time:%Y-%m-%d %H:%M}. If that is wrong, put the machine's clock right"
            )
            raise Refused(Fault("time", cause))
        move = wall_time - context.now
        if move > WATCH_ERROR:
            context.note(f"The market moves {in_words(move)} ahead. What fell due is done now.")
        elif move < -WATCH_ERROR:
            context.note(f"The market moves {in_words(move)} back. What was done early stands.")
        yield ClockConfirmed(time=wall_time)

    return execute(confirm_clock, stated)
