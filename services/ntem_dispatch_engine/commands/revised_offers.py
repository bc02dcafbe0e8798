"""System Control's commands on I-NTEM days: deciding a Revised Offer, and republishing."""

from collections.abc import Iterator

from ntem_common.errors import Fault, Refused
from ntem_common.events import Event, merit_order
from ntem_common.events.offers import GeneratorOfferReceived
from ntem_common.market.time import day_end
from ntem_common.runtime import Context
from ntem_common.runtime.views import offer_book_on, register_on
from ntem_common.values import Day, Value

DISCRETION = "Generator Offer Procedure (2016 draft), Attachment B"
REPUBLISHING = "Generator Offer Procedure 5.6"


class Republishing(Value):
    day: Day


def decide_revised_offer(
    context: Context, decision: merit_order.RevisedOfferDecided
) -> Iterator[Event]:
    """Under the 2016 draft. Acceptance does not excuse an offer from its tests."""
    history, day = context.history, decision.day
    rules = register_on(history, day).rules
    if not rules or not rules.controller_decides:
        cause = f"System Control does not decide on Revised Offers for {day}"
        raise Refused(Fault("day", cause, DISCRETION))
    offer = history.latest(GeneratorOfferReceived, day, decision.key)
    if offer is None or offer.revision is None:
        cause = f"{decision.participant} made no Revised Offer {decision.version} for {day}"
        raise Refused(Fault("version", cause, DISCRETION))
    if earlier := history.latest(merit_order.RevisedOfferDecided, day, decision.key):
        if earlier.accepted != decision.accepted:
            raise Refused(Fault("accepted", "the offer has already been decided", DISCRETION))
        return
    tested = history.latest(merit_order.RevisedOfferTested, day, decision.key)
    if decision.accepted and tested and tested.faults:
        raise Refused(*(fault.within("accepted") for fault in tested.faults))
    if decision.accepted and not tested:
        context.note("It has yet to be tested, and counts only if it passes.")
    yield decision


def republish(context: Context, request: Republishing) -> Iterator[Event]:
    """Have pre-dispatch take in the Revised Offers that have been accepted so far."""
    history, day = context.history, request.day
    revised = tuple(each.key for each in offer_book_on(history, day).revised)
    if not revised:
        raise Refused(Fault("day", f"no Revised Offer has been accepted for {day}", REPUBLISHING))
    order = merit_order.RepublishingOrdered(day=day, revised_offers=revised)
    if order != history.latest(merit_order.RepublishingOrdered, day):
        if context.now >= day_end(day):
            raise Refused(Fault("day", f"{day} has ended", REPUBLISHING))
        yield order
