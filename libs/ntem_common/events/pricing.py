"""Events of the pricing service."""

from decimal import Decimal
from enum import StrEnum

from pydantic import Field

from ntem_common.events.base import DayEvent, Topic, Versioned
from ntem_common.values import Added, Interval, PerInterval, Value, Wording


class UnitCost(Value):
    """The parts of a Balancing Price. They are confidential."""

    offer_version: int
    default_offer: bool
    average_mw: Decimal
    band: int
    variable_cost: Decimal
    start_cost: Decimal
    """Zero unless a start instruction belongs to the block."""
    block_mwh: Decimal
    mlf: Decimal
    instructed_mw: Added[Decimal | None] = None
    """Given where the band is the one that holds this, and not the one that holds `average_mw`."""
    submitted_cost: Added[Decimal | None] = None
    """Given where the band was submitted at more, or less, than the `variable_cost` that counts."""
    submitted_start_cost: Added[Decimal | None] = None
    """The same for the start."""


class OfferPrice(Value):
    """The parts of a Market Price. They are confidential."""

    offer_version: int
    default_offer: bool
    average_mw: Decimal
    band: int
    offer_price: Decimal
    run_intervals: int | None = None
    """How long a fast-start unit's run lasts, as far as it is known."""
    short_run: bool = False
    instructed_mw: Added[Decimal | None] = None
    """Given where the band is the one that holds this, and not the one that holds `average_mw`."""


class WhyNot(StrEnum):
    """Why a unit that sent out energy did not set the price."""

    CHEAPER = "cheaper"
    LATER_NAME = "later_name"
    """It was as dear as the unit that did, whose name comes first."""
    NO_OFFER = "no_offer"
    CONSTRAINED = "constrained"
    RAMPING = "ramping"
    DECOMMITMENT_ORDER = "decommitment_order"
    CANNOT_REGULATE = "cannot_regulate"
    NOT_INSTRUCTED = "not_instructed"


class PassedOver(Value):
    """Intervals, both ends included, in which a unit did not set the price for one reason."""

    first: Interval
    last: Interval
    why: WhyNot
    price: Decimal | None = None
    """Its own cost or offer price, where it has one."""


class IntervalPrice(Value):
    interval: Interval
    price: Decimal
    set_by: str | None = None
    parts: UnitCost | OfferPrice | None = None
    carried_from: int | None = None
    """The interval whose price stands in, when no unit could set one."""


class PriceDetermined(DayEvent, Versioned):
    """A trading day's prices, in $/MWh."""

    topic = Topic.PRICING
    meter_version: int | None
    """The `DayMetered` behind them; none while they rest on instructed output."""
    clause: Wording[str]
    prices: PerInterval[IntervalPrice]
    passed_over: dict[str, tuple[PassedOver, ...]] = Field(default_factory=dict)
    """By unit. One that neither set the price nor is passed over sent out no energy."""

    @property
    def provisional(self) -> bool:
        return self.meter_version is None

    def why_not(self, interval: int) -> dict[str, PassedOver]:
        """Why each other unit that sent out energy in an interval did not set its price."""
        return {
            unit: each
            for unit, stretches in self.passed_over.items()
            for each in stretches
            if each.first <= interval <= each.last
        }


class PriceHeld(DayEvent, Versioned):
    """A trading day cannot be priced. Its next version, with no units, releases it."""

    topic = Topic.PRICING
    without_offer: tuple[str, ...]
    """The units that produced."""

    def __str__(self) -> str:
        units = ", ".join(self.without_offer)
        return f"{self.day} is held: no unit that produced had an offer ({units})"
