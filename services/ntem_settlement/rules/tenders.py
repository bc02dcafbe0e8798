"""Awarding a tender for an ancillary service (Functional Specification 4.3.1)."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import partial

from ntem_common.events.ancillary import (
    AncillaryContractAwarded,
    ServiceOffer,
    TenderBidReceived,
    TenderOpened,
)
from ntem_common.parameters.amendments import UNAMENDED, Amendment, Amendments

HOURS_PER_DAY = 24


def daily_cost_per_mw(
    tender: TenderOpened, bid: TenderBidReceived, wanted_mw: Decimal | None = None
) -> Fraction:
    """What a bid would cost, on the assumptions that the tender published.

    A dispatch is paid in full however few MW are taken, so it is spread over those alone.
    """
    taken_mw = min(bid.mw, wanted_mw or bid.mw)
    hourly = bid.availability_price + bid.enablement_price * tender.enabled_share
    dispatched = Fraction(bid.dispatch_price * tender.dispatches_per_day) / Fraction(taken_mw)
    return Fraction(hourly) * HOURS_PER_DAY + dispatched


def awards(
    tender: TenderOpened, bids: Iterable[TenderBidReceived], amendments: Amendments = UNAMENDED
) -> Iterator[AncillaryContractAwarded]:
    """Cheapest first, each at its own prices, the last in part. Equal bids keep their order."""
    wanted_mw, left, amended = tender.mw, list(bids), Amendment.DELIVERABLE_BIDS in amendments
    for number in range(1, len(left) + 1):
        if not wanted_mw:
            return
        cost = partial(daily_cost_per_mw, tender, wanted_mw=wanted_mw if amended else None)
        left.remove(bid := min(left, key=cost))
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


def unweighed(tender: TenderOpened, offer: ServiceOffer) -> list[str]:
    """The terms that a contract pays, but that played no part in ranking its bid."""
    ignored = {
        "enablement_price": not tender.enabled_share,
        "dispatch_price": not tender.dispatches_per_day,
        "efficiency_factor": True,
    }
    return [
        f"{name} {getattr(offer, name)}"
        for name in ignored
        if ignored[name] and getattr(offer, name)
    ]
