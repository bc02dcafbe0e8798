"""I-NTEM offers: for a day, revised, or as a default (Generator Offer Procedure, section 5)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime

from ntem_common.actors import Role
from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Event, offers
from ntem_common.events.outages import OutageRecorded, OutageStatus
from ntem_common.market.limits import PriceLimits, capacity_limits_mw
from ntem_common.market.offer_book import Offer, Status
from ntem_common.market.time import DAY, day_start, trading_day
from ntem_common.runtime import Context, History
from ntem_common.runtime.views import gate_closure, offer_book_on, offer_status, register_on
from ntem_common.values import Code, Moment, Text, Value
from ntem_offer_intake.commands.fates import fate
from ntem_offer_intake.rules import entries as offer_rules
from ntem_offer_intake.rules import generator_offers
from ntem_offer_intake.rules.entries import OfferContext, instruction
from ntem_offer_intake.rules.limits import likely_offer_slips, volume_faults
from ntem_offer_intake.rules.offer_form import OfferForm, Version


class DefaultDecision(Value):
    participant: Code
    version: Version
    approved: bool
    reason: Text | None = None
    decided_at: Moment | None = None
    """Only a simulated market takes this, to load history."""


def submit_offer(context: Context, new: generator_offers.OfferSubmission) -> list[Event]:
    """Record an offer, or refuse it with every fault. Its time of receipt says what kind it is."""
    history, received_at = context.history, context.received_at(new.received_at)
    day = None if new.default else new.trading_day
    register, rules = generator_offers.offer_day(
        register_on(history, day or trading_day(received_at) + DAY)
    )
    generator = sender(context, new)
    standing = OfferContext(
        rules,
        generator,
        register.units,
        price_limits=PriceLimits.on(register),
        limits_mw=capacity_limits_mw(register),
    )
    found = list(generator_offers.sender_faults(new, generator, register))
    earlier: Sequence[Offer] = ()
    revision = None
    if new.default:
        earlier = history.all(offers.DefaultGeneratorOfferReceived)
    elif day is None:
        found.append(Fault("trading_day", "the trading day is missing", instruction("6 and 10")))
    elif day != register.day:
        found.append(
            Fault("trading_day", generator_offers.not_offered(day, received_at), instruction("10"))
        )
    else:
        earlier = history.all(offers.GeneratorOfferReceived, day)
        standing = replace(standing, under_request=_under_request(history, day))
        if received_at >= (gate := gate_closure(history, day)):
            notice = _open_notice(history, day, generator, received_at)
            found += generator_offers.lateness(new, day, gate, rules, received_at, notice)
            revision = offers.Revision(cause=new.cause or "", notice_at=notice and notice.given_at)
            standing = generator_offers.revising(standing, offer_book_on(history, day), received_at)
    earlier = [each for each in earlier if each.participant == generator]
    entries = list(offer_rules.faults(new, standing))
    units = None if entries else offer_rules.unit_offers(new, standing)
    if same := next((e for e in earlier if (e.version, e.units) == (new.version, units)), None):
        _say_where_it_stands(context, new, same, earlier)
        return []
    today = trading_day(received_at)
    counted = [each for each in earlier if day or trading_day(each.received_at) == today]
    found += volume_faults(counted, day, received_at, register)
    refuse_any([*found, *generator_offers.version_faults(new.version, earlier), *entries])
    usual = offer_book_on(history, register.day).by_unit(received_at)
    context.warn(*likely_offer_slips(units or {}, usual))
    common = {
        "participant": generator,
        "version": new.version,
        "received_at": received_at,
        "issuer": new.issuer,
        "units": units,
    }
    offer: Offer = (
        offers.DefaultGeneratorOfferReceived.model_validate(common)
        if new.default
        else offers.GeneratorOfferReceived.model_validate(
            common | {"day": day, "revision": revision}
        )
    )
    _say_where_it_stands(context, new, offer, earlier)
    return [offer]


def _say_where_it_stands(
    context: Context, new: generator_offers.OfferSubmission, offer: Offer, others: Sequence[Offer]
) -> None:
    """Not of history that is being loaded, whose decisions are yet to come."""
    if new.received_at is None:
        context.note(fate(context.history, offer))
        if (highest := max((each.version for each in others), default=0)) > offer.version:
            context.note(f"Version {highest} has been received since.")


def sender(context: Context, form: OfferForm) -> str | None:
    if context.actor.role is not Role.MARKET_OPERATOR:
        return context.actor.participant
    day = form.trading_day or trading_day(context.now) + DAY
    return generator_offers.implied_sender(
        form, generator_offers.offer_day(register_on(context.history, day))[0]
    )


def _under_request(history: History, day: date) -> set[str]:
    """A request counts once it has been submitted, approved or not (9.10)."""
    return {
        each.unit
        for each in history.by_key(OutageRecorded, day).values()
        if each.status in (OutageStatus.REQUESTED, OutageStatus.APPROVED)
        and each.end > day_start(day)
    }


def formalised(history: History, notice: offers.OutOfHoursNoticeGiven) -> bool:
    """Whether a Revised Offer that has not been declined counts from this notice."""
    return any(
        offer.participant == notice.participant
        and offer.revision
        and offer.revision.notice_at == notice.given_at
        and offer_status(history, offer) is not Status.DECLINED
        for offer in history.all(offers.GeneratorOfferReceived, notice.day)
    )


def _open_notice(
    history: History, day: date, generator: str | None, received_at: datetime
) -> offers.OutOfHoursNoticeGiven | None:
    """Notices are formalised in the order in which they were given."""
    for notice in history.all(offers.OutOfHoursNoticeGiven, day, generator or ""):
        in_time = notice.given_at <= received_at <= notice.formalise_by
        if in_time and not formalised(history, notice):
            return notice
    return None


def give_notice(context: Context, new: generator_offers.Notice) -> Iterator[Event]:
    history, day = context.history, new.trading_day
    context.actor.must_act_for(new.participant)
    register, given_at = register_on(history, day), context.received_at(new.received_at)
    earlier = history.all(offers.OutOfHoursNoticeGiven, day, new.participant)
    if any(e.details == new.details and new.received_at in (None, e.given_at) for e in earlier):
        return
    causes = generator_offers.notice_faults(new, register, gate_closure(history, day), given_at)
    refuse_any(Fault("", cause, generator_offers.OUT_OF_HOURS) for cause in causes)
    refuse_any(volume_faults(earlier, day, given_at, register))
    yield offers.OutOfHoursNoticeGiven(
        day=day,
        participant=new.participant,
        given_at=given_at,
        formalise_by=register.calendar.out_of_hours_deadline(day),
        details=new.details,
    )


def decide_default(context: Context, decision: DefaultDecision) -> Iterator[Event]:
    history, key = context.history, f"{decision.participant}/{decision.version}"
    decided_at = context.received_at(decision.decided_at)
    if history.latest(offers.DefaultGeneratorOfferReceived, key=key) is None:
        cause = f"{decision.participant} has lodged no Default Offer {decision.version}"
        raise Refused(Fault("version", cause, instruction("13")))
    if (earlier := history.latest(offers.DefaultGeneratorOfferDecided, key=key)) is None:
        yield offers.DefaultGeneratorOfferDecided(**dict(decision) | {"decided_at": decided_at})
    elif earlier.approved != decision.approved:
        cause = "the offer has already been decided; a change needs a new version"
        raise Refused(Fault("approved", cause, instruction("13")))
