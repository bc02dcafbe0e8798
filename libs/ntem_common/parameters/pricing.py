from decimal import Decimal
from typing import Annotated

from pydantic import Field

from ntem_common.values import Added, Dollars, DollarsPerMwh, Value


class PricingParameters(Value):
    start_window_intervals: Annotated[int, Field(ge=1, le=9)] = 3
    """A start belongs to the first producing interval among this many, from the one it is in."""
    min_block_intervals: Annotated[int, Field(ge=0, le=48)] = 1
    """A block's energy is taken as at least this many intervals of band 1."""
    short_run_intervals: Annotated[int, Field(ge=0, le=47)] = 8
    """A fast-start unit's run is short if it lasts this long or less (I-NTEM)."""
    price_floor: Added[Annotated[DollarsPerMwh, Field(le=0, decimal_places=2)]] = Decimal(-1_000)
    """$/MWh: the least that a band may cost, and that any price may be."""
    price_cap: Added[Annotated[DollarsPerMwh, Field(gt=0, decimal_places=2)]] = Decimal(10_000)
    reference_factor: Added[Annotated[Decimal, Field(ge=1, le=1000, decimal_places=6)]] = Decimal(
        "1.5"
    )
    """The multiple of its reference up to which a band or a start counts without approval."""
    reference_margin: Added[Dollars] = Decimal(20)
    """The $/MWh that a band may add to that."""
