from decimal import Decimal
from typing import Annotated

from pydantic import Field

from ntem_common.values import Dollars, Value

MAX_RUN_ON_HOURS = 48


class DisputeParameters(Value):
    compensation_fund_target: Dollars = Decimal(5_000_000)
    """The fund is topped up only while it holds less, and never beyond it."""
    compensation_top_up_limit: Dollars = Decimal(1_000_000)
    """The most that may be levied for the fund in a financial year."""
    loss_run_on_hours: Annotated[int, Field(ge=0, le=MAX_RUN_ON_HOURS)] = 4
    """How long after a scheduling error a loss may run on, if output does not catch up."""
