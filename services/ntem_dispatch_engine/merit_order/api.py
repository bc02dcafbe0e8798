"""The dispatch engine's routes for I-NTEM days."""

from typing import Annotated

from ntem_common.actors import MARKET_BODIES, TRADERS, Role
from ntem_common.events.merit_order import RevisedOfferDecided, TieBreakPublished
from ntem_common.values import Day
from ntem_common.web import Api, Call, Receipt, found
from ntem_dispatch_engine.merit_order import service
from ntem_dispatch_engine.service import SERVICE

api = Api(SERVICE, "dispatch")
ROUTERS = (api,)

Controller = Annotated[Call, api.allow(Role.SYSTEM_CONTROLLER, Role.MARKET_OPERATOR)]
Participant = Annotated[Call, api.allow(*TRADERS, *MARKET_BODIES)]


@api.post("/revised-offer-decisions")
def decide_revised_offer(decision: RevisedOfferDecided, call: Controller) -> Receipt:
    """Accept or decline a Revised Offer, under the 2016 draft."""
    return call.execute(service.decide_revised_offer, decision)


@api.post("/republishing")
def republish_pre_dispatch(request: service.Republishing, call: Controller) -> Receipt:
    """Publish a day's pre-dispatch again, with the Revised Offers accepted so far."""
    return call.execute(service.republish, request)


@api.get("/days/{day}/tie-break")
def tie_break(day: Day, call: Participant) -> TieBreakPublished:
    """The generators in order of priority. It is known two weeks ahead."""
    return found(call.history.latest(TieBreakPublished, day), f"tie-break order for {day}")
