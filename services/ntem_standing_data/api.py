"""Routes of the standing-data service."""

from datetime import date, datetime
from itertools import chain
from typing import Annotated

from fastapi import Query

from ntem_common.actors import MARKET_BODIES, TRADERS, Role
from ntem_common.changes import Adoption
from ntem_common.events.standing import (
    AncillaryRateSet,
    CalendarRecorded,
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
from ntem_common.register import Register
from ntem_common.values import Code, Day, Nmi, Value
from ntem_common.web import Api, Call, Page, Receipt, found
from ntem_standing_data import identity_api, outage_api, service
from ntem_standing_data.changes import Changes, D

api = Api(service.SERVICE, "standing")
ROUTERS = (api, identity_api.api, outage_api.api)

Operator = Annotated[Call, api.allow(Role.MARKET_OPERATOR)]
Party = Annotated[Call, api.allow(*TRADERS, Role.MARKET_OPERATOR)]
Member = Annotated[Call, api.allow(*Role)]
PartyOrBody = Annotated[Call, api.allow(*TRADERS, *MARKET_BODIES)]


class MarketState(Value):
    market: MarketOpened
    now: datetime


class Holiday(Value):
    day: date
    name: str


@api.put("/market")
def open_market(market: service.Opening, call: Operator) -> Receipt:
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
    """Record, correct, end or withdraw standing data: all of it, or none.

    A change to a day that has begun is a restatement, and is announced as one.
    """
    return call.execute(service.record, changes)


@api.post("/amendments")
def adopt_amendments(adoption: Adoption, call: Operator) -> Receipt:
    """Bring amendments into force. `GET /v1/public/amendments` lists them."""
    return call.execute(service.adopt_amendments, adoption)


@api.post("/holidays")
def declare_holiday(holiday: HolidayDeclared, call: Operator) -> Receipt:
    return call.execute(service.declare_holiday, holiday)


@api.get("/holidays")
def holidays(
    year: Annotated[int, Query(ge=1900, le=2199)], call: Member, page: Page
) -> list[Holiday]:
    """The year's days that are not business days, besides weekends."""
    recorded = (each.holidays.items() for each in call.history.all(CalendarRecorded))
    names = dict(chain.from_iterable(recorded))
    names |= {each.day: each.name for each in call.history.all(HolidayDeclared)}
    days = Register(call.history, date(year, 1, 1)).calendar.holidays
    return page.of(Holiday(day=day, name=names[day]) for day in sorted(days) if day.year == year)


@api.post("/contracts")
def confirm_contract(terms: ContractRegistered, call: Party) -> Receipt:
    """State a contract. It counts once both sides have stated the same terms."""
    return call.execute(service.confirm_contract, terms)


@api.get("/contracts")
def contracts(call: PartyOrBody, page: Page, day: Day | None = None) -> list[ContractRegistered]:
    registered = _entries(call, ContractRegistered, day)
    return page.of(each for each in registered if call.actor.acts_for(each.seller, each.buyer))


@api.get("/contract-proposals")
def contract_proposals(call: PartyOrBody, page: Page) -> list[ContractProposed]:
    """Contracts that wait for the other side."""
    waiting = service.open_proposals(call.history)
    return page.of(
        each for each in waiting if call.actor.acts_for(each.terms.seller, each.terms.buyer)
    )


@api.get("/connection-points")
def connection_points(
    call: PartyOrBody,
    page: Page,
    nmi: Nmi | None = None,
    participant: Code | None = None,
    day: Day | None = None,
) -> list[ConnectionPointRegistered]:
    """The caller's entries, by NMI and then by first day. With `day`, those in force on it."""
    points = _entries(call, ConnectionPointRegistered, day, nmi)
    own = (each for each in points if call.actor.acts_for(each.participant))
    return page.of(each for each in own if participant in (None, each.participant))


@api.get("/participants")
def participants(call: Member, page: Page, day: Day | None = None) -> list[ParticipantRegistered]:
    return page.of(_entries(call, ParticipantRegistered, day))


@api.get("/units")
def units(call: Member, page: Page, day: Day | None = None) -> list[UnitRegistered]:
    return page.of(_entries(call, UnitRegistered, day))


@api.get("/rules")
def rules(call: Member, page: Page, day: Day | None = None) -> list[RuleSetAdopted]:
    return page.of(_entries(call, RuleSetAdopted, day))


@api.get("/parameters")
def parameters(call: Member, page: Page, day: Day | None = None) -> list[ParameterSet]:
    return page.of(_entries(call, ParameterSet, day))


@api.get("/ancillary-rates")
def ancillary_rates(call: Member, page: Page, day: Day | None = None) -> list[AncillaryRateSet]:
    return page.of(_entries(call, AncillaryRateSet, day))


def _entries(call: Call, kind: type[D], day: date | None, key: str | None = None) -> list[D]:
    """Every entry as last corrected, or only those in force on a day."""
    timeline = call.history.timeline(kind, key)
    if day is None:
        return timeline
    return list({each.key: each for each in timeline if each.period.covers(day)}.values())
