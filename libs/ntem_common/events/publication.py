"""Events of the publication service: the one topic that is public."""

from decimal import Decimal

from ntem_common.events.base import DayEvent, Topic, Versioned
from ntem_common.events.dispatch import Status
from ntem_common.events.standing import Technology, Zone
from ntem_common.values import Added, Code, Interval, Moment, PerInterval, Text, Value


class DayPublished(DayEvent, Versioned):
    """A trading day's figures (Functional Specification 4.8). Demand waits for meter data."""

    topic = Topic.PUBLICATION
    provisional: bool
    prices: PerInterval[Decimal]
    lowest_price: Decimal
    average_price: Decimal
    """The mean of the intervals, not weighted by demand."""
    highest_price: Decimal
    demand_mw: PerInterval[Decimal] | None = None
    generation_mwh: Decimal | None = None
    peak_demand_mw: Decimal | None = None
    average_demand_mw: Decimal | None = None


class UnitOutput(Value):
    technology: Technology | None
    """None for a metered unit that is not in the day's register."""
    zone: Zone | None
    mw: PerInterval[Decimal]
    """Average sent-out MW; below zero while it draws from the network."""


class GenerationPublished(DayEvent, Versioned):
    """What each unit sent out, from its meter."""

    topic = Topic.PUBLICATION
    units: dict[str, UnitOutput]


class PriceExclusion(Value):
    """A time in which a unit could not set the price. The end itself is outside it."""

    unit: str
    start: Moment
    end: Moment
    reason: str
    """A reason of the dispatch log, `ramping` or `decommitment_order`."""


class PublicTrip(Value):
    """A forced outage, cut at the edges of the trading day."""

    unit: str
    start: Moment
    end: Moment
    available_mw: Decimal


class ActiveEquation(Value):
    """Intervals, both ends included, in which a constraint equation was not slack."""

    name: str
    status: Status
    first_interval: Interval
    last_interval: Interval


class ConstraintsPublished(DayEvent, Versioned):
    """What held dispatch back on a day that has been priced."""

    topic = Topic.PUBLICATION
    exclusions: tuple[PriceExclusion, ...]
    cannot_regulate: tuple[str, ...]
    """Units that may never set the Market Price."""
    equations: tuple[ActiveEquation, ...]
    trips: Added[tuple[PublicTrip, ...]] = ()
    """Under `redispatch-now`."""


class ForecastPublished(DayEvent, Versioned):
    """The forecast of system demand as it stood before the day (Functional Specification 4.8)."""

    topic = Topic.PUBLICATION
    demand_mw: PerInterval[Decimal]


class PreDispatchReleased(DayEvent, Versioned):
    """The public part of the latest pre-dispatch. Each republishing makes the next version."""

    topic = Topic.PUBLICATION
    demand_mw: PerInterval[Decimal]
    prices: PerInterval[Decimal]
    reserve_mw: PerInterval[Decimal] | None = None
    scheduled_mw: dict[str, PerInterval[Decimal]] | None = None
    """By unit, once the day has ended."""


class Announcement(DayEvent):
    """Words for the public. Its reference again replaces or withdraws it."""

    reference: Code
    title: Text
    text: Text
    withdrawn: bool = False

    @property
    def key(self) -> str:
        return self.reference


class IncidentReported(Announcement):
    """An incident report (Functional Specification 4.8)."""

    topic = Topic.PUBLICATION


class MarketNoticePosted(Announcement):
    """Any other news that participants should all have at once."""

    topic = Topic.PUBLICATION
