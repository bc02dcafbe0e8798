"""Events by which ancillary services are bought and measured (Functional Specification 4.3.1).

System Control records them, and the settlement service keeps them.
"""

from decimal import Decimal
from typing import Annotated, Self

from pydantic import Field, model_validator

from ntem_common.events.base import Dated, DayEvent, Event, Topic
from ntem_common.events.standing import AncillaryService
from ntem_common.market.money import ZERO
from ntem_common.values import Code, Day, Interval, Moment, Mw, PerInterval, Share, Value

DEMAND = "demand"
"""The series of EMS data that stands for customers."""

RESERVES = (
    AncillaryService.CONTINGENCY_RAISE,
    AncillaryService.REGULATING,
    AncillaryService.CONTINGENCY_LOWER,
)
"""The services for which dispatch enables a unit."""

Price = Annotated[Decimal, Field(ge=0, le=10**6, decimal_places=6)]
PositiveMw = Annotated[Mw, Field(gt=0)]


class ServiceOffer(Value):
    """Who provides a service, how much of it, and at what prices."""

    provider: Code
    unit: Code | None = None
    mw: PositiveMw
    availability_price: Price = ZERO
    """Dollars per MW per hour that it is available."""
    enablement_price: Price = ZERO
    """Dollars per MW per hour that it is enabled."""
    dispatch_price: Price = ZERO
    """Dollars each time that it is called on."""
    efficiency_factor: Share = ZERO
    """The part of its variable cost that a unit loses while it regulates."""


class AncillaryContractAwarded(ServiceOffer, Dated):
    """A long-term contract. A later entry changes its terms, such as a month's efficiency."""

    topic = Topic.SETTLEMENT
    contract: Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_. -]{0,59}$")]
    service: AncillaryService
    tender: Code | None = None

    @property
    def key(self) -> str:
        return self.contract


class TenderOpened(Event):
    """System Control wants a service for some trading days."""

    topic = Topic.SETTLEMENT
    tender: Code
    service: AncillaryService
    mw: PositiveMw
    first_day: Day
    last_day: Day
    closes_at: Moment
    """A bid received at this time is late."""
    enabled_share: Share = Decimal(1)
    """The part of the time for which bids are assumed to be enabled, when they are compared."""
    dispatches_per_day: Annotated[Decimal, Field(ge=0, le=1000, decimal_places=6)] = ZERO
    """How often they are assumed to be called on."""

    @model_validator(mode="after")
    def _has_a_day(self) -> Self:
        if self.last_day < self.first_day:
            raise ValueError("last_day is before first_day")
        return self

    @property
    def key(self) -> str:
        return self.tender


class TenderBidReceived(ServiceOffer, Event):
    """A sealed bid. The same provider and unit again replaces or withdraws it."""

    topic = Topic.SETTLEMENT
    tender: Code
    withdrawn: bool = False

    @property
    def key(self) -> str:
        return f"{self.tender}/{self.provider}/{self.unit or ''}"


class TenderAwarded(Event):
    topic = Topic.SETTLEMENT
    tender: Code
    awarded_mw: Decimal
    shortfall_mw: Decimal

    @property
    def key(self) -> str:
        return self.tender


class AncillaryServiceLogged(DayEvent):
    """What a contract gave in one interval, where dispatch instructions do not say it all."""

    topic = Topic.SETTLEMENT
    interval: Interval
    contract: Annotated[str, Field(max_length=60)]
    available: bool = True
    enabled_mw: Mw | None = None
    """Without it, what the unit's instruction says."""
    dispatches: Annotated[int, Field(ge=0, le=1000)] = 0

    @property
    def key(self) -> str:
        return f"{self.contract}/{self.interval}"


class VariabilityMeasured(DayEvent):
    """How far a unit, or demand, strayed from what the AGC expected (Specification 3.6.1)."""

    topic = Topic.SETTLEMENT
    series: Code
    samples: int
    deviation_mwh: PerInterval[Decimal]

    @property
    def key(self) -> str:
        return self.series


class LineFlowLogged(DayEvent):
    """The 132 kV line's measured flow in one interval. It stands in for the instructed flow."""

    topic = Topic.SETTLEMENT
    interval: Interval
    northward_mw: Annotated[Decimal, Field(ge=-100_000, le=100_000, decimal_places=6)]
    limit_without_batteries_mw: Mw

    @property
    def key(self) -> str:
        return str(self.interval)
