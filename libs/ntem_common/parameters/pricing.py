from typing import Annotated

from pydantic import Field

from ntem_common.values import Value


class PricingParameters(Value):
    start_window_intervals: Annotated[int, Field(ge=1, le=9)] = 3
    """A start belongs to the first producing interval among this many, from the one it is in."""
    min_block_intervals: Annotated[int, Field(ge=0, le=48)] = 1
    """A block's energy is taken as at least this many intervals of band 1."""
    short_run_intervals: Annotated[int, Field(ge=0, le=47)] = 8
    """A fast-start unit's run is short if it lasts this long or less (I-NTEM)."""
