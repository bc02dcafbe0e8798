"""Awarding a tender for an ancillary service (Functional Specification 4.3.1)."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from ntem_common.events.ancillary import (
    AncillaryContractAwarded,
    ServiceOffer,
    TenderBidReceived,
    TenderOpened,
)

HOURS_PER_DAY = 24


def daily_cost_per_mw(tender: TenderOpened, bid: TenderBidReceived) -> Fraction:
    """What a bid would cost, on the assumptions that the tender published."""
    hourly = bid.availability_price + bid.enablement_price * tender.enabled_share
    dispatched = Fraction(bid.dispatch_price * tender.dispatches_per_day) / Fraction(bid.mw)
    return Fraction(hourly) * HOURS_PER_DAY + dispatched


def awards(
    tender: TenderOpened, bids: Iterable[TenderBidReceived]
) -> Iterator[AncillaryContractAwarded]:
    """Cheapest first, each at its own prices, the last in part. Equal bids keep their order."""
    wanted_mw = tender.mw
    in_order = sorted(bids, key=lambda bid: daily_cost_per_mw(tender, bid))
    for number, bid in enumerate(in_order, 1):
        if not wanted_mw:
            return
        terms = bid.model_dump(include=set(ServiceOffer.model_fields))
        contract = AncillaryContractAwarded(
            **terms | {"mw": min(bid.mw, wanted_mw)},
            contract=f"{tender.tender}-{number}",
            service=tender.service,
            tender=tender.tender,
            first_day=tender.first_day,
            last_day=tender.last_day,
        )
        wanted_mw -= contract.mw
        yield contract
