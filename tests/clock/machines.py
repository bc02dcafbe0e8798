"""A machine whose wall clock can be wrong, and a live market on it."""

from datetime import timedelta
from functools import cache

import ntem_standing_data.service as standing
from ntem_cli.folder import read_folder
from ntem_common.runtime.clock import WatchedClock
from ntem_standing_data.commands.register import open_market
from tests.support import TWO_DAYS, darwin


class Machine:
    """`true` is the real time, which its monotonic clock follows. Its wall clock is `off` that."""

    def __init__(self, true="2025-02-26 09:00"):
        self.true, self.off = darwin(true), timedelta()
        self.clock = WatchedClock(self.wall, lambda: self.true.timestamp())

    def wall(self):
        return self.true + self.off


@cache
def _set_up():
    return [cue.act for cue in read_folder(TWO_DAYS)[1][:2]]


def open_live(market, **update):
    """The two-days register, in a market that follows the wall clock."""
    opening, register = _set_up()
    live = opening.request.model_copy(update={"simulated_from": None, **update})
    market.execute(standing.SERVICE, open_market, live)
    register(market)
    market.drain()
