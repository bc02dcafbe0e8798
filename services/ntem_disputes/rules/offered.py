"""What a unit offered around an error, which bounds its claim (2008 joint submission, 76)."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from ntem_common.events.disputes import ClaimedUnit
from ntem_common.market.costs import Band, Costs
from ntem_common.market.money import ZERO
from ntem_common.market.unit_offers import UnitOffer
from ntem_disputes.rules.loss import Period, trading_interval_end


@dataclass(frozen=True)
class Offered:
    period: Period
    costs: Mapping[datetime, Costs]
    """By the end of each trading interval for which it had an offer."""

    def at(self, end: datetime) -> Costs | None:
        return self.costs.get(trading_interval_end(end))

    @property
    def afterwards(self) -> Costs | None:
        """The offer for just after the error (76c), or else for its last interval."""
        return self.at(self.period.end + timedelta.resolution) or self.at(self.period.end)

    @property
    def most_mw(self) -> Decimal | None:
        until = trading_interval_end(self.period.end + timedelta.resolution)
        offers = (each for end, each in self.costs.items() if end <= until)
        return max((each.capacity_mw for each in offers), default=None)

    @property
    def ramp_mw_per_minute(self) -> Decimal | None:
        return self.afterwards.ramp_up_mw_per_minute if self.afterwards else None

    def fuel_cost(self, level_mw: Decimal | None) -> Decimal | None:
        """Lost output comes off the top, so this is the cost of the band that holds the level."""
        if self.afterwards is None or level_mw is None:
            return None
        return max(self.afterwards.band_holding(level_mw)[1].cost, ZERO)

    def bounded(self, claimed: ClaimedUnit) -> ClaimedUnit:
        """For a claim that was lodged before these bounds applied."""
        ramps = (claimed.ramp_mw_per_minute, self.ramp_mw_per_minute)
        ramp = min(each for each in ramps if each is not None)
        return claimed.model_copy(
            update={"ramp_mw_per_minute": ramp, "fuel_cost": max(claimed.fuel_cost, ZERO)}
        )


def as_costs(offer: UnitOffer) -> Costs:
    """An I-NTEM offer has bands and prices, but no ramp rate."""
    widths = enumerate((offer.band1_mw, offer.band2_mw, offer.band3_mw), 1)
    bands = tuple(Band.model_construct(mw=mw, cost=offer.price(band)) for band, mw in widths)
    return Costs(bands=bands)
