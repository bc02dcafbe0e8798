"""Opening a tender for an ancillary service, bidding in it, and awarding it."""

from collections.abc import Iterator, Sequence

from ntem_common.errors import Fault, NotFound, Refused, refuse_any
from ntem_common.events import Event, Span
from ntem_common.events.ancillary import (
    AncillaryContractAwarded,
    ServiceOffer,
    TenderAwarded,
    TenderBidReceived,
    TenderOpened,
)
from ntem_common.market.money import ZERO
from ntem_common.market.register import Register
from ntem_common.market.time import day_start
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.settlement import SettlementParameters
from ntem_common.runtime import Context, History
from ntem_common.runtime.views import register_on
from ntem_common.values import Added, Code, Value
from ntem_settlement.commands.procurement.contracts import (
    CLAUSE,
    note_if_unpaid,
    offer_faults,
    restating,
)
from ntem_settlement.rules import service_limits, tenders
from ntem_settlement.rules.sharing import plain


class Award(Value):
    tender: Code
    declined: Added[tuple[str, ...]] = ()
    """Bids to pass over: a provider's name for all of its own, or `PROVIDER/UNIT`."""


def open_tender(context: Context, tender: TenderOpened) -> Iterator[Event]:
    earlier = context.history.latest(TenderOpened, key=tender.key)
    if tender == earlier:
        return
    if earlier:
        raise Refused(Fault("tender", f"{tender.tender} is already open, on other terms", CLAUSE))
    if tender.closes_at <= context.now:
        raise Refused(Fault("closes_at", "has already passed", CLAUSE))
    if tender.closes_at > day_start(tender.first_day):
        cause = f"is after {tender.first_day} begins, so its winners would be paid for past days"
        context.warn(Fault("closes_at", cause))
    note_if_unpaid(context, tender.first_day)
    yield tender


def bid(context: Context, offer: TenderBidReceived) -> Iterator[Event]:
    context.actor.must_act_for(offer.provider)
    history = context.history
    tender = _tender(history, offer.tender)
    if offer == history.latest(TenderBidReceived, key=offer.key):
        return
    if context.now >= tender.closes_at:
        raise Refused(Fault("tender", f"closed at {tender.closes_at.isoformat()}", CLAUSE))
    refuse_any(offer_faults(history, offer, tender.service))
    register = register_on(history, tender.first_day)
    if offer.withdrawn:
        standing = history.latest(TenderBidReceived, key=offer.key)
        if standing is None or standing.withdrawn:
            context.warn(Fault("unit", f"there is no bid {offer.key}, so nothing is withdrawn"))
            return
    else:
        limit = register.parameters(SettlementParameters).bids_limit
        own = (each for each in history.all(TenderBidReceived) if each.provider == offer.provider)
        if sum(each.tender == offer.tender and not each.withdrawn for each in own) >= limit:
            raise Refused(Fault("", f"a participant may make or change {limit} bids in a tender"))
        faults = _undeliverable(offer, register)
        if Amendment.DELIVERABLE_BIDS in register.amendments:
            refuse_any(faults)
        context.warn(*faults)
    yield offer


def award_tender(context: Context, request: Award) -> Iterator[Event]:
    history = context.history
    tender = _tender(history, request.tender)
    if history.latest(TenderAwarded, key=tender.key):
        return
    if context.now < tender.closes_at:
        raise Refused(Fault("tender", f"is open until {tender.closes_at.isoformat()}", CLAUSE))
    register = register_on(history, tender.first_day)
    bids = _considered(context, standing_bids(history, tender.tender), request, register)
    contracts = list(tenders.awards(tender, bids, register.amendments))
    refuse_any(
        Fault("tender", f"a contract is already named {each.contract}")
        for each in contracts
        if history.timeline(AncillaryContractAwarded, each.key)
    )
    awarded_mw = sum((each.mw for each in contracts), ZERO)
    for each in contracts:
        source = f"{each.provider}'s {each.unit}" if each.unit else each.provider
        context.note(f"{each.contract} is for {plain(each.mw)} MW from {source}.")
        context.warn(*(fault.within(each.contract) for fault in _undeliverable(each, register)))
        if terms := ", ".join(tenders.unweighed(tender, each)):
            context.note(f"{each.contract} also pays {terms}, which the ranking did not weigh.")
        if each.unit is None:
            context.note(
                f"{each.contract} names no unit, so its MW rest on {each.provider}'s word."
            )
    if contracts:
        context.warn(*restating(context, Span(tender.first_day, tender.last_day), "tender"))
    if awarded_mw < tender.mw:
        context.note(f"The tender is {plain(tender.mw - awarded_mw)} MW short.")
    yield from contracts
    yield TenderAwarded(
        tender=tender.tender, awarded_mw=awarded_mw, shortfall_mw=tender.mw - awarded_mw
    )


def _considered(
    context: Context, bids: Sequence[TenderBidReceived], request: Award, register: Register
) -> Iterator[TenderBidReceived]:
    """Without those that are declined, or that the register no longer bears out."""
    names = {each.key: {each.provider, f"{each.provider}/{each.unit or ''}"} for each in bids}
    known = set[str]().union(*names.values())
    refuse_any(
        Fault("declined", f"there is no bid {e}") for e in request.declined if e not in known
    )
    for each in bids:
        faults = _undeliverable(each, register)
        if names[each.key] & set(request.declined):
            context.note(f"The bid {each.key} is declined.")
        elif faults and Amendment.DELIVERABLE_BIDS in register.amendments:
            context.note(f"The bid {each.key} is passed over ({faults[0]}).")
        else:
            yield each


def _undeliverable(offer: ServiceOffer, register: Register) -> list[Fault]:
    faults = list(service_limits.offer_excesses(offer, register))
    if not service_limits.holds_its_unit(offer, register):
        faults.append(Fault("unit", f"{offer.unit} is not {offer.provider}'s on {register.day}"))
    return faults


def standing_bids(history: History, tender: str) -> list[TenderBidReceived]:
    """In the order in which each was last made."""
    latest: dict[str, TenderBidReceived] = {}
    for each in history.all(TenderBidReceived):
        if each.tender == tender:
            latest.pop(each.key, None)
            latest[each.key] = each
    return [each for each in latest.values() if not each.withdrawn]


def _tender(history: History, name: str) -> TenderOpened:
    if tender := history.latest(TenderOpened, key=name):
        return tender
    raise NotFound(f"there is no tender {name}")
