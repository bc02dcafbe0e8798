from typing import Annotated

from pydantic import Field

from ntem_common.values import Code, Value


class SettlementParameters(Value):
    host_retailer: Code | None = None
    """The retailer settled for load that has no interval meter."""
    return_residue: bool = False
    """The residue goes to retailers by energy, instead of staying with the operator."""
    draft_business_day: Annotated[int, Field(ge=1, le=60)] = 5
    """The business day of the next month on which draft statements are issued."""
