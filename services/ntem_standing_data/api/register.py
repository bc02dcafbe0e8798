"""Routes for the market, its register and its contracts."""

from datetime import date, datetime
from itertools import chain
from typing import Annotated

from fastapi import Path, Query, Response

from ntem_common.actors import MARKET_BODIES, TRADERS, Role
from ntem_common.changes import Adoption, Changes
from ntem_common.events import Event, standing
from ntem_common.events.base import D, in_force
from ntem_common.market.nmis import spellings
from ntem_common.runtime.agreement import Closing
from ntem_common.runtime.views import register_on
from ntem_common.values import Code, Day, Nmi, Value
from ntem_common.web import Api, Call, Page, Receipt, found
from ntem_common.web.callers import AnyRole, MarketBody, Operator, TraderOrBody, TraderOrOperator
from ntem_common.web.receipts import written_out
from ntem_common.web.versions import EntryVersion
from ntem_standing_data import service
from ntem_standing_data.commands import register as commands

api = Api(service.SERVICE, "standing")

Party = Annotated[Call, api.allow(*TRADERS)]
Metered = Annotated[Call, api.allow(*TRADERS, *MARKET_BODIES, Role.METER_DATA_PROVIDER)]

SECTIONS: dict[str, type[Event]] = {
    "rules": standing.RuleSetAdopted,
    "participants": standing.ParticipantRegistered,
    "units": standing.UnitRegistered,
    "connection-points": standing.ConnectionPointRegistered,
    "ancillary-rates": standing.AncillaryRateSet,
    "parameters": standing.ParameterSet,
    "holidays": standing.HolidayDeclared,
}
Section = Annotated[
    str, Path(pattern=f"^({'|'.join(SECTIONS)})$", json_schema_extra={"enum": [*SECTIONS]})
]


class MarketState(Value):
    market: standing.MarketOpened
    now: datetime


class Holiday(Value):
    day: date
    name: str


@api.put("/market")
def open_market(market: commands.Opening, call: Operator) -> Receipt:
    """Open the market, live or simulated, or widen its trading days."""
    return call.execute(commands.open_market, market)


@api.get("/market")
def market(call: AnyRole) -> MarketState:
    return MarketState(
        market=found(call.history.latest(standing.MarketOpened), "market"), now=call.now
    )


@api.post("/clock")
def advance_clock(clock: standing.ClockAdvanced, call: Operator) -> Receipt:
    """Move a simulated market's clock forward."""
    return call.execute(commands.advance_clock, clock)


@api.post("/changes", response_model=Receipt)
def record(changes: Changes, call: Operator) -> Response:
    """Record, correct, end or withdraw standing data: all of it, or none.

    A change to a day that has begun is a restatement, and is announced as one.
    """
    return written_out(call.execute(commands.record, changes))


@api.post("/amendments")
def adopt_amendments(adoption: Adoption, call: Operator) -> Receipt:
    """Bring amendments into force. `GET /v1/public/amendments` lists them."""
    return call.execute(commands.adopt_amendments, adoption)


@api.post("/holidays")
def declare_holiday(holiday: standing.HolidayDeclared, call: Operator) -> Receipt:
    return call.execute(commands.declare_holiday, holiday)


@api.get("/holidays")
def holidays(
    year: Annotated[int, Query(ge=1900, le=2199)], call: AnyRole, page: Page
) -> list[Holiday]:
    """The year's days that are not business days, besides weekends."""
    recorded = (each.holidays.items() for each in call.history.all(standing.CalendarRecorded))
    names = dict(chain.from_iterable(recorded))
    names |= {each.day: each.name for each in call.history.all(standing.HolidayDeclared)}
    days = register_on(call.history, date(year, 1, 1)).calendar.holidays
    return page.of(Holiday(day=day, name=names[day]) for day in sorted(days) if day.year == year)


@api.post("/contracts")
def confirm_contract(terms: standing.ContractRegistered, call: TraderOrOperator) -> Receipt:
    """State a contract. It counts once both sides have stated the same terms."""
    return call.execute(commands.confirm_contract, terms)


