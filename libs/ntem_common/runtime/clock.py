"""A live market's time: the wall clock, for as long as the monotonic one and the log bear it out.

What is done at a wrong time cannot be undone. So a running service passes over a leap, and one that
starts with no means of knowing the time waits for the operator.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from threading import Lock
from typing import Any, NamedTuple, TypeVar

from ntem_common.actors import Actor
from ntem_common.errors import Unavailable
from ntem_common.events import Topic
from ntem_common.events.clock import ClockCompared
from ntem_common.log import Log
from ntem_common.market.time import DARWIN, DAY
from ntem_common.runtime.follower import Checkpoint, Follower
from ntem_common.runtime.log_time import LogTime
from ntem_common.runtime.service import Command, Context
from ntem_common.runtime.turns import Turns
from ntem_common.settings import ClockSettings, from_environment

MAX_DRIFT = 0.001
"""Seconds a second by which the two clocks may part unremarked: twice what NTP ever corrects."""
TIMEKEEPER = Actor(name="timekeeper")
CONFIRM = "the operator confirms the time (ntem clock confirm)"

C = TypeVar("C", bound=Command[Any])


def monotonic_seconds() -> float:
    """It counts the time that the machine sleeps, where the system can, so waking is no leap."""
    clock = getattr(time, "CLOCK_BOOTTIME", None)
    return time.monotonic() if clock is None else time.clock_gettime(clock)


@dataclass(frozen=True)
class WatchedClock:
    """A wall clock with the monotonic one to check it by. Any other clock is simply believed."""

    wall: Callable[[], datetime]
    monotonic: Callable[[], float] = monotonic_seconds
    settings: ClockSettings = field(default_factory=lambda: from_environment(ClockSettings))

    def __call__(self) -> datetime:
        return self.wall()


class Reading(NamedTuple):
    time: datetime
    wall_time: datetime
    alarm: str | None = None
    held: bool = False
    """The time is unknown, and stands at the log's last event."""


def timeless(command: C) -> C:
    """Mark a command that is sound while the time is unknown."""
    vars(command)["timeless"] = True
    return command


