from decimal import Decimal
from typing import Annotated

from pydantic import Field

from ntem_common.values import Dollars, LossFactor, Mw, Value

Limit = Annotated[int, Field(ge=1, le=100_000)]
Factor = Annotated[Decimal, Field(gt=1, le=10**6, decimal_places=6)]


class RegisterParameters(Value):
    open_proposal_limit: Limit = 200
    """The energy contracts, and the capacity contracts, that a participant may have proposed."""
    open_outage_limit: Limit = 500
    """A participant's outage and test requests that are neither over nor withdrawn."""
    request_version_limit: Limit = 200
    """How often a participant may restate one proposal, or one outage request."""
    open_transfer_limit: Limit = 1000
    """The customer transfers that a retailer may have asked for, for days that have not begun."""
    transfer_days_ahead: Limit = 90
    """How far ahead a transfer may start."""
    transfer_objection_business_days: Annotated[int, Field(ge=0, le=60)] = 2
    """The losing retailer may object for this long, and in any case until the transfer starts."""

    plausible_loss_factor_from: LossFactor = Decimal("0.8")
    """A value outside this and the limits below is recorded, with a warning."""
    plausible_loss_factor_to: LossFactor = Decimal("1.2")
    plausible_unit_mw: Mw = Decimal(250)
    plausible_overload_factor: Factor = Decimal(2)
    """As a multiple of Base Maximum Capacity."""
    plausible_contract_mw: Mw = Decimal(500)
    plausible_storage_hours: Limit = 24
    plausible_rate_dollars_per_mwh: Dollars = Decimal(50)
    plausible_inertia_dollars_per_mwh: Dollars = Decimal(1000)
    plausible_capacity_price_per_mw_hour: Dollars = Decimal(200)
    plausible_outage_days: Limit = 180
    plausible_years_back: Limit = 50
    plausible_years_ahead: Limit = 5
    """How far off an entry may start."""
    plausible_change_factor: Factor = Decimal(10)
    """A figure that grows or shrinks by this factor may have a misplaced decimal point."""
