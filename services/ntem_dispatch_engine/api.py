"""Routes of the dispatch engine."""

from typing import Annotated

from ntem_common.actors import MARKET_BODIES, TRADERS, Role
from ntem_common.events.dispatch import (
    DispatchInstructed,
    DispatchLogged,
    ForecastIssued,
    PreDispatchPublished,
)
from ntem_common.register import Register
from ntem_common.values import Day
from ntem_common.web import Api, Call, Receipt, found
from ntem_dispatch_engine import service

api = Api(service.SERVICE, "dispatch")
ROUTERS = (api,)

Controller = Annotated[Call, api.allow(Role.SYSTEM_CONTROLLER, Role.MARKET_OPERATOR)]
MarketBody = Annotated[Call, api.allow(*MARKET_BODIES)]
OwnerOrBody = Annotated[Call, api.allow(*TRADERS, *MARKET_BODIES)]


@api.post("/forecasts")
def issue_forecast(forecast: ForecastIssued, call: Controller) -> Receipt:
    return call.execute(service.issue_forecast, forecast)


@api.post("/log")
def log_dispatch(entry: DispatchLogged, call: Controller) -> Receipt:
    """Add, correct or withdraw a line of the dispatch log."""
    return call.execute(service.log_dispatch, entry)


@api.get("/days/{day}/pre-dispatch")
def pre_dispatch(day: Day, call: MarketBody) -> PreDispatchPublished:
    return found(call.history.latest(PreDispatchPublished, day), f"pre-dispatch for {day}")


@api.get("/days/{day}/instructions")
def instructions(day: Day, call: OwnerOrBody) -> list[DispatchInstructed]:
    own = _own_units(call, day)
    return [
        each.model_copy(
            update={"instructions": tuple(i for i in each.instructions if i.unit in own)}
        )
        for each in call.history.all(DispatchInstructed, day)
    ]


@api.get("/days/{day}/log")
def dispatch_log(day: Day, call: OwnerOrBody) -> list[DispatchLogged]:
    own, entries = _own_units(call, day), call.history.by_key(DispatchLogged, day).values()
    return [each for each in entries if each.unit in own and not each.withdrawn]


def _own_units(call: Call, day: Day) -> set[str]:
    units = Register(call.history, day).units.values()
    return {unit.unit for unit in units if call.actor.acts_for(unit.participant)}
