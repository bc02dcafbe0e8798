from datetime import date
from decimal import Decimal
from typing import Annotated

from pydantic import Field

from ntem_common.values import Added, Code, Day, Mw, Value


class OfferParameters(Value):
    tie_break_anchor: Day = date(2015, 5, 27)
    """The day on which the two generators below were drawn to hold priority."""
    random_day_first: Code | None = None
    """Who had priority on the anchor day. Until one is drawn, the first generator to register."""
    random_period_first: Code | None = None
    """Who had priority in the period that began on the anchor day; otherwise as above."""
    random_period_days: Annotated[int, Field(ge=1, le=366)] = 28
    """How long a generator keeps priority in self-commitment ties."""
    tie_step_mw: Annotated[Mw, Field(ge=1)] = Decimal(5)
    """The steps in which an energy tie goes round its units (2020)."""
    keep_connected_mw: Mw = Decimal("0.1")
    """The least output of a unit with no minimum load, while it can generate (2020)."""
    low_capacity_mw: Mw = Decimal(15)
    """A unit with a Base Maximum Capacity under this is a low-capacity unit (2016, 5.5.3)."""
    republish_revised_offers: bool = False
    """Pre-dispatch takes in every accepted Revised Offer, without an order from System Control."""
    overload_factor: Added[Annotated[Decimal, Field(ge=1, le=10, decimal_places=6)]] = Decimal(
        "1.3"
    )
    """The multiple of Base Maximum Capacity that a unit with no overload capacity may offer."""
    max_offer_versions: Added[Annotated[int, Field(ge=1, le=100_000)]] = 200
    """For one unit or generator: the versions for a trading day, or the defaults sent in a day."""
    max_offer_days_ahead: Added[Annotated[int, Field(ge=14, le=3660)]] = 400
    """How long before its trading day a participant may send an offer."""
