"""Whose an I-NTEM offer is, and when it may be made (Generator Offer Procedure, section 5)."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time

from ntem_common.actors import Role
from ntem_common.errors import Fault, Refused
from ntem_common.events import Event
from ntem_common.events.offers import DefaultGeneratorOfferApplied, OutOfHoursNoticeGiven
from ntem_common.events.standing import ParticipantRegistered, RuleSetAdopted
from ntem_common.files import cells
from ntem_common.market.calendar import OFFICE_OPENS
from ntem_common.market.offer_book import Offer, OfferBook
from ntem_common.market.register import Register
from ntem_common.market.rule_sets import RuleSet
from ntem_common.market.time import day_end
from ntem_common.values import Code, Day, Moment, Text, Value
from ntem_offer_intake.rules.entries import OfferContext, instruction
from ntem_offer_intake.rules.offer_form import OfferForm

OFFICE_CLOSES = time(17)
VERSIONS = "Generator Offer Procedure 5.7 and Attachment B"
NO_REVISED_OFFERS = "Generator Offer Procedure (2020) 5.2"
PHYSICAL_CAUSE = "Generator Offer Procedure 5.5.1"
TOO_LATE = "Generator Offer Procedure 5.5.4 and instruction 10"
OUT_OF_HOURS = "Generator Offer Procedure 5.5.5"


class OfferSubmission(OfferForm):
    default: bool = False
    """A Default Offer, for the operator to approve."""
    cause: Text | None = None
    """For a Revised Offer: the change in physical circumstance."""
    received_at: Moment | None = None
    """Only a simulated market takes this, to load history."""


class Notice(Value):
    trading_day: Day
    participant: Code
    details: Text
    """The salient points, as the plant operator and the controller discussed them."""
    received_at: Moment | None = None
    """Only a simulated market takes this, to load history."""


def implied_sender(form: OfferForm, register: Register) -> str | None:
    """An offer that the operator sends is that of the company it names, else of its units."""
    by_id = {name.upper(): unit.participant for name, unit in register.units.items()}
    owners = Counter(by_id.get((row.unit or "").upper()) for row in form.units)
    commonest = next((owner for owner, _ in owners.most_common() if owner), None)
    return _named(form, register.participants.values()) or commonest


def _named(form: OfferForm, participants: Iterable[ParticipantRegistered]) -> str | None:
    for each in participants if form.company else ():
        if cells.squeezed(form.company or "") in map(cells.squeezed, (each.participant, each.name)):
            return each.participant
    return None


def sender_faults(form: OfferForm, generator: str | None, register: Register) -> Iterator[Fault]:
    registered = register.participants.get(generator or "")
    if registered is None or registered.role is not Role.GENERATOR:
        cause = f"{generator or form.company or 'the company'} is not a registered generator"
        yield Fault("company", cause, instruction("1"))
    elif _named(form, [registered, *register.participants.values()]) not in (None, generator):
        yield Fault("company", f"the offer came from {registered.name}", instruction("1"))


def offer_day(asked: Register) -> tuple[Register, RuleSet]:
    """The wanted day if it takes offers. Else the nearest that does, to check the rest against."""
    market, wanted = asked.market, asked.day
    turning_points = [each.first_day for each in asked.timeline(RuleSetAdopted)]
    turning_points += [market.first_day, market.last_day or wanted] if market else []
    for day in sorted({wanted, *turning_points}, key=lambda day: (day < wanted, abs(day - wanted))):
        register = asked.on(day)
        if register.rules and not register.rules.central_commitment:
            return register, register.rules
    cause = "this market takes cost submissions, and no I-NTEM offers"
    raise Refused(Fault("", cause, "Generator Offer Procedure 2.1"))


def not_offered(day: date, received_at: datetime) -> str:
    if received_at >= day_end(day):
        return f"{day} is a past trading day"
    return f"the market takes no offers for {day}"


def revising(standing: OfferContext, book: OfferBook, received_at: datetime) -> OfferContext:
    if not standing.rules.revised_offers:
        return standing
    active = book.active_at(received_at).get(standing.generator or "")
    return replace(standing, revising=active.units if active else {})


def lateness(
    new: OfferSubmission,
    day: date,
    gate: datetime,
    rules: RuleSet,
    received_at: datetime,
    notice: OutOfHoursNoticeGiven | None,
) -> Iterator[Fault]:
    closed = f"the gate closed at {gate:%H:%M on %Y-%m-%d}"
    if received_at >= day_end(day) and not notice:
        yield Fault("trading_day", f"{day} is a past trading day", TOO_LATE)
    elif not rules.revised_offers:
        yield Fault("trading_day", f"{closed}, and offers cannot be revised", NO_REVISED_OFFERS)
    elif not new.cause:
        cause = f"{closed}, so this is a Revised Offer and must state its physical cause"
        yield Fault("trading_day", cause, PHYSICAL_CAUSE)


def version_faults(version: int | None, earlier: Sequence[Offer]) -> Iterator[Fault]:
    highest = max((each.version for each in earlier), default=0)
    if version is None:
        yield Fault("version", "the version is missing", VERSIONS)
    elif version <= highest:
        cause = f"version {highest} has already been received, so this must be higher"
        yield Fault("version", cause, VERSIONS)


def notice_faults(
    new: Notice, register: Register, gate: datetime, given_at: datetime
) -> Iterator[str]:
    day, registered = register.day, register.participants.get(new.participant)
    if not register.rules or not register.rules.out_of_hours_notices:
        yield f"the rules for {day} have no out-of-hours process"
    if registered is None or registered.role is not Role.GENERATOR:
        yield f"{new.participant} is not a registered generator"
    if not gate <= given_at < day_end(day):
        yield "a notice is given between gate closure and the end of the trading day"
    business_day = register.calendar.is_business_day(given_at.date())
    if business_day and OFFICE_OPENS <= given_at.time() < OFFICE_CLOSES:
        yield "from 08:00 to 17:00 on a business day, send the Revised Offer itself"


def defaults_applied(register: Register, book: OfferBook) -> Iterator[Event]:
    in_time = {each.participant for each in book.accepted if each.revision is None}
    for name in sorted((book.defaults.keys() & register.participants.keys()) - in_time):
        version = book.defaults[name].version
        yield DefaultGeneratorOfferApplied(day=register.day, participant=name, version=version)
