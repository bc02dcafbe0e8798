"""Opening the market, and changing its register, its contracts and its clock."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from datetime import date

from ntem_common import parameters
from ntem_common.actors import TRADERS
from ntem_common.changes import Adoption, Changes
from ntem_common.errors import Fault, Refused, located, refuse_any
from ntem_common.events import Dated, Event, standing
from ntem_common.market.calendar import public_holidays
from ntem_common.market.register import Register
from ntem_common.market.time import trading_day
from ntem_common.parameters.amendments import AMENDMENTS, Amendment
from ntem_common.runtime import Context, History
from ntem_common.runtime.agreement import Agreement
from ntem_common.runtime.views import amendment_status, register_on
from ntem_common.values import Added, Code
from ntem_standing_data.rules.announcements import announcement
from ntem_standing_data.rules.consistency import ONE_LOAD_FOLLOWER, Review
from ntem_standing_data.rules.proposed_register import ProposedRegister

FEW_ENTRIES: tuple[type[Dated], ...] = (
    standing.RuleSetAdopted,
    standing.ParticipantRegistered,
    standing.UnitRegistered,
    standing.ContractRegistered,
    standing.AncillaryRateSet,
    standing.ParameterSet,
)
FEW_KEYS = 100
"""Up to this many NMIs are looked up one by one, so a transfer does not read every customer."""

CALENDAR_YEARS_AHEAD = 25


def proposed_register(history: History, changes: Changes) -> ProposedRegister:
    """With every connection point, only if a participant or a unit that they name may change."""
    named = (*changes.participants, *changes.units)
    nmis: Collection[str | None] = {each.nmi: None for each in changes.connection_points}
    if len(nmis) > FEW_KEYS or any(history.latest(type(e), key=e.key) for e in named):
        nmis = [None]
    points = (
        each for nmi in nmis for each in history.all(standing.ConnectionPointRegistered, key=nmi)
    )
    others = (each for kind in FEW_ENTRIES for each in history.all(kind))
    return ProposedRegister([*points, *others], changes)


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
    if market != current:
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
    history = context.history
    if (market := history.latest(standing.MarketOpened)) is None:
        raise Refused(Fault("", "no market is open yet"))
    changes = _with_checked_parameters(changes)
    register = proposed_register(history, changes)
    refuse_any(Review(register, changes).faults())
    news = [fact for _, facts in changes.sections() for fact in facts if register.is_news(fact)]
    restatements = sum(bool(each.restatement) for each in history.all(standing.ChangeAnnounced))
    today, by_operator = trading_day(context.now), context.actor.role not in TRADERS
    announced = announcement(market, today, register, changes, restatements) if by_operator else ()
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


def _unit_meters(
    history: History, register: ProposedRegister, news: list[Dated]
) -> Iterator[Dated]:
    """Repeats for NMIs that have measured a unit. One that starts to brings its past entries."""
    points = [fact for fact in news if isinstance(fact, standing.ConnectionPointRegistered)]
    known = history.by_key(standing.UnitMeterRegistered).keys()
    starting = sorted({each.nmi for each in points if each.unit} - known)
    for nmi in starting:
        for entry in register.after(standing.ConnectionPointRegistered, nmi):
            yield standing.UnitMeterRegistered(**dict(entry))
    yield from (standing.UnitMeterRegistered(**dict(each)) for each in points if each.nmi in known)


def _with_checked_parameters(changes: Changes) -> Changes:
    checked = []
    for index, each in enumerate(changes.parameters):
        with located(f"parameters.{index}"):
            value = parameters.checked(each.name, each.value)
        checked.append(each.model_copy(update={"value": value}))
    return changes.model_copy(update={"parameters": tuple(checked)})


def confirm_contract(context: Context, terms: standing.ContractRegistered) -> list[Event]:
    return CONTRACTS.state(context, terms)


def _register_contract(context: Context, terms: standing.ContractRegistered) -> list[Event]:
    try:
        return record(context, Changes(contracts=(terms,)))
    except Refused as refusal:
        faults = (replace(f, place=f.place.removeprefix("contracts.0, ")) for f in refusal.faults)
        raise Refused(*faults) from None


CONTRACTS = Agreement(
    standing.ContractProposed,
    standing.ContractRegistered,
    _register_contract,
    private=lambda fault: fault.clause == ONE_LOAD_FOLLOWER,
)
open_proposals = CONTRACTS.open_proposals


def declare_holiday(context: Context, holiday: standing.HolidayDeclared) -> Iterator[Event]:
    if context.history.latest(standing.HolidayDeclared, key=holiday.key) != holiday:
        yield holiday