class Timekeeper:
    """One service's time. Safe to share between threads."""

    def __init__(self, clock: Callable[[], datetime], follower: Follower, writing: Turns) -> None:
        self._clock, self._follower, self._writing = clock, follower, writing
        self._lock = Lock()
        self._anchor: tuple[datetime, float] | None = None
        """The time, and what the monotonic clock said then. None until the start is accepted."""
        self._informed = False
        self._doubt: str | None = None
        """Why the time that it started from may be wrong, though its two clocks agree."""
        self._confirmed_seq: int | None = None
        self._published: LogTime | None = None
        self._recorded: ClockCompared | None = None
        """The first comparison that showed its clocks as they now are."""

    @property
    def alarm(self) -> str | None:
        return self.read().alarm

    @property
    def held(self) -> bool:
        return self.read().held

    def read(self) -> Reading:
        clock, market = self._clock, self._follower.checkpoint.market
        if isinstance(clock, WatchedClock) and (self._anchor or (market and not market.simulated)):
            with self._lock:
                return self._read(clock)
        return Reading(wall := clock(), wall)

    def wall_time(self) -> datetime:
        """The wall clock without its leap. Tokens expire by it, even while the time is held."""
        reading = self.read()
        return reading.wall_time if reading.held else reading.time

    def market_time(self, wall_time: datetime) -> datetime:
        """It runs back only when it is confirmed, and never follows a stamp from the future."""
        state, reading = self._follower.checkpoint, self.read()
        if reading.held:
            return reading.time
        floored, known = state.market_time(wall_time), state.log_time
        if known.confirmed_at and known.last_event_at:
            floored = min(floored, max(wall_time, known.last_event_at))
        if self._anchor and isinstance(self._clock, WatchedClock):
            return floored if floored - wall_time <= self._clock.settings.tolerance else wall_time
        return floored

    def admit(self, command: Command[Any]) -> None:
        """Raise `Unavailable` if a command would be decided at an unknown time."""
        if self._anchor or not isinstance(self._clock, WatchedClock):
            return
        if getattr(command, "timeless", False) or self._follower.checkpoint.simulated_time:
            return
        with self._writing:
            self._follower.catch_up()
            reading = self.read()
        if reading.held:
            raise Unavailable(f"{self._follower.service.name}: {reading.alarm}")

    def record(self, execute: Callable[[Command[Any], Any, Actor], object]) -> None:
        """Leave word of a leap or its end, so that neither a restart nor a rebuild forgets it.

        The clock topic's writer also leaves word each day, so a quiet log does not seem abandoned.
        """
        reading, follower = self.read(), self._follower
        if not (self._anchor and follower.current and isinstance(self._clock, WatchedClock)):
            return
        now = ClockCompared(time=reading.time, wall_time=reading.wall_time)
        known, tolerance = follower.checkpoint.log_time, self._clock.settings.tolerance

        def differs(earlier: ClockCompared | None) -> bool:
            return abs(now.leap - (earlier.leap if earlier else timedelta())) > tolerance

        # A start tells whether a leap still stands only if it was last seen less than a leap ago.
        since = now.time - (known.compared or now).time
        stale = now.leap and since >= min(max(abs(now.leap) / 2, tolerance), DAY)
        if ClockCompared not in follower.service.outputs:
            if differs(known.compared) or stale:
                with self._writing:
                    follower.checkpoint.log_time.compared = now
                    follower.commit()
            return
        # Two copies whose clocks disagree each say so once, and do not answer one another.
        said = self._recorded if self._recorded and not differs(self._recorded) else None
        landed_late = said and known.compared and known.compared.time < said.time
        news = differs(known.compared) and (not said or landed_late)
        quiet = now.time - (known.last_event_at or now.time) >= DAY
        if news or quiet or (stale and not differs(known.compared)):
            self._recorded = said  # If this times out, it may yet land.
            execute(_record_comparison, now, TIMEKEEPER)
        self._recorded = said or now

    def _read(self, clock: WatchedClock) -> Reading:
        current = self._follower.current and self._has_read_the_clock_topic()
        known = self._follower.checkpoint.log_time
        wall, ticks, settings = clock.wall(), clock.monotonic(), clock.settings
        if current:
            self._heed_confirmation(known, wall, ticks, settings.tolerance)
        if self._anchor is None:
            if not current:
                return Reading(known.last_event_at or wall, wall, held=True)
            start = judge_start(known, wall, settings, lambda: self._with_publication(known))
            if start.held:
                return start
            self._anchor = start.time, ticks
            self._doubt = start.alarm if start.time == wall else None
        elapsed = timedelta(seconds=ticks - self._anchor[1])
        kept = self._anchor[0] + elapsed
        if abs(wall - kept) > settings.tolerance:
            return Reading(kept, wall, _leap_alarm(wall - kept))
        drift = max(-elapsed * MAX_DRIFT, min(wall - kept, elapsed * MAX_DRIFT))
        self._anchor = kept + drift, ticks
        if current and (last := known.last_event_at or wall) - wall > settings.tolerance:
            cause = f"the log has an event stamped {_when(last)}, which is still to come"
            return Reading(wall, wall, f"{cause}: a clock is wrong. This stands until {CONFIRM}")
        return Reading(wall, wall, self._doubt)

    def _has_read_the_clock_topic(self) -> bool:
        """A first read may stop short of a leap's record, or at one that waits for its causes."""
        if not self._informed:
            position = self._follower.checkpoint.positions[Topic.CLOCK]
            with suppress(Unavailable):
                self._informed = not self._follower.log.ahead({Topic.CLOCK: position})
        return self._informed

    def _heed_confirmation(
        self, known: LogTime, wall: datetime, ticks: float, tolerance: timedelta
    ) -> None:
        """One that was given before this process started says nothing of its clock."""
        heeded, self._confirmed_seq = self._confirmed_seq, known.confirmed_seq
        if heeded is None or known.confirmed_seq <= heeded or not known.confirmed_at:
            return
        if abs(wall - known.confirmed_at) <= tolerance:
            self._anchor, self._doubt = (wall, ticks), None
        elif self._anchor is None:
            self._anchor = known.confirmed_at, ticks

    def _with_publication(self, known: LogTime) -> LogTime:
        self._published = self._published or with_publication(known, self._follower.log)
        return self._published


