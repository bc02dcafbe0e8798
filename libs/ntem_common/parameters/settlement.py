from decimal import Decimal
from typing import Annotated

from pydantic import Field

from ntem_common.values import Code, Dollars, Share, Value

BusinessDays = Annotated[int, Field(ge=1, le=60)]
Weeks = Annotated[int, Field(ge=1, le=260)]


class SettlementParameters(Value):
    host_retailer: Code | None = None
    """The retailer settled for load that has no interval meter."""
    return_residue: bool = False
    """The residue goes to retailers by energy, instead of staying with the operator."""
    draft_business_day: BusinessDays = 5
    """The business day of the next month on which draft statements are issued."""
    final_business_day: BusinessDays = 18
    revision_weeks: Annotated[tuple[Weeks, ...], Field(max_length=10)] = (20, 30)
    """How long after the month's end its statements are revised."""
    payment_business_days: BusinessDays = 5
    """From the issue of an invoice or credit note to its due date."""
    gst_rate: Share = Decimal("0.1")
    inertia_dollars_per_mwh: Dollars | None = None
    """The year's transitional rate, on energy that a unit sends out while run for inertia."""
    dispatch_support_share: Share = Decimal("0.5")
    """The part of the Balancing Price paid on the extra transfer that batteries allow."""
    exposure_days_ahead: Annotated[int, Field(ge=0, le=90)] = 7
    exposure_average_days: Annotated[int, Field(ge=1, le=90)] = 28
    """How many days, up to the last one settled, make the recent average."""
    margin_call_business_days: BusinessDays = 1
