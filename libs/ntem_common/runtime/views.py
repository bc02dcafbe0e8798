"""Builds the market's frozen views from history: the register, the books, the dispatch log."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from ntem_common.actors import OPERATOR
from ntem_common.changes import AmendmentStatus
from ntem_common.events import Event, Span, offers, standing
from ntem_common.events.base import in_force, stretches
from ntem_common.events.dispatch import DispatchInstructed, DispatchLogged
from ntem_common.events.merit_order import RevisedOfferDecided, RevisedOfferTested
from ntem_common.market.costs import Costs
from ntem_common.market.dispatch_log import DispatchLog
from ntem_common.market.offer_book import OfferBook, Status, approved_defaults, revised_offer_status
from ntem_common.market.register import Register
from ntem_common.market.submissions import Book, CostRules, Submission, name_of, unsold, unwithdrawn
from ntem_common.market.time import DAY, INTERVAL, interval_end
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime import History, Recorded
from ntem_common.runtime.remembered import remembered
from ntem_common.values import LATEST_DAY

OFFERS = (
    offers.DefaultGeneratorOfferDecided,
    offers.DefaultGeneratorOfferReceived,
    offers.GateClosed,
    offers.GeneratorOfferReceived,
    RevisedOfferDecided,
    RevisedOfferTested,
)
"""What a service must read, besides the register, to have an `OfferBook`."""

REGISTER = (
    standing.CalendarRecorded,
    standing.HolidayDeclared,
    standing.ParameterSet,
    standing.ParticipantRegistered,
    standing.RuleSetAdopted,
    standing.UnitMeterRegistered,
    standing.UnitRegistered,
)
"""What a service must read to have a `Register`."""

SUBMISSIONS = (
    offers.CostsReviewed,
    offers.DefaultOfferReceived,
    offers.GateClosed,
    offers.OfferVersionReceived,
    offers.ReferenceCostsSet,
)
"""What a service must read, besides the register, to have a `Book`."""


@remembered
def dispatch_log_on(history: History, day: date) -> DispatchLog:
    """Without the lines of any instructions that were never given."""
    span = Span(day - DAY, day)
    entries = history.by_key(DispatchLogged, span)
    if _never_given(history, day, span):
        lines = ((each, each.event) for each in history.recorded(DispatchLogged, span))
        timely = (e for each, e in lines if not _derived_after(each, e.end or e.start + INTERVAL))
        entries = dict(sorted({line.key: line for line in timely}.items()))
    return DispatchLog(day, tuple(entry for entry in entries.values() if not entry.withdrawn))


def instructions_on(history: History, day: date) -> list[DispatchInstructed]:
    """Every version that was given."""
    late = _never_given(history, day, Span(day, day))
    return [
        each.event for each in history.recorded(DispatchInstructed, day) if each.seq not in late
    ]


def instructions_as_issued(history: History, day: date) -> list[DispatchInstructed]:
    """Each interval's last version, in order, with its time of issue."""
    last = {each.event.interval: each for each in history.recorded(DispatchInstructed, day)}
    return [
        each.event.model_copy(update={"issued_at": each.header.origin.recorded_at})
        for _, each in sorted(last.items())
    ]


def _never_given(history: History, day: date, span: Span) -> set[int]:
    """Those that came after their interval, if the day is restated with `no-late-instructions`."""
    if Amendment.NO_LATE_INSTRUCTIONS not in register_on(history, day).amendments:
        return set()
    return {
        each.seq
        for each in history.recorded(DispatchInstructed, span)
        if _derived_after(each, interval_end(each.event.day, each.event.interval))
    }


def _derived_after(recorded: Recorded[Event], moment: datetime) -> bool:
    call = recorded.header.origin.derivation
    return call is not None and call.now >= moment


def offer_status(history: History, offer: offers.GeneratorOfferReceived) -> Status:
    if offer.revision is None:
        return Status.ACCEPTED
    tested = history.latest(RevisedOfferTested, offer.day, offer.key)
    decided = history.latest(RevisedOfferDecided, offer.day, offer.key)
    return revised_offer_status(register_on(history, offer.day).rules, tested, decided)


def defaults_in_force(
    history: History, on: date
) -> dict[str, offers.DefaultGeneratorOfferReceived]:
    decisions = history.by_key(offers.DefaultGeneratorOfferDecided).values()
    return approved_defaults(history.all(offers.DefaultGeneratorOfferReceived), decisions, on)


