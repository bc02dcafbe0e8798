"""What a unit says that it costs to run (Functional Specification 4.2.3)."""

from decimal import Decimal
from typing import Annotated, Self

from pydantic import Field, model_validator

from ntem_common.market.money import ZERO
from ntem_common.values import Dollars, DollarsPerMwh, Minutes, Mw, Value

MAX_BANDS = 10

MwPerMinute = Annotated[Decimal, Field(gt=0, le=100_000, decimal_places=6)]


class Band(Value):
    mw: Mw
    """The band's own width, on top of the bands before it."""
    cost: DollarsPerMwh


class Costs(Value):
    start_cost: Dollars = ZERO
    start_minutes: Minutes = 0
    min_run_minutes: Minutes = 0
    bands: Annotated[tuple[Band, ...], Field(min_length=1, max_length=MAX_BANDS)]
    """Band 1 is the minimum load. A unit that has none gives it 0 MW."""
    available_mw: Mw | None = None
    """A cap on output, below the sum of the bands."""
    min_down_minutes: Minutes = 0
    max_run_minutes: Annotated[Minutes, Field(gt=0)] | None = None
    """The longest that it may run after a start."""
    ramp_up_mw_per_minute: MwPerMinute | None = None
    ramp_down_mw_per_minute: MwPerMinute | None = None
    round_trip_efficiency: (
        Annotated[Decimal, Field(ge=Decimal("0.1"), le=1, decimal_places=6)] | None
    ) = None
    """The share of its charging that a battery gives back, if not the market's parameter."""

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if self.max_run_minutes and self.max_run_minutes < self.min_run_minutes:
            raise ValueError("max_run_minutes is below min_run_minutes")
        return self

    @property
    def capacity_mw(self) -> Decimal:
        offered = sum((band.mw for band in self.bands), ZERO)
        return offered if self.available_mw is None else min(offered, self.available_mw)

    def band_holding(self, mw: Decimal) -> tuple[int, Band]:
        """The number and band for an output: the lower on a boundary, the top one above it."""
        offered = [(number, band) for number, band in enumerate(self.bands, 1) if band.mw]
        top_mw = ZERO
        for number, band in offered:
            top_mw += band.mw
            if mw <= top_mw:
                return number, band
        return offered[-1] if offered else (len(self.bands), self.bands[-1])
