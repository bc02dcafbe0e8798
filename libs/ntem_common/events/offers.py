"""Events of the offer-intake service."""

from ntem_common.costs import Costs
from ntem_common.events.base import DayEvent, Event, Span, Topic
from ntem_common.market_time import trading_day
from ntem_common.values import LATEST_DAY, Day, Moment


class OfferVersionReceived(DayEvent):
    """A unit's cost submission for one trading day (Functional Specification 4.2.3)."""

    topic = Topic.OFFERS
    unit: str
    participant: str
    version: int
    received_at: Moment
    cause: str | None = None
    """Why it changed after gate closure."""
    costs: Costs

    @property
    def key(self) -> str:
        return self.unit


class DefaultOfferReceived(Event):
    """The costs that stand for a unit on days for which it submits none."""

    topic = Topic.OFFERS
    unit: str
    participant: str
    version: int
    received_at: Moment
    costs: Costs
    first_day: Day | None = None
    """It stands for no trading day before this one."""

    @property
    def span(self) -> Span:
        return Span(self.first_day or trading_day(self.received_at), LATEST_DAY)

    @property
    def key(self) -> str:
        return self.unit


class DefaultOfferApplied(DayEvent):
    """A unit had submitted nothing at gate closure, so the default then in force stands."""

    topic = Topic.OFFERS
    default: DefaultOfferReceived

    @property
    def key(self) -> str:
        return self.default.unit


class GateClosed(DayEvent):
    """Offers for the day are closed. `closed_at` is the true time, however late it is recorded."""

    topic = Topic.OFFERS
    closed_at: Moment
