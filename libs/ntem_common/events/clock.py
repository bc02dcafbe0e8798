"""What a live market records about its wall clock. No result depends on these events."""

from datetime import timedelta

from ntem_common.events.base import Event, Topic
from ntem_common.values import Moment


class ClockCompared(Event):
    """The wall clock beside the time kept: when it leaps, when it returns, and once a day."""

    topic = Topic.CLOCK
    time: Moment
    wall_time: Moment

    @property
    def leap(self) -> timedelta:
        """How far ahead the wall clock is. Zero while it is followed."""
        return self.wall_time - self.time


class ClockConfirmed(Event):
    """The operator vouches that this is the time, whatever earlier events were stamped with."""

    topic = Topic.CLOCK
    time: Moment