def offer_book_on(history: History, day: date) -> OfferBook:
    gate, sent = gate_closure(history, day), history.all(offers.GeneratorOfferReceived, day)
    return OfferBook(
        gate=gate,
        owners={name: unit.participant for name, unit in register_on(history, day).units.items()},
        defaults=defaults_in_force(history, gate.date()),
        accepted=tuple(each for each in sent if offer_status(history, each) is Status.ACCEPTED),
    )


@remembered
def register_on(history: History, day: date) -> Register:
    events: dict[type[Event], Sequence[Any]] = {kind: history.all(kind) for kind in REGISTER}
    return Register(day, history.latest(standing.MarketOpened), events)


def amendment_status(history: History, amendment: Amendment) -> AmendmentStatus:
    """Its last unbroken period in force, and the last announcement about it."""
    market = history.latest(standing.MarketOpened)
    first: date | None = None
    last: date | None = None
    for span, entry in stretches(history.timeline(standing.ParameterSet, amendment)):
        if entry.value and market and span.last >= market.first_day:
            unbroken = last is not None and last + DAY == span.first
            first, last = first if unbroken else max(span.first, market.first_day), span.last
    announced = [
        each for each in history.all(standing.ChangeAnnounced) if amendment in each.changes
    ]
    return AmendmentStatus(
        name=amendment.value,
        description=amendment.description,
        first_day=first,
        last_day=None if last == LATEST_DAY else last,
        reason=announced[-1].reason if announced else None,
        restatement=announced[-1].restatement if announced else None,
    )


def gate_closure(history: History, day: date) -> datetime:
    """A gate that has closed stays closed at that time, whatever becomes of the calendar."""
    closed = history.latest(offers.GateClosed, day)
    return closed.closed_at if closed else register_on(history, day).calendar.gate_closure(day)


@remembered
def book_on(history: History, day: date) -> Book:
    return book_of(history, day, None)


def book_of(history: History, day: date, unit: str | None) -> Book:
    """One unit's part of the book, which costs the same however much the others have sent."""
    gate, register = gate_closure(history, day), register_on(history, day)
    defaults = unwithdrawn(history.all(offers.DefaultOfferReceived, day, unit))
    dated = unwithdrawn(history.all(offers.OfferVersionReceived, day, unit))
    rules = CostRules(register, {}, ())
    if Amendment.REFERENCE_COSTS in register.amendments:
        references = references_on(history, day, unit)
        rules = CostRules(register, references, _approved(history, register, unit))
    if Amendment.SALE_ENDS_COMMITMENTS in register.amendments:
        defaults, dated = unsold(defaults, register), unsold(dated, register)
    return Book.at_gate(gate, defaults, dated, rules)


def references_on(history: History, day: date, unit: str | None = None) -> dict[str, Costs]:
    """By unit: the regulator's; else its first default, whichever days that is for.

    Where no default stands it is the unit's first submission of either kind.
    """
    gate = gate_closure(history, day)
    defaults = unwithdrawn(history.all(offers.DefaultOfferReceived, day, unit))
    ever = unwithdrawn(history.all(offers.DefaultOfferReceived, key=unit))
    first = {each.unit: each for each in reversed(ever)}
    found = {e.unit: first[e.unit].costs for e in defaults if e.received_at < gate}
    recorded = in_force(history.timeline(offers.ReferenceCostsSet, unit), day)
    found |= {name: each.costs for name, each in recorded.items()}
    offered = {each.unit for each in history.all(offers.OfferVersionReceived, day, unit)}
    for name in ({unit} if unit else offered) - found.keys():
        dated = history.recorded(offers.OfferVersionReceived, key=name)[:1]
        sent: list[Submission | None] = [first.get(name), *(each.event for each in dated)]
        if earliest := min(filter(None, sent), key=lambda each: each.received_at, default=None):
            found[name] = earliest.costs
    return found


def _approved(history: History, register: Register, unit: str | None) -> set[str]:
    reviews = history.by_key(offers.CostsReviewed, register.day)
    sent: list[Recorded[Submission]] = [
        *history.recorded(offers.DefaultOfferReceived, register.day, unit),
        *history.recorded(offers.OfferVersionReceived, register.day, unit),
    ]
    simulated = register.market is not None and register.market.simulated

    def on_record(each: Recorded[Submission]) -> bool:
        if each.event.on_record is None:  # Release 0.1 sent a folder's rows as this actor.
            return simulated and each.header.origin.actor == OPERATOR
        return each.event.on_record

    approved = {name_of(each.event): on_record(each) for each in sent}
    approved |= {name: review.approved for name, review in reviews.items()}
    return set(filter(approved.get, approved))