def judge_start(
    known: LogTime, wall: datetime, settings: ClockSettings, further: Callable[[], LogTime]
) -> Reading:
    """The time for a process that has no earlier reading of its own to go by.

    `further` is a dearer search for the log's last event, made only before it is found too old.
    """
    last = known.last_event_at or wall
    last = max(last, known.compared.time) if known.compared else last
    if wall - last > settings.longest_outage:
        last = max(last, further().last_event_at or last)
    earliest, latest = last - settings.tolerance, last + settings.longest_outage
    leap = known.compared.leap if known.compared else timedelta()
    # If the leap may or may not still stand, the earlier time is taken: it closes no gate early.
    may_stand = bool(leap) and earliest <= wall - leap <= latest
    if may_stand and (leap > timedelta() or wall < earliest):
        return Reading(wall - leap, wall, _leap_alarm(leap))
    if earliest <= wall <= latest:
        doubt = (
            f"the wall clock was {in_words(leap)} behind before this start, and may still be."
            f" It is followed, but this stands until {CONFIRM}"
        )
        return Reading(wall, wall, doubt if may_stand else None)
    side = "before" if wall < last else f"over {settings.outage_days:g} days after"
    alarm = (
        f"the wall clock is {side} the log's last event, of {_when(last)}."
        f" Nothing is decided or calculated until the clock is put right, or {CONFIRM}"
    )
    return Reading(last, wall, alarm, held=True)


def with_publication(known: LogTime, log: Log) -> LogTime:
    """A service's own topics may be quiet for weeks. Any may read this one, which is not."""
    found = known.model_copy()
    for record in log.read(Topic.PUBLICATION):
        found.apply(record)
    return found


def seen_from_outside(state: Checkpoint, log: Log, wall: datetime, behind: bool) -> Reading:
    """A service's time as far as its checkpoint tells, for a process on the same machine."""
    known = state.log_time
    if not state.market or state.market.simulated:
        return Reading(wall, wall)
    if known.compared and (leap := known.compared.leap):
        return Reading(wall - leap, wall, f"at {_when(known.compared.time)}, {_leap_alarm(leap)}")
    if behind:
        return Reading(wall, wall)
    settings = from_environment(ClockSettings)
    return judge_start(known, wall, settings, lambda: with_publication(known, log))


def in_words(length: timedelta) -> str:
    """A length of time, to the minute.

    >>> in_words(timedelta(days=6, minutes=90)), in_words(-timedelta(seconds=119))
    ('6 d 1 h 30 min', '2 min')
    """
    hours, minutes = divmod(round(abs(length) / timedelta(minutes=1)), 60)
    parts = zip((*divmod(hours, 24), minutes), ("d", "h", "min"), strict=True)
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "under a minute"


def _leap_alarm(leap: timedelta) -> str:
    return (
        f"the wall clock has leapt {in_words(leap)} {'ahead' if leap > timedelta() else 'back'}."
        f" Time is kept by the monotonic clock until it returns, or {CONFIRM}"
    )


def _when(moment: datetime) -> str:
    return f"{moment.astimezone(DARWIN):%Y-%m-%d %H:%M}"


def _record_comparison(_: Context, comparison: ClockCompared) -> Iterator[ClockCompared]:
    yield comparison
