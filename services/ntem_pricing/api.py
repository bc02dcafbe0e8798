"""Routes of the pricing service. Who set a price reveals its costs, so participants are out."""

from ntem_common.errors import NotFound
from ntem_common.events.pricing import PriceDetermined, PriceHeld
from ntem_common.values import Day
from ntem_common.web import Api, found
from ntem_common.web.callers import MarketBody
from ntem_pricing import service

api = Api(service.SERVICE, "pricing")
ROUTERS = (api,)


@api.get("/days/{day}")
def prices(day: Day, call: MarketBody) -> PriceDetermined:
    """The day's latest prices, each with the unit that set it and its parts."""
    if (held := call.history.latest(PriceHeld, day)) and held.without_offer:
        raise NotFound(str(held))
    return found(call.history.latest(PriceDetermined, day), f"price for {day}")


@api.get("/days/{day}/versions")
def price_versions(day: Day, call: MarketBody) -> list[PriceDetermined]:
    return call.history.all(PriceDetermined, day)
