"""Events of the publication service: the one topic that is public."""

from decimal import Decimal

from ntem_common.events.base import DayEvent, Topic, Versioned
from ntem_common.values import Code, PerInterval, Text


class DayPublished(DayEvent, Versioned):
    """A trading day's figures (Functional Specification 4.8). Demand waits for meter data."""

    topic = Topic.PUBLICATION
    provisional: bool
    prices: PerInterval[Decimal]
    demand_mw: PerInterval[Decimal] | None = None
    generation_mwh: Decimal | None = None
    peak_demand_mw: Decimal | None = None
    average_demand_mw: Decimal | None = None


class ForecastPublished(DayEvent, Versioned):
    """The day-ahead forecast of system demand (Functional Specification 4.8)."""

    topic = Topic.PUBLICATION
    demand_mw: PerInterval[Decimal]


class IncidentReported(DayEvent):
    """An incident report (Functional Specification 4.8). Its reference again replaces it."""

    topic = Topic.PUBLICATION
    reference: Code
    title: Text
    text: Text

    @property
    def key(self) -> str:
        return self.reference
