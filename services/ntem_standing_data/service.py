"""Commands of the standing-data service. Nothing here falls due by itself."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from ntem_common import parameters
from ntem_common.actors import Role
from ntem_common.calendar import public_holidays
from ntem_common.changes import Adoption, Changes
from ntem_common.errors import Fault, Refused, located, refuse_any
from ntem_common.events import Dated, Event
from ntem_common.events.credentials import TokenIssued
from ntem_common.events.outages import OutageRecorded
from ntem_common.events.standing import (
    AncillaryRateSet,
    CalendarRecorded,
    ChangeAnnounced,
    ClockAdvanced,
    ConnectionPointRegistered,
    ContractProposed,
    ContractRegistered,
    HolidayDeclared,
    MarketOpened,
    ParameterSet,
    UnitMeterRegistered,
)
from ntem_common.market_time import trading_day
from ntem_common.parameters.amendments import AMENDMENTS, Amendment
from ntem_common.register import REGISTER, Register, amendment_status
from ntem_common.runtime import Context, History, Service
from ntem_common.values import Added, Code
from ntem_standing_data.announcements import announcement
from ntem_standing_data.changes import Prospect
from ntem_standing_data.consistency import ONE_LOAD_FOLLOWER, Review

CALENDAR_YEARS_AHEAD = 25


class Opening(MarketOpened):
    """A market to open, or days to add to one."""

    amendments: Added[tuple[Code, ...] | None] = None
    """Those in force from a new market's first day. Without it, all that this release knows."""


def open_market(context: Context, request: MarketOpened) -> Iterator[Event]:
    """Open the market or widen its days, recording the calendar, parameters and amendments."""
    history, fields = context.history, dict(request)
    named, request = fields.pop("amendments", None), MarketOpened(**fields)
    amendments = list(Amendment) if named is None else _amendments(named, "amendments")
    current = history.latest(MarketOpened)
    if current and named:
        _must_be_in_force(amendments, Register(history, request.first_day))
    market = _widened(current, request) if current else request
    if market != current:
        yield market
    recorded = history.all(CalendarRecorded)
    known = {year for each in recorded for year in range(each.first_year, each.last_year + 1)}
    years = range(market.first_day.year - 1, (market.last_day or market.first_day).year + 2)
    if not known.issuperset(years):
        years = range(years.start, years.stop + CALENDAR_YEARS_AHEAD)
        holidays = public_holidays(year for year in years if year not in known)
        yield CalendarRecorded(first_year=years[0], last_year=years[-1], holidays=holidays)
    if current is None:
        already_set = history.by_key(ParameterSet)
        for name, value in parameters.defaults().items():
            if name not in already_set:
                yield ParameterSet(name=name, value=value)
        yield from (ParameterSet(name=each.value, value=True) for each in amendments)


def _amendments(names: Sequence[str], place: str) -> list[Amendment]:
    known = f"the amendments are {', '.join(Amendment)}"
    unknown = (name for name in names if name not in AMENDMENTS)
    refuse_any(Fault(place, f"{name} is not an amendment; {known}") for name in unknown)
    return [each for each in Amendment if each in names]


def _must_be_in_force(amendments: Sequence[Amendment], register: Register) -> None:
    cause = f"is not in force on {register.day} in this market; see `ntem rules adopt`"
    absent = (each for each in amendments if each not in register.amendments)
    refuse_any(Fault("amendments", f"{each} {cause}") for each in absent)


def _widened(current: MarketOpened, request: MarketOpened) -> MarketOpened:
    if request.simulated != current.simulated:
        kind = "simulated" if current.simulated else "live"
        raise Refused(Fault("", f"this market was created {kind}, and stays so"))
    return MarketOpened(
        name=request.name,
        first_day=min(current.first_day, request.first_day),
        last_day=current.last_day and request.last_day and max(current.last_day, request.last_day),
        simulated_from=current.simulated_from,
    )


def advance_clock(context: Context, request: ClockAdvanced) -> Iterator[Event]:
    market = context.history.latest(MarketOpened)
    if market is None or not market.simulated:
        raise Refused(Fault("to", "only a simulated market's clock can be set"))
    if request.to < context.now:
        raise Refused(Fault("to", f"the clock is already at {context.now.isoformat()}"))
    if request.to > context.now:
        yield request


def record(context: Context, changes: Changes) -> list[Event]:
    """Record standing data, leaving out what the register already says."""
    history = context.history
    if (market := history.latest(MarketOpened)) is None:
        raise Refused(Fault("", "no market is open yet"))
    changes = _with_checked_parameters(changes)
    register = Prospect(history, changes)
    refuse_any(Review(register, changes).faults())
    news = [fact for _, facts in changes.sections() for fact in facts if register.is_news(fact)]
    announced = announcement(context, market, register, changes)
    return [*news, *_unit_meters(history, register, news), *announced]