@api.get("/contracts")
def contracts(
    call: TraderOrBody, page: Page, day: Day | None = None
) -> list[standing.ContractRegistered]:
    return page.of(call.visible(_entries(call, standing.ContractRegistered, day)))


@api.get("/contract-proposals")
def contract_proposals(
    call: TraderOrBody, page: Page, closed: bool = False
) -> list[standing.ContractProposed]:
    """Contracts that wait for the other side. With `closed`, those that no longer do too."""
    proposals = commands.CONTRACTS.proposals(call.history, now=call.now)
    return page.of(call.visible(each for each in proposals if closed or not each.closed))


@api.post("/contract-proposals/{contract}/withdrawal")
def withdraw_contract_proposal(contract: Code, call: Party) -> Receipt:
    """Take back your own proposal. What is registered stays."""
    return call.execute(commands.withdraw_proposal, Closing(contract=contract))


@api.post("/contract-proposals/{contract}/refusal")
def decline_contract_proposal(contract: Code, call: Party) -> Receipt:
    """Decline the other side's proposal. What is registered stays."""
    return call.execute(commands.decline_proposal, Closing(contract=contract))


@api.get("/connection-points")
def connection_points(
    call: Metered,
    page: Page,
    nmi: Nmi | None = None,
    participant: Code | None = None,
    day: Day | None = None,
    search: Annotated[str, Query(max_length=40)] = "",
) -> list[standing.ConnectionPointRegistered]:
    """The caller's entries, by NMI and then by first day. With `day`, those in force on it.

    A meter data provider's are those that name it. `nmi` finds an entry with or without its check
    digit, and `search` by any part of its NMI, participant, unit or provider.
    """
    keys = spellings(nmi) if nmi else (None,)
    kind = standing.ConnectionPointRegistered
    entries = [each for key in keys for each in _entries(call, kind, day, key)]
    if call.actor.role is Role.METER_DATA_PROVIDER:
        own = [each for each in entries if call.actor.acts_for(each.provider)]
    else:
        own = call.visible(entries)
    return page.of(e for e in own if participant in (None, e.participant) and _has(e, search))


def _has(point: standing.ConnectionPointRegistered, text: str) -> bool:
    names = (point.nmi, point.participant, point.unit, point.provider)
    return any(text.strip().upper() in name.upper() for name in names if name)


@api.get("/history/{section}")
def entry_history(
    section: Section, call: MarketBody, page: Page, key: Annotated[str, Query(max_length=200)] = ""
) -> list[EntryVersion]:
    """Every record of one name in a section of the register, oldest first, with who made it."""
    return page.of(map(EntryVersion.of, call.history.recorded(SECTIONS[section], key=key)))


@api.get("/participants")
def participants(
    call: AnyRole, page: Page, day: Day | None = None
) -> list[standing.ParticipantRegistered]:
    return page.of(_entries(call, standing.ParticipantRegistered, day))


@api.get("/units")
def units(call: AnyRole, page: Page, day: Day | None = None) -> list[standing.UnitRegistered]:
    return page.of(_entries(call, standing.UnitRegistered, day))


@api.get("/rules")
def rules(call: AnyRole, page: Page, day: Day | None = None) -> list[standing.RuleSetAdopted]:
    return page.of(_entries(call, standing.RuleSetAdopted, day))


@api.get("/parameters")
def parameters(call: AnyRole, page: Page, day: Day | None = None) -> list[standing.ParameterSet]:
    return page.of(_entries(call, standing.ParameterSet, day))


@api.get("/ancillary-rates")
def ancillary_rates(
    call: AnyRole, page: Page, day: Day | None = None
) -> list[standing.AncillaryRateSet]:
    return page.of(_entries(call, standing.AncillaryRateSet, day))


def _entries(call: Call, kind: type[D], day: date | None, key: str | None = None) -> list[D]:
    """Every entry as last corrected, or only those in force on a day."""
    timeline = call.history.timeline(kind, key)
    return list(in_force(timeline, day).values()) if day else timeline
