"""Routes of the settlement service."""

from typing import Annotated

from ntem_common.actors import MARKET_BODIES, TRADERS, Role
from ntem_common.events.settlement import DaySettled, StatementIssued, StatementsRequested
from ntem_common.values import Day, Month
from ntem_common.web import Api, Call, Receipt, found
from ntem_settlement import service

api = Api(service.SERVICE, "settlement")
ROUTERS = (api,)

Operator = Annotated[Call, api.allow(Role.MARKET_OPERATOR)]
OwnerOrBody = Annotated[Call, api.allow(*TRADERS, *MARKET_BODIES)]


@api.post("/months/{month}/statements")
def request_statements(month: Month, call: Operator) -> Receipt:
    """Issue the month's statements now, ahead of the timetable."""
    return call.execute(service.request_statements, StatementsRequested(month=month))


@api.get("/months/{month}/statements")
def statements(month: Month, call: OwnerOrBody) -> list[StatementIssued]:
    """Every version of the caller's statements for a month."""
    issued = call.history.all(StatementIssued, StatementsRequested(month=month).span)
    return [each for each in issued if call.actor.acts_for(each.participant)]


@api.get("/days/{day}")
def settled_day(day: Day, call: OwnerOrBody) -> DaySettled:
    """The caller's energy by interval, and its charges for the day."""
    settled = found(call.history.latest(DaySettled, day), f"settlement of {day}")
    energy = tuple(each for each in settled.energy if call.actor.acts_for(each.participant))
    charges = tuple(each for each in settled.charges if call.actor.acts_for(each.participant))
    return settled.model_copy(update={"energy": energy, "charges": charges})
