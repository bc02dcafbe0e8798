"""Events of the pricing service."""

from decimal import Decimal

from ntem_common.events.base import DayEvent, Topic, Versioned
from ntem_common.values import Interval, PerInterval, Value


class UnitCost(Value):
    """The parts of a unit's cost in one interval. They are confidential."""

    offer_version: int
    default_offer: bool
    average_mw: Decimal
    band: int
    variable_cost: Decimal
    start_cost: Decimal
    """Zero unless a start instruction belongs to the block."""
    block_mwh: Decimal
    mlf: Decimal


class IntervalPrice(Value):
    interval: Interval
    price: Decimal
    set_by: str | None = None
    parts: UnitCost | None = None
    carried_from: int | None = None
    """The interval whose price stands in, when no unit could set one."""


class PriceDetermined(DayEvent, Versioned):
    """A trading day's prices, in $/MWh."""

    topic = Topic.PRICING
    meter_version: int | None
    """The `DayMetered` behind them; none while they rest on instructed output."""
    clause: str
    prices: PerInterval[IntervalPrice]

    @property
    def provisional(self) -> bool:
        return self.meter_version is None