def adopt_amendments(context: Context, adoption: Adoption) -> list[Event]:
    """Bring amendments into force on every day from one on. A day that has begun is restated."""
    day, amendments = adoption.first_day, _amendments(adoption.names, "names")
    if day <= trading_day(context.now) and not adoption.restate:
        raise Refused(Fault("restate", f"is needed, with a reason, because {day} has begun"))
    if adoption.restate and not adoption.reason:
        raise Refused(Fault("reason", "is needed for a restatement"))
    entries = (entry for each in amendments for entry in _adopting(context.history, each, day))
    return record(context, Changes(parameters=tuple(entries), reason=adoption.reason))


def _adopting(history: History, amendment: Amendment, day: date) -> Iterator[ParameterSet]:
    """An entry that starts later would prevail, so any that turns it off is withdrawn."""
    status = amendment_status(history, amendment)
    market = history.latest(MarketOpened)
    wanted = max(day, market.first_day) if market else day
    if status.first_day and status.first_day <= wanted and status.last_day is None:
        return
    yield ParameterSet(name=amendment.value, value=True, first_day=day)
    for entry in history.timeline(ParameterSet, amendment):
        if entry.first_day > day and not entry.value:
            yield entry.model_copy(update={"withdrawn": True})


def _unit_meters(history: History, register: Prospect, news: list[Dated]) -> Iterator[Dated]:
    """Repeats for NMIs that have measured a unit. One that starts to brings its past entries."""
    points = [fact for fact in news if isinstance(fact, ConnectionPointRegistered)]
    known = history.by_key(UnitMeterRegistered).keys()
    starting = sorted({each.nmi for each in points if each.unit} - known)
    for nmi in starting:
        for entry in register.after(ConnectionPointRegistered, nmi):
            yield UnitMeterRegistered(**dict(entry))
    yield from (UnitMeterRegistered(**dict(each)) for each in points if each.nmi in known)


def _with_checked_parameters(changes: Changes) -> Changes:
    checked = []
    for index, each in enumerate(changes.parameters):
        with located(f"parameters.{index}"):
            value = parameters.checked(each.name, each.value)
        checked.append(each.model_copy(update={"value": value}))
    return changes.model_copy(update={"parameters": tuple(checked)})


def confirm_contract(context: Context, terms: ContractRegistered) -> list[Event]:
    """One side states a contract. It counts once the other has stated the same terms.

    A side takes back its word by stating what the register already says.
    """
    history, actor = context.history, context.actor
    actor.must_act_for(terms.seller, terms.buyer)
    for earlier in history.all(ContractRegistered, key=terms.contract):
        if {earlier.seller, earlier.buyer} != {terms.seller, terms.buyer}:
            raise Refused(Fault("contract", "that name is taken by other parties' contract"))
    if actor.role is Role.MARKET_OPERATOR or actor.participant is None:
        return _register_contract(context, terms)
    proposal = ContractProposed(by=actor.participant, terms=terms)
    waiting = open_proposals(history, terms.contract)
    if _already_so(history, terms):
        return [proposal] if any(each.by == proposal.by for each in waiting) else []
    if any(each.terms == terms and each.by != proposal.by for each in waiting):
        return [proposal, *_register_contract(context, terms)]
    try:
        _register_contract(context, terms)
    except Refused as refusal:
        # The buyer's contracts with others are no business of a seller that merely asks.
        is_buyer = proposal.by == terms.buyer
        refuse_any(each for each in refusal.faults if is_buyer or each.clause != ONE_LOAD_FOLLOWER)
    return [] if proposal in waiting else [proposal]


def _register_contract(context: Context, terms: ContractRegistered) -> list[Event]:
    try:
        return record(context, Changes(contracts=(terms,)))
    except Refused as refusal:
        faults = (replace(f, place=f.place.removeprefix("contracts.0, ")) for f in refusal.faults)
        raise Refused(*faults) from None


def open_proposals(history: History, contract: str | None = None) -> list[ContractProposed]:
    """Each side's last word on each contract, since that contract was last registered."""
    settled_at = {e.event.key: e.seq for e in history.recorded(ContractRegistered, key=contract)}
    latest = {
        (each.event.key, each.event.by): each.event
        for each in history.recorded(ContractProposed, key=contract)
        if each.seq > settled_at.get(each.event.key, 0)
    }
    return [each for each in latest.values() if not _already_so(history, each.terms)]


def _already_so(history: History, terms: ContractRegistered) -> bool:
    entries = history.timeline(ContractRegistered, terms.contract)
    if terms.withdrawn:
        return all(each.first_day != terms.first_day for each in entries)
    return terms in entries


def declare_holiday(context: Context, holiday: HolidayDeclared) -> Iterator[Event]:
    if context.history.latest(HolidayDeclared, key=holiday.key) != holiday:
        yield holiday


def issue_token(context: Context, token: TokenIssued) -> Iterator[TokenIssued]:
    """Record a hash once, so that issuing it again cannot undo its revocation."""
    if context.history.latest(TokenIssued, key=token.key) is None:
        yield token


SERVICE = Service(
    "standing-data",
    writes=(
        *REGISTER,
        AncillaryRateSet,
        ChangeAnnounced,
        ClockAdvanced,
        ConnectionPointRegistered,
        ContractProposed,
        ContractRegistered,
        MarketOpened,
        OutageRecorded,
        TokenIssued,
    ),
)
