"""Opening the market, and changing its register, its contracts and its clock."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

from ntem_common import parameters
from ntem_common.actors import TRADERS
from ntem_common.changes import Adoption, Changes
from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Event, standing
from ntem_common.market.calendar import public_holidays
from ntem_common.market.register import Register
from ntem_common.market.time import trading_day
from ntem_common.parameters.amendments import AMENDMENTS, Amendment
from ntem_common.parameters.register import RegisterParameters
from ntem_common.runtime import Context, History
from ntem_common.runtime.agreement import Agreement, Closing
from ntem_common.runtime.views import amendment_status, register_on
from ntem_common.values import Added, Code
from ntem_standing_data.commands.nmis import with_register_keys
from ntem_standing_data.commands.recording import as_stated, opened, recording, tell
from ntem_standing_data.rules.consistency import ONE_LOAD_FOLLOWER
from ntem_standing_data.rules.contracts import forward_faults
from ntem_standing_data.rules.dating import assumed_starts, dated_changes, what_follows
from ntem_standing_data.rules.plausibility import far_off, holiday_doubts
from ntem_standing_data.rules.proposed_register import ProposedRegister
from ntem_standing_data.views import dating_on

CALENDAR_YEARS_AHEAD = 25
ONLY_CONTRACT = "contracts.0"


class Opening(standing.MarketOpened):
    """A market to open, or days to add to one."""

    amendments: Added[tuple[Code, ...] | None] = None
    """Those in force from a new market's first day. Without it, all that this release knows."""


def open_market(context: Context, request: standing.MarketOpened) -> Iterator[Event]:
    """Open the market or widen its days, recording the calendar, parameters and amendments."""
    history, fields = context.history, dict(request)
    named, request = fields.pop("amendments", None), standing.MarketOpened(**fields)
    amendments = list(Amendment) if named is None else _amendments(named, "amendments")
    current = history.latest(standing.MarketOpened)
    if current and named:
        _must_be_in_force(amendments, register_on(history, request.first_day))
    market = _widened(current, request) if current else request
    for note in _left_as_it_was(market, request):
        context.note(note)
    if market != current:
        today = trading_day(context.now if current else request.simulated_from or context.now)
        limits = register_on(history, today).parameters(RegisterParameters)
        context.warn(*far_off("first_day", request.first_day, today, limits))
        yield market
    recorded = history.all(standing.CalendarRecorded)
    known = {year for each in recorded for year in range(each.first_year, each.last_year + 1)}
    years = range(market.first_day.year - 1, (market.last_day or market.first_day).year + 2)
    if not known.issuperset(years):
        years = range(years.start, years.stop + CALENDAR_YEARS_AHEAD)
        holidays = public_holidays(year for year in years if year not in known)
        yield standing.CalendarRecorded(first_year=years[0], last_year=years[-1], holidays=holidays)
    if current is None:
        already_set = history.by_key(standing.ParameterSet)
        for name, value in parameters.defaults().items():
            if name not in already_set:
                yield standing.ParameterSet(name=name, value=value)
        yield from (standing.ParameterSet(name=each.value, value=True) for each in amendments)


def _amendments(names: Sequence[str], place: str) -> list[Amendment]:
    known = f"the amendments are {', '.join(Amendment)}"
    unknown = (name for name in names if name not in AMENDMENTS)
    refuse_any(Fault(place, f"{name} is not an amendment; {known}") for name in unknown)
    return [each for each in Amendment if each in names]


def _must_be_in_force(amendments: Sequence[Amendment], register: Register) -> None:
    cause = f"is not in force on {register.day} in this market; see `ntem rules adopt`"
    absent = (each for each in amendments if each not in register.amendments)
    refuse_any(Fault("amendments", f"{each} {cause}") for each in absent)


def _widened(
    current: standing.MarketOpened, request: standing.MarketOpened
) -> standing.MarketOpened:
    if request.simulated != current.simulated:
        kind = "simulated" if current.simulated else "live"
        raise Refused(Fault("", f"this market was created {kind}, and stays so"))
    return standing.MarketOpened(
        name=request.name,
        first_day=min(current.first_day, request.first_day),
        last_day=current.last_day and request.last_day and max(current.last_day, request.last_day),
        simulated_from=current.simulated_from,
    )


def _left_as_it_was(market: standing.MarketOpened, request: standing.MarketOpened) -> Iterator[str]:
    why = "a market's days can be widened, but never narrowed"
    if market.first_day != request.first_day:
        yield f"first_day stays {market.first_day}, and is not {request.first_day}: {why}."
    if market.last_day != request.last_day:
        yield f"last_day stays {market.last_day or 'open'}, and is not {request.last_day}: {why}."
    if market.simulated_from != request.simulated_from:
        yield "simulated_from stays as it was: the clock has already started."


