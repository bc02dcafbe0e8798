"""The dispatch engine's commands and calculations on I-NTEM days."""

from collections.abc import Iterator
from datetime import date

from ntem_common.errors import Fault, Refused
from ntem_common.events import Event
from ntem_common.events.dispatch import DispatchInstructed, DispatchLogged, PreDispatchPublished
from ntem_common.events.merit_order import (
    RepublishingOrdered,
    RevisedOfferDecided,
    RevisedOfferTested,
    TieBreakPublished,
)
from ntem_common.events.offers import GeneratorOfferReceived
from ntem_common.market_time import day_end
from ntem_common.offer_book import OfferBook
from ntem_common.register import REGISTER, Register
from ntem_common.runtime import Calculation, Context, History, Now
from ntem_common.values import Day, Value
from ntem_dispatch_engine.merit_order import instructions, pre_dispatch, revised_offers
from ntem_dispatch_engine.merit_order.market_day import MARKET_DAY, priority_on

DISCRETION = "Generator Offer Procedure (2016 draft), Attachment B"
REPUBLISHING = "Generator Offer Procedure 5.6"


class Republishing(Value):
    day: Day


def decide_revised_offer(context: Context, decision: RevisedOfferDecided) -> Iterator[Event]:
    """Under the 2016 draft. Acceptance does not excuse an offer from its tests."""
    history, day = context.history, decision.day
    rules = Register(history, day).rules
    if not rules or not rules.controller_decides:
        cause = f"System Control does not decide on Revised Offers for {day}"
        raise Refused(Fault("day", cause, DISCRETION))
    offer = history.latest(GeneratorOfferReceived, day, decision.key)
    if offer is None or offer.revision is None:
        cause = f"{decision.participant} made no Revised Offer {decision.version} for {day}"
        raise Refused(Fault("version", cause, DISCRETION))
    if earlier := history.latest(RevisedOfferDecided, day, decision.key):
        if earlier.accepted != decision.accepted:
            raise Refused(Fault("accepted", "the offer has already been decided", DISCRETION))
        return
    tested = history.latest(RevisedOfferTested, day, decision.key)
    if decision.accepted and tested and tested.faults:
        raise Refused(*(fault.within("accepted") for fault in tested.faults))
    yield decision


def republish(context: Context, request: Republishing) -> Iterator[Event]:
    """Have pre-dispatch take in the Revised Offers that have been accepted so far."""
    history, day = context.history, request.day
    revised = tuple(each.key for each in OfferBook.of(Register(history, day)).revised)
    if not revised:
        raise Refused(Fault("day", f"no Revised Offer has been accepted for {day}", REPUBLISHING))
    order = RepublishingOrdered(day=day, revised_offers=revised)
    if order != history.latest(RepublishingOrdered, day):
        if context.now >= day_end(day):
            raise Refused(Fault("day", f"{day} has ended", REPUBLISHING))
        yield order


def publish_tie_break(history: History, day: date, _: Now) -> Iterator[Event]:
    register = Register(history, day)
    if register.rules and not register.rules.central_commitment:
        priority = priority_on(register)
        timetable = TieBreakPublished(
            day=day, random_day=priority.random_day, random_period=priority.random_period
        )
        yield from timetable.succeeding(history.latest(TieBreakPublished, day))


WRITES = (RevisedOfferDecided, RepublishingOrdered)
"""What the commands above write."""

CALCULATIONS = (
    Calculation(
        "tie-break", publish_tie_break, reads=REGISTER, writes=(TieBreakPublished,), urgent=True
    ),
    Calculation(
        "revised-offer-test",
        revised_offers.try_offers,
        reads=(*MARKET_DAY, PreDispatchPublished),
        writes=(RevisedOfferTested,),
        looks_back=1,
        urgent=True,
    ),
    Calculation(
        "merit-order-pre-dispatch",
        pre_dispatch.publish,
        reads=(*MARKET_DAY, RepublishingOrdered),
        writes=(PreDispatchPublished,),
        looks_back=1,
        urgent=True,
    ),
    Calculation(
        "merit-order-instructions",
        instructions.instruct,
        reads=MARKET_DAY,
        writes=(DispatchInstructed, DispatchLogged),
        looks_back=1,
        urgent=True,
    ),
)
