"""Routes of the standing-data service."""

from datetime import datetime
from typing import Annotated

from ntem_common.actors import MARKET_BODIES, TRADERS, Role
from ntem_common.events.standing import (
    AncillaryRateSet,
    ClockAdvanced,
    ConnectionPointRegistered,
    ContractProposed,
    ContractRegistered,
    HolidayDeclared,
    MarketOpened,
    ParameterSet,
    ParticipantRegistered,
    RuleSetAdopted,
    UnitRegistered,
)
from ntem_common.values import Value
from ntem_common.web import Api, Call, Page, Receipt, found
from ntem_standing_data import identity_api, outage_api, service
from ntem_standing_data.changes import Changes

api = Api(service.SERVICE, "standing")
ROUTERS = (api, identity_api.api, outage_api.api)

Operator = Annotated[Call, api.allow(Role.MARKET_OPERATOR)]
Party = Annotated[Call, api.allow(*TRADERS, Role.MARKET_OPERATOR)]
Member = Annotated[Call, api.allow(*Role)]
PartyOrBody = Annotated[Call, api.allow(*TRADERS, *MARKET_BODIES)]


class MarketState(Value):
    market: MarketOpened
    now: datetime


@api.put("/market")
def open_market(market: MarketOpened, call: Operator) -> Receipt:
    """Open the market, live or simulated, or widen its trading days."""
    return call.execute(service.open_market, market)


@api.get("/market")
def market(call: Member) -> MarketState:
    return MarketState(market=found(call.history.latest(MarketOpened), "market"), now=call.now)


@api.post("/clock")
def advance_clock(clock: ClockAdvanced, call: Operator) -> Receipt:
    """Move a simulated market's clock forward."""
    return call.execute(service.advance_clock, clock)


@api.post("/changes")
def record(changes: Changes, call: Operator) -> Receipt:
    """Record, correct, end or withdraw standing data: all of it, or none."""
    return call.execute(service.record, changes)


@api.post("/holidays")
def declare_holiday(holiday: HolidayDeclared, call: Operator) -> Receipt:
    return call.execute(service.declare_holiday, holiday)


@api.post("/contracts")
def confirm_contract(terms: ContractRegistered, call: Party) -> Receipt:
    """State a contract. It counts once both sides have stated the same terms."""
    return call.execute(service.confirm_contract, terms)


@api.get("/contracts")
def contracts(call: PartyOrBody, page: Page) -> list[ContractRegistered]:
    registered = call.history.timeline(ContractRegistered)
    return page.of(each for each in registered if call.actor.acts_for(each.seller, each.buyer))


@api.get("/contract-proposals")
def contract_proposals(call: PartyOrBody, page: Page) -> list[ContractProposed]:
    """Contracts that wait for the other side."""
    waiting = service.open_proposals(call.history)
    return page.of(
        each for each in waiting if call.actor.acts_for(each.terms.seller, each.terms.buyer)
    )


@api.get("/connection-points")
def connection_points(call: PartyOrBody, page: Page) -> list[ConnectionPointRegistered]:
    points = call.history.timeline(ConnectionPointRegistered)
    return page.of(each for each in points if call.actor.acts_for(each.participant))


@api.get("/participants")
def participants(call: Member, page: Page) -> list[ParticipantRegistered]:
    return page.of(call.history.timeline(ParticipantRegistered))


@api.get("/units")
def units(call: Member, page: Page) -> list[UnitRegistered]:
    return page.of(call.history.timeline(UnitRegistered))


@api.get("/rules")
def rules(call: Member, page: Page) -> list[RuleSetAdopted]:
    return page.of(call.history.timeline(RuleSetAdopted))


@api.get("/parameters")
def parameters(call: Member, page: Page) -> list[ParameterSet]:
    return page.of(call.history.timeline(ParameterSet))


@api.get("/ancillary-rates")
def ancillary_rates(call: Member, page: Page) -> list[AncillaryRateSet]:
    return page.of(call.history.timeline(AncillaryRateSet))
