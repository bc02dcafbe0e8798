"""Routes of the offer-intake service."""

from datetime import datetime
from typing import Annotated

from ntem_common.actors import MARKET_BODIES, TRADERS, Role
from ntem_common.events.offers import DefaultOfferReceived, GateClosed, OfferVersionReceived
from ntem_common.register import Register
from ntem_common.submissions import Book
from ntem_common.values import Day, Value
from ntem_common.web import Api, Call, Receipt
from ntem_offer_intake import generator_offers_api, service

api = Api(service.SERVICE, "offers")
ROUTERS = (api, generator_offers_api.api)

Owner = Annotated[Call, api.allow(*TRADERS, Role.MARKET_OPERATOR)]
OwnerOrBody = Annotated[Call, api.allow(*TRADERS, *MARKET_BODIES)]


class DayOfOffers(Value):
    gate_closure: datetime
    closed: bool
    submissions: list[OfferVersionReceived]
    defaults: list[DefaultOfferReceived]
    yet_to_submit: list[str]
    """Units with no submission for the day, whether or not they have a default."""


@api.post("/submissions")
def submit_costs(submission: service.CostSubmission, call: Owner) -> Receipt:
    """Submit a unit's costs for a trading day, or its default."""
    return call.execute(service.submit_costs, submission)


@api.get("/days/{day}")
def day_of_offers(day: Day, call: OwnerOrBody) -> DayOfOffers:
    book, visible = Book.of(call.history, day), call.actor.acts_for
    units = Register(call.history, day).units.values()
    submitted = {each.unit for each in book.dated}
    return DayOfOffers(
        gate_closure=book.gate,
        closed=call.history.latest(GateClosed, day) is not None,
        submissions=[each for each in book.dated if visible(each.participant)],
        defaults=[each for each in book.defaults.values() if visible(each.participant)],
        yet_to_submit=[u.unit for u in units if visible(u.participant) and u.unit not in submitted],
    )
