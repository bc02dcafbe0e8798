"""Routes for I-NTEM offers."""

from datetime import datetime
from typing import Annotated

from fastapi import Form, Header, Response, UploadFile

from ntem_common.actors import MARKET_BODIES, Role
from ntem_common.errors import Fault, Refused
from ntem_common.events.merit_order import RevisedOfferDecided, RevisedOfferTested
from ntem_common.events.offers import (
    DefaultGeneratorOfferDecided,
    DefaultGeneratorOfferReceived,
    GateClosed,
    GeneratorOfferReceived,
    OfferRejected,
    OfferSenderRegistered,
    OutOfHoursNoticeGiven,
)
from ntem_common.offer_book import OfferBook, Status, status
from ntem_common.register import Register
from ntem_common.runtime import History
from ntem_common.values import Day, Text, Value
from ntem_common.web import Api, Call, Receipt, download, read_upload
from ntem_common.workbooks import MAX_WORKBOOK_BYTES, XLSX
from ntem_offer_intake import generator_offers, mail, receipt, service, template, workbook

api = Api(service.SERVICE, "offers")

Generator = Annotated[Call, api.allow(Role.GENERATOR, Role.MARKET_OPERATOR)]
OnShift = Annotated[Call, api.allow(Role.GENERATOR, Role.SYSTEM_CONTROLLER, Role.MARKET_OPERATOR)]
Operator = Annotated[Call, api.allow(Role.MARKET_OPERATOR)]
GeneratorOrBody = Annotated[Call, api.allow(Role.GENERATOR, *MARKET_BODIES)]


class OfferState(Value):
    offer: GeneratorOfferReceived
    status: Status
    faults: tuple[Fault, ...]
    """Why a Revised Offer was declined."""


class NoticeState(Value):
    notice: OutOfHoursNoticeGiven
    formalised: bool
    lapsed: bool


class DayOfGeneratorOffers(Value):
    gate_closure: datetime
    closed: bool
    offers: list[OfferState]
    defaults: list[DefaultGeneratorOfferReceived]
    """Those in force at gate closure, whether or not they were needed."""
    notices: list[NoticeState]
    rejections: list[OfferRejected]
    yet_to_offer: list[str]


class DefaultState(Value):
    offer: DefaultGeneratorOfferReceived
    decision: DefaultGeneratorOfferDecided | None


@api.get("/template", response_class=Response, responses={200: {"content": {XLSX: {}}}})
def offer_template(_: GeneratorOrBody) -> Response:
    """The blank workbook."""
    return download("offer.xlsx", template.write_workbook(), XLSX)


@api.post("/generator-offers")
def submit_offer(submission: service.OfferSubmission, call: Generator) -> Receipt:
    """Make an offer, a Revised Offer or a Default Offer, as JSON."""
    return receipt.receive_offer(call.execute, submission)


@api.post("/workbooks", response_model=Receipt)
def upload_offer(
    file: UploadFile,
    call: Generator,
    cause: Annotated[Text | None, Form()] = None,
    default: Annotated[bool, Form()] = False,
    accept: Annotated[str, Header(include_in_schema=False)] = "",
) -> Receipt | Response:
    """The same, as a workbook.

    If `Accept` names the .xlsx media type, a refusal is the workbook with its faults in yellow.
    """
    name, data = read_upload(file, MAX_WORKBOOK_BYTES)
    try:
        return receipt.receive_workbook(call.execute, data, default, cause)
    except Refused as refusal:
        if XLSX not in accept or not (copy := workbook.marked(data, refusal.faults)):
            raise
        response = download(name, copy, XLSX)
        response.status_code = 422
        return response


@api.post("/notices")
def give_notice(notice: service.Notice, call: OnShift) -> Receipt:
    """Give notice, out of hours, that a Revised Offer will follow."""
    return call.execute(service.give_notice, notice)


@api.get("/days/{day}/generator-offers")
def day_of_generator_offers(day: Day, call: GeneratorOrBody) -> DayOfGeneratorOffers:
    history, visible = call.history, call.actor.acts_for
    register = Register(history, day)
    book, offers = OfferBook.of(register), history.all(GeneratorOfferReceived, day)
    notices = (e for e in history.all(OutOfHoursNoticeGiven, day) if visible(e.participant))
    generators = {name for name, e in register.participants.items() if e.role is Role.GENERATOR}
    return DayOfGeneratorOffers(
        gate_closure=book.gate,
        closed=history.latest(GateClosed, day) is not None,
        offers=[_offer_state(history, each) for each in offers if visible(each.participant)],
        defaults=[each for each in book.defaults.values() if visible(each.participant)],
        notices=[_notice_state(call, each) for each in notices],
        rejections=[e for e in history.all(OfferRejected, day) if visible(e.participant)],
        yet_to_offer=sorted(filter(visible, generators - {each.participant for each in offers})),
    )


def _offer_state(history: History, offer: GeneratorOfferReceived) -> OfferState:
    tested = history.latest(RevisedOfferTested, offer.day, offer.key)
    decided = history.latest(RevisedOfferDecided, offer.day, offer.key)
    faults = tested.faults if tested else ()
    if decided and not decided.accepted:
        cause = f"System Control declined it: {decided.reason or 'no reason was given'}"
        faults += (Fault("", cause, "Generator Offer Procedure (2016 draft), Attachment B"),)
    return OfferState(offer=offer, status=status(history, offer), faults=faults)


def _notice_state(call: Call, notice: OutOfHoursNoticeGiven) -> NoticeState:
    formalised = generator_offers.formalised(call.history, notice)
    lapsed = not formalised and call.now > notice.formalise_by
    return NoticeState(notice=notice, formalised=formalised, lapsed=lapsed)


@api.get("/default-offers")
def default_offers(call: GeneratorOrBody) -> list[DefaultState]:
    decisions = call.history.by_key(DefaultGeneratorOfferDecided)
    return [
        DefaultState(offer=each, decision=decisions.get(each.key))
        for each in call.history.all(DefaultGeneratorOfferReceived)
        if call.actor.acts_for(each.participant)
    ]


@api.post("/default-offer-decisions")
def decide_default_offer(decision: service.DefaultDecision, call: Operator) -> Receipt:
    """Approve a Default Offer, to count from tomorrow, or decline it."""
    return call.execute(service.decide_default, decision)


@api.post("/senders")
def register_sender(sender: OfferSenderRegistered, call: Operator) -> Receipt:
    """Register or withdraw an address from which a generator emails its offers."""
    return call.execute(mail.register_sender, sender)


@api.get("/senders")
def senders(call: GeneratorOrBody) -> list[OfferSenderRegistered]:
    registered = call.history.by_key(OfferSenderRegistered).values()
    return [e for e in registered if not e.withdrawn and call.actor.acts_for(e.participant)]