def advance_clock(context: Context, request: standing.ClockAdvanced) -> Iterator[Event]:
    market = context.history.latest(standing.MarketOpened)
    if market is None or not market.simulated:
        raise Refused(Fault("to", "only a simulated market's clock can be set"))
    if request.to < context.now:
        raise Refused(Fault("to", f"the clock is already at {context.now.isoformat()}"))
    if request.to > context.now:
        yield request


def record(context: Context, changes: Changes) -> list[Event]:
    """Record standing data, leaving out what the register already says."""
    register = _as_dated(context, changes)
    return recording(context, register, changes.reason)


def _as_dated(context: Context, changes: Changes) -> ProposedRegister:
    history, by_parties = context.history, context.actor.role in TRADERS
    dating = dating_on(history, opened(history).first_day, trading_day(context.now), by_parties)
    stated = as_stated(history, with_register_keys(context, changes))
    register = stated.instead(dated_changes(stated, dating))
    tell(context, assumed_starts(stated.proposed, register, register.news))
    tell(context, what_follows(register, register.news))
    return register


def adopt_amendments(context: Context, adoption: Adoption) -> list[Event]:
    """Bring amendments into force on every day from one on. A day that has begun is restated."""
    day, amendments = adoption.first_day, _amendments(adoption.names, "names")
    if day <= trading_day(context.now) and not adoption.restate:
        raise Refused(Fault("restate", f"is needed, with a reason, because {day} has begun"))
    if adoption.restate and not adoption.reason:
        raise Refused(Fault("reason", "is needed for a restatement"))
    entries = (entry for each in amendments for entry in _adopting(context.history, each, day))
    return record(context, Changes(parameters=tuple(entries), reason=adoption.reason))


def _adopting(history: History, amendment: Amendment, day: date) -> Iterator[standing.ParameterSet]:
    """An entry that starts later would prevail, so any that turns it off is withdrawn."""
    status = amendment_status(history, amendment)
    market = history.latest(standing.MarketOpened)
    wanted = max(day, market.first_day) if market else day
    if status.first_day and status.first_day <= wanted and status.last_day is None:
        return
    yield standing.ParameterSet(name=amendment.value, value=True, first_day=day)
    for entry in history.timeline(standing.ParameterSet, amendment):
        if entry.first_day > day and not entry.value:
            yield entry.model_copy(update={"withdrawn": True})


def confirm_contract(context: Context, terms: standing.ContractRegistered) -> list[Event]:
    return CONTRACTS.state(context, terms)


def withdraw_proposal(context: Context, closing: Closing) -> list[Event]:
    return CONTRACTS.withdraw(context, closing)


def decline_proposal(context: Context, closing: Closing) -> list[Event]:
    return CONTRACTS.decline(context, closing)


def _register_contract(context: Context, terms: standing.ContractRegistered) -> list[Event]:
    """As `record` would, but speaking of one contract and not of a list's first item."""
    inner = Context(context.history, context.now, context.actor)
    history, today = context.history, trading_day(context.now)
    try:
        register = _as_dated(inner, Changes(contracts=(terms,)))
        if context.actor.role in TRADERS and _forward_only(history, today):
            refuse_any(forward_faults(register, terms, opened(history).first_day, today))
        events = recording(inner, register, None)
    except Refused as refusal:
        raise Refused(*map(_unlisted, refusal.faults)) from None
    context.warn(*map(_unlisted, inner.warnings))
    for note in inner.notes:
        context.note(note.removeprefix(f"{ONLY_CONTRACT}: "))
    return events


def _unlisted(fault: Fault) -> Fault:
    return replace(fault, place=fault.place.removeprefix(f"{ONLY_CONTRACT}, "))


def _forward_only(history: History, today: date) -> bool:
    return Amendment.FORWARD_CONTRACTS in register_on(history, today).amendments


def _agreed_entries(
    history: History, today: date, terms: standing.ContractRegistered
) -> list[standing.ContractRegistered]:
    dating = dating_on(history, opened(history).first_day, today, by_parties=True)
    try:
        return dating.entries(terms, history.timeline(standing.ContractRegistered, terms.key))
    except Refused:
        return [terms]  # Registering them says why not.


CONTRACTS = Agreement(
    standing.ContractProposed,
    standing.ContractRegistered,
    _register_contract,
    private=lambda fault: fault.clause == ONE_LOAD_FOLLOWER,
    entries=_agreed_entries,
    lapsing=_forward_only,
)
open_proposals = CONTRACTS.open_proposals


def declare_holiday(context: Context, holiday: standing.HolidayDeclared) -> Iterator[Event]:
    if context.history.latest(standing.HolidayDeclared, key=holiday.key) != holiday:
        register = register_on(context.history, trading_day(context.now))
        context.warn(*holiday_doubts(holiday, register))
        yield holiday
