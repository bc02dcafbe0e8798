"""Shadow pricing: a published day, priced again by the rule that prices the market's own.

A unit for which no offer is supplied cannot set the price.
"""

import logging
from collections.abc import Mapping
from decimal import Decimal

from ntem_common.errors import Fault, Refused
from ntem_common.events.pricing import IntervalPrice
from ntem_common.files import columns_of, read_table
from ntem_common.market.market_price import Offered, UnitOutput, logged_ramps, market_prices
from ntem_common.market.time import INTERVALS
from ntem_common.market.unit_offers import FastStart
from ntem_common.parameters.amendments import Amendment, Amendments
from ntem_common.parameters.pricing import PricingParameters
from ntem_common.values import Code, DollarsPerMwh, Mw, Value
from ntem_pricing.formats.daily_workbook import ANY_DAY, PublishedDay

logger = logging.getLogger(__name__)


class AssumedOffer(Value):
    """A fast-start offer with no band 3. Real offers are confidential."""

    unit: Code
    band1_mw: Mw
    long_run_price: DollarsPerMwh
    short_run_price: DollarsPerMwh

    @property
    def terms(self) -> FastStart:
        # Output above the top band is priced in it, so band 2's width does not matter.
        return FastStart(**self.model_dump(exclude={"unit"}), band2_mw=Decimal(1))


def read_offers(name: str, data: bytes) -> dict[str, AssumedOffer]:
    offers: dict[str, AssumedOffer] = {}
    for row in read_table(name, data, columns_of(AssumedOffer)):
        offer = row.to(AssumedOffer)
        if offers.setdefault(offer.unit.upper(), offer) != offer:
            raise Refused(Fault(row.place, f"gives {offer.unit} a second offer"))
    return offers


def shadow_prices(
    day: PublishedDay,
    offers: Mapping[str, AssumedOffer],
    amendments: Amendments = frozenset(Amendment),
) -> tuple[IntervalPrice, ...]:
    """A unit without an offer cannot set the price."""
    for unit in sorted(offers.keys() - day.output_mw.keys()):
        logger.warning("%s has an offer, but no column in the workbook", unit)
    units = [
        UnitOutput(
            unit=unit,
            participant=unit,
            average_mw=average_mw,
            offers=dict.fromkeys(INTERVALS, Offered(offers[unit].terms)),
            constrained=day.constrained.get(unit, ()),
            can_regulate=unit not in day.cannot_regulate,
            ramps=logged_ramps((e for e in day.ramps if e.unit == unit), ANY_DAY, average_mw),
        )
        for unit, average_mw in day.output_mw.items()
        if unit in offers
    ]
    return market_prices(units, PricingParameters(), amendments).prices
