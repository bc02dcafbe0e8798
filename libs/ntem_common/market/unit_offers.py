"""What a generator offers of one unit in the I-NTEM (Generator Offer Procedure, instruction 9)."""

from decimal import Decimal
from typing import Literal

from ntem_common.market.money import ZERO
from ntem_common.market.time import INTERVALS, INTERVALS_PER_DAY
from ntem_common.values import Interval, Value


class Bands(Value):
    """Each band's MW are on top of those before it. Prices are $/MWh at the pool price point."""

    band1_mw: Decimal
    band2_mw: Decimal = ZERO
    band3_mw: Decimal = ZERO
    band3_price: Decimal = ZERO

    def band_holding(self, mw: Decimal) -> int:
        """The band for an output: the lower on a boundary, the top one above it."""
        holding, top_mw = 1, ZERO
        for number, width_mw in enumerate((self.band1_mw, self.band2_mw, self.band3_mw), 1):
            if width_mw and mw > top_mw:
                holding = number
            top_mw += width_mw
        return holding


class SelfCommitment(Bands):
    """The generator decides when the unit runs, and its band 1 is $0."""

    mode: Literal["self_commitment"] = "self_commitment"
    band2_price: Decimal = ZERO
    offload_order: str | None = None
    """Letters in open cycle; a number in closed cycle, with `a` for a move to open cycle."""
    sync_interval: Interval | None = None
    desync_interval: Interval | None = None

    @property
    def intervals(self) -> range:
        """Those in which it is committed, the two in which it ramps included (9.11)."""
        return INTERVALS[(self.sync_interval or 1) - 1 : self.desync_interval or INTERVALS_PER_DAY]

    def price(self, band: int, short_run: bool = False) -> Decimal:
        return (ZERO, self.band2_price, self.band3_price)[band - 1]


class FastStart(Bands):
    """System Control starts the unit when it is needed. Band 1 takes the price of band 2."""

    mode: Literal["fast_start"] = "fast_start"
    long_run_price: Decimal
    short_run_price: Decimal
    t1_minutes: int = 0
    """To start."""
    t2_minutes: int = 0
    """To reach minimum load."""
    t4_minutes: int = 0
    """To reduce to zero."""
    decommitment_order: int | None = None

    def price(self, band: int, short_run: bool = False) -> Decimal:
        if band == 3:
            return self.band3_price
        return self.short_run_price if short_run else self.long_run_price


UnitOffer = SelfCommitment | FastStart
