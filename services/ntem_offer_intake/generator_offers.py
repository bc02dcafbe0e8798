"""I-NTEM offers: for a day, revised, or as a default (Generator Offer Procedure, section 5)."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime, time

from ntem_common.actors import Role
from ntem_common.calendar import OFFICE_OPENS
from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Event
from ntem_common.events.offers import (
    DefaultGeneratorOfferDecided,
    DefaultGeneratorOfferReceived,
    GeneratorOfferReceived,
    OutOfHoursNoticeGiven,
    Revision,
)
from ntem_common.events.outages import OutageRecorded, OutageStatus
from ntem_common.events.standing import MarketOpened, ParticipantRegistered, RuleSetAdopted
from ntem_common.market_time import DAY, day_end, day_start, trading_day
from ntem_common.offer_book import Offer, OfferBook, Status, status
from ntem_common.register import Register
from ntem_common.rule_sets import RuleSet
from ntem_common.runtime import Context, History
from ntem_common.submissions import gate_closure
from ntem_common.tables import cells
from ntem_common.values import Code, Day, Moment, Text, Value
from ntem_offer_intake import offer_rules
from ntem_offer_intake.offer_form import OfferForm, Version
from ntem_offer_intake.offer_rules import Standing, instruction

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


class DefaultDecision(Value):
    participant: Code
    version: Version
    approved: bool
    reason: Text | None = None
    decided_at: Moment | None = None
    """Only a simulated market takes this, to load history."""


class Notice(Value):
    trading_day: Day
    participant: Code
    details: Text
    """The salient points, as the plant operator and the controller discussed them."""
    received_at: Moment | None = None
    """Only a simulated market takes this, to load history."""


def submit_offer(context: Context, new: OfferSubmission) -> list[Event]:
    """Record an offer, or refuse it with every fault. Its time of receipt says what kind it is."""
    history, received_at = context.history, context.received_at(new.received_at)
    day = None if new.default else new.trading_day
    register, rules = _offer_day(history, day or trading_day(received_at) + DAY)
    generator = sender(context, new)
    standing = Standing(rules, generator, register.units)
    found = list(_sender_faults(new, generator, register))
    earlier: Sequence[Offer] = ()
    revision = None
    if new.default:
        earlier = history.all(DefaultGeneratorOfferReceived)
    elif day is None:
        found.append(Fault("trading_day", "the trading day is missing", instruction("6 and 10")))
    elif day != register.day:
        found.append(Fault("trading_day", _not_offered(day, received_at), instruction("10")))
    else:
        earlier = history.all(GeneratorOfferReceived, day)
        standing = replace(standing, under_request=_under_request(history, day))
        if received_at >= gate_closure(history, day):
            notice = _open_notice(history, day, generator, received_at)
            found += _lateness(new, register, rules, received_at, notice)
            revision = Revision(cause=new.cause or "", notice_at=notice and notice.given_at)
            standing = _revising(standing, OfferBook.of(register), received_at)
    earlier = [each for each in earlier if each.participant == generator]
    entries = list(offer_rules.faults(new, standing))
    units = None if entries else offer_rules.unit_offers(new, standing)
    if any((each.version, each.units) == (new.version, units) for each in earlier):
        return []
    refuse_any([*found, *_version_faults(new.version, earlier), *entries])
    common = {
        "participant": generator,
        "version": new.version,
        "received_at": received_at,
        "issuer": new.issuer,
        "units": units,
    }
    if new.default:
        return [DefaultGeneratorOfferReceived.model_validate(common)]
    return [GeneratorOfferReceived.model_validate(common | {"day": day, "revision": revision})]


def sender(context: Context, form: OfferForm) -> str | None:
    """Whose offer it is. The operator's is that of the company it names, else of its units."""
    if context.actor.role is not Role.MARKET_OPERATOR:
        return context.actor.participant
    register, _ = _offer_day(context.history, form.trading_day or trading_day(context.now) + DAY)
    by_id = {name.upper(): unit.participant for name, unit in register.units.items()}
    owners = Counter(by_id.get((row.unit or "").upper()) for row in form.units)
    commonest = next((owner for owner, _ in owners.most_common() if owner), None)
    return _named(form, register.participants.values()) or commonest


def _named(form: OfferForm, participants: Iterable[ParticipantRegistered]) -> str | None:
    for each in participants if form.company else ():
        if cells.squeezed(form.company or "") in map(cells.squeezed, (each.participant, each.name)):
            return each.participant
    return None


def _sender_faults(form: OfferForm, generator: str | None, register: Register) -> Iterator[Fault]:
    registered = register.participants.get(generator or "")
    if registered is None or registered.role is not Role.GENERATOR:
        cause = f"{generator or form.company or 'the company'} is not a registered generator"
        yield Fault("company", cause, instruction("1"))
    elif _named(form, [registered, *register.participants.values()]) not in (None, generator):
        yield Fault("company", f"the offer came from {registered.name}", instruction("1"))


def _offer_day(history: History, wanted: date) -> tuple[Register, RuleSet]:
    """The wanted day if it takes offers. Else the nearest that does, to check the rest against."""
    market = history.latest(MarketOpened)
    turning_points = [each.first_day for each in history.timeline(RuleSetAdopted)]
    turning_points += [market.first_day, market.last_day or wanted] if market else []
    for day in sorted({wanted, *turning_points}, key=lambda day: (day < wanted, abs(day - wanted))):
        register = Register(history, day)
        if register.rules and not register.rules.central_commitment:
            return register, register.rules
    cause = "this market takes cost submissions, and no I-NTEM offers"
    raise Refused(Fault("", cause, "Generator Offer Procedure 2.1"))


