from decimal import Decimal
from typing import Annotated

from pydantic import Field

from ntem_common.events.metering import MAX_CARRY
from ntem_common.values import Added, Value

MAX_SEARCH_BACK_DAYS = 28
MAX_SEARCH_AHEAD_DAYS = 7


class MeteringParameters(Value):
    interpolation_limit_minutes: Annotated[int, Field(ge=0, le=240)] = 120
    """The longest gap in a meter's readings that is interpolated."""
    like_day_back_days: Annotated[int, Field(ge=0, le=MAX_SEARCH_BACK_DAYS)] = 28
    """How far before a longer gap a day is sought to fill it."""
    like_day_ahead_days: Annotated[int, Field(ge=0, le=MAX_SEARCH_AHEAD_DAYS)] = 7
    """How far after it, when no earlier day will do."""
    meter_data_wait_business_days: Annotated[int, Field(ge=0, le=60)] = 2
    """How long after a trading day's second calendar day a late meter is waited for."""
    accumulation_carry_days: Annotated[int, Field(ge=0, le=MAX_CARRY.days)] = 120
    """How long a customer is taken to go on at the rate of its last accumulation read."""
    implausible_output_factor: Annotated[Decimal, Field(ge=1, le=1000)] = Decimal("1.5")
    """Metered output above this multiple of Base Maximum Capacity is reported."""
    implausible_correction_factor: Added[Annotated[Decimal, Field(gt=1, le=10**6)]] = Decimal(10)
    """A correction that multiplies or divides readings by this much gets a warning."""
    update_time_ahead_days: Added[Annotated[int, Field(ge=0, le=40_000)]] = 2
    """How long after its receipt over the API a reading may be dated, under `own-meters`."""
