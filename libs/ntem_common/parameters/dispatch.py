from decimal import Decimal
from typing import Annotated

from pydantic import Field

from ntem_common.values import Mw, Value


class DispatchParameters(Value):
    scheduling: bool = True
    """The engine schedules. Without it, System Control dispatches by hand and keeps the log."""
    min_frame_units: Annotated[int, Field(ge=0, le=100)] = 2
    """Frame units on line at all times (Functional Specification 3.7.2)."""
    spinning_reserve_mw: Mw = Decimal(25)
    """Headroom held on running units."""
    line_limit_mw: Mw = Decimal(40)
    """The 132 kV line's limit, in either direction."""