def _not_offered(day: date, received_at: datetime) -> str:
    if received_at >= day_end(day):
        return f"{day} is a past trading day"
    return f"the market takes no offers for {day}"


def _under_request(history: History, day: date) -> set[str]:
    """A request counts once it has been submitted, approved or not (9.10)."""
    return {
        each.unit
        for each in history.by_key(OutageRecorded, day).values()
        if each.status in (OutageStatus.REQUESTED, OutageStatus.APPROVED)
        and each.end > day_start(day)
    }


def _revising(standing: Standing, book: OfferBook, received_at: datetime) -> Standing:
    if not standing.rules.revised_offers:
        return standing
    active = book.active_at(received_at).get(standing.generator or "")
    return replace(standing, revising=active.units if active else {})


def _lateness(
    new: OfferSubmission,
    register: Register,
    rules: RuleSet,
    received_at: datetime,
    notice: OutOfHoursNoticeGiven | None,
) -> Iterator[Fault]:
    closed = f"the gate closed at {gate_closure(register.history, register.day):%H:%M on %Y-%m-%d}"
    if received_at >= day_end(register.day) and not notice:
        yield Fault("trading_day", f"{register.day} is a past trading day", TOO_LATE)
    elif not rules.revised_offers:
        yield Fault("trading_day", f"{closed}, and offers cannot be revised", NO_REVISED_OFFERS)
    elif not new.cause:
        cause = f"{closed}, so this is a Revised Offer and must state its physical cause"
        yield Fault("trading_day", cause, PHYSICAL_CAUSE)


def _version_faults(version: int | None, earlier: Sequence[Offer]) -> Iterator[Fault]:
    highest = max((each.version for each in earlier), default=0)
    if version is None:
        yield Fault("version", "the version is missing", VERSIONS)
    elif version <= highest:
        cause = f"version {highest} has already been received, so this must be higher"
        yield Fault("version", cause, VERSIONS)


def formalised(history: History, notice: OutOfHoursNoticeGiven) -> bool:
    """Whether a Revised Offer that has not been declined counts from this notice."""
    return any(
        offer.participant == notice.participant
        and offer.revision
        and offer.revision.notice_at == notice.given_at
        and status(history, offer) is not Status.DECLINED
        for offer in history.all(GeneratorOfferReceived, notice.day)
    )


def _open_notice(
    history: History, day: date, generator: str | None, received_at: datetime
) -> OutOfHoursNoticeGiven | None:
    """Notices are formalised in the order in which they were given."""
    for notice in history.all(OutOfHoursNoticeGiven, day, generator or ""):
        in_time = notice.given_at <= received_at <= notice.formalise_by
        if in_time and not formalised(history, notice):
            return notice
    return None


def give_notice(context: Context, new: Notice) -> Iterator[Event]:
    history, day = context.history, new.trading_day
    context.actor.must_act_for(new.participant)
    register, given_at = Register(history, day), context.received_at(new.received_at)
    earlier = history.all(OutOfHoursNoticeGiven, day, new.participant)
    if any(e.details == new.details and new.received_at in (None, e.given_at) for e in earlier):
        return
    refuse_any(Fault("", cause, OUT_OF_HOURS) for cause in _notice_faults(new, register, given_at))
    yield OutOfHoursNoticeGiven(
        day=day,
        participant=new.participant,
        given_at=given_at,
        formalise_by=register.calendar.out_of_hours_deadline(day),
        details=new.details,
    )


def _notice_faults(new: Notice, register: Register, given_at: datetime) -> Iterator[str]:
    day, registered = register.day, register.participants.get(new.participant)
    if not register.rules or not register.rules.out_of_hours_notices:
        yield f"the rules for {day} have no out-of-hours process"
    if registered is None or registered.role is not Role.GENERATOR:
        yield f"{new.participant} is not a registered generator"
    if not gate_closure(register.history, day) <= given_at < day_end(day):
        yield "a notice is given between gate closure and the end of the trading day"
    business_day = register.calendar.is_business_day(given_at.date())
    if business_day and OFFICE_OPENS <= given_at.time() < OFFICE_CLOSES:
        yield "from 08:00 to 17:00 on a business day, send the Revised Offer itself"


def decide_default(context: Context, decision: DefaultDecision) -> Iterator[Event]:
    history, key = context.history, f"{decision.participant}/{decision.version}"
    decided_at = context.received_at(decision.decided_at)
    if history.latest(DefaultGeneratorOfferReceived, key=key) is None:
        cause = f"{decision.participant} has lodged no Default Offer {decision.version}"
        raise Refused(Fault("version", cause, instruction("13")))
    if (earlier := history.latest(DefaultGeneratorOfferDecided, key=key)) is None:
        yield DefaultGeneratorOfferDecided(**dict(decision) | {"decided_at": decided_at})
    elif earlier.approved != decision.approved:
        cause = "the offer has already been decided; a change needs a new version"
        raise Refused(Fault("approved", cause, instruction("13")))
