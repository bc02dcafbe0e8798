"""Keeps a simulated market's clock going while its services run in the background."""

import logging
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from threading import Event, Thread

import ntem_standing_data.service as standing
from ntem_cli.market import Market
from ntem_cli.script import Cue
from ntem_common.errors import MarketError
from ntem_common.events.standing import ClockAdvanced
from ntem_standing_data.commands.register import advance_clock

TICK_SECONDS = 2.0
POLL_SECONDS = 0.05
STOP_SECONDS = 5.0

logger = logging.getLogger(__name__)


class Clockwork:
    """The clock waits for the services, so a slow machine makes a slow market, not a late one."""

    def __init__(self, market: Market, cues: Iterable[Cue], speed: int) -> None:
        self._market = market
        self._cues = deque(cues)
        self._step = timedelta(seconds=speed * TICK_SECONDS)
        self._stopping = Event()

    @contextmanager
    def running(self) -> Iterator[None]:
        thread = Thread(target=self._keep_ticking, name="clockwork", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._stopping.set()
            thread.join(STOP_SECONDS)

    def _keep_ticking(self) -> None:
        while not self._stopping.wait(TICK_SECONDS):
            try:
                self._tick()
            except MarketError as error:
                # A visitor may have done first, and otherwise, what a cue was to do.
                logger.warning("The demo left out a step of its script: %s", error)

    def _tick(self) -> None:
        """Stop at each timer and cue on the way. A visitor may also have moved the clock."""
        market = self._market
        until = market.now() + self._step
        while self._services_have_finished():
            now, cue_at = market.now(), self._cues[0].at if self._cues else None
            if cue_at and cue_at <= now:
                self._cues.popleft().perform(market)
            elif now < until:
                timers = (runner.next_timer() for runner in market.runners.values())
                stops = (each for each in (until, cue_at, *timers) if each and each > now)
                to = ClockAdvanced(to=min(stops))
                market.execute(standing.SERVICE, advance_clock, to)
            else:
                return

    def _services_have_finished(self) -> bool:
        """Waits for them, unless the clockwork is stopped first."""
        runners = self._market.runners.values()
        while any(each.catch_up() or each.overdue() > len(each.failures) for each in runners):
            if self._stopping.wait(POLL_SECONDS):
                break
        return not self._stopping.is_set()
