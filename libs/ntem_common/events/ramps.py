"""System Control's word on a unit's ramp, which the dispatch engine records."""

from enum import StrEnum

from ntem_common.events.base import Event, Span, Topic
from ntem_common.market.time import INTERVAL, trading_day
from ntem_common.values import Code, Moment


class Direction(StrEnum):
    UP = "up"
    DOWN = "down"


class RampLogged(Event):
    """Whether a ramp keeps a unit from the Market Price. The same unit and time corrects it."""

    topic = Topic.DISPATCH
    unit: Code
    direction: Direction
    at: Moment
    """When the unit synchronised, or came off."""
    excludes: bool | None = None
    """A blank leaves it to the rule that finds ramps from output."""

    @property
    def span(self) -> Span:
        return Span(trading_day(self.at - 2 * INTERVAL), trading_day(self.at + INTERVAL))

    @property
    def key(self) -> str:
        return f"{self.unit}/{self.at.isoformat()}"
