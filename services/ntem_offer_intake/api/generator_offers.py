"""Routes for I-NTEM offers."""

from datetime import datetime
from typing import Annotated

from fastapi import Form, Header, Response, UploadFile

from ntem_common.actors import MARKET_BODIES, Role
from ntem_common.errors import Fault, Refused
from ntem_common.events import offers as events
from ntem_common.files.workbooks import MAX_WORKBOOK_BYTES, XLSX
from ntem_common.market.offer_book import Status
from ntem_common.runtime import History
from ntem_common.runtime.views import offer_book_on, offer_status, register_on
from ntem_common.values import Day, Text, Value
from ntem_common.web import Api, Call, Page, Receipt, download, read_upload
from ntem_common.web.callers import GeneratorOrOperator, Operator
from ntem_offer_intake import service
from ntem_offer_intake.commands import generator_offers, receipt
from ntem_offer_intake.commands import generator_offers as commands
from ntem_offer_intake.commands import mail as mail_commands
from ntem_offer_intake.commands.fates import why_declined
from ntem_offer_intake.formats import template, workbook
from ntem_offer_intake.rules import generator_offers as generator_offers_rules

api = Api(service.SERVICE, "offers")

OnShift = Annotated[Call, api.allow(Role.GENERATOR, Role.SYSTEM_CONTROLLER, Role.MARKET_OPERATOR)]
GeneratorOrBody = Annotated[Call, api.allow(Role.GENERATOR, *MARKET_BODIES)]


class OfferState(Value):
    offer: events.GeneratorOfferReceived
    status: Status
    faults: tuple[Fault, ...]
    """Why a Revised Offer was declined."""


class NoticeState(Value):
    notice: events.OutOfHoursNoticeGiven
    formalised: bool
    lapsed: bool


class DayOfGeneratorOffers(Value):
    gate_closure: datetime
    closed: bool
    offers: list[OfferState]
    defaults: list[events.DefaultGeneratorOfferReceived]
    """Those in force at gate closure, whether or not they were needed."""
    notices: list[NoticeState]
    rejections: list[events.OfferRejected]
    yet_to_offer: list[str]


class DefaultState(Value):
    offer: events.DefaultGeneratorOfferReceived
    decision: events.DefaultGeneratorOfferDecided | None


@api.get("/template", response_class=Response, responses={200: {"content": {XLSX: {}}}})
def offer_template(_: GeneratorOrBody) -> Response:
    """The blank workbook."""
    return download("offer.xlsx", template.write_workbook(), XLSX)


@api.post("/generator-offers")
def submit_offer(
    submission: generator_offers_rules.OfferSubmission, call: GeneratorOrOperator
) -> Receipt:
    """Make an offer, a Revised Offer or a Default Offer, as JSON."""
    return receipt.receive_offer(call.execute, submission)


@api.post("/workbooks", response_model=Receipt)
def upload_offer(
    file: UploadFile,
    call: GeneratorOrOperator,
    cause: Annotated[Text | None, Form()] = None,
    default: Annotated[bool, Form()] = False,
    accept: Annotated[str, Header(include_in_schema=False)] = "",
) -> Receipt | Response:
    """The same, as a workbook.

    If `Accept` names the .xlsx media type, a refusal is the workbook with its faults in yellow.
    With `dry_run`, that records no rejection.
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
def give_notice(notice: generator_offers_rules.Notice, call: OnShift) -> Receipt:
    """Give notice, out of hours, that a Revised Offer will follow."""
    return call.execute(commands.give_notice, notice)


@api.get("/days/{day}/generator-offers")
def day_of_generator_offers(day: Day, call: GeneratorOrBody) -> DayOfGeneratorOffers:
    history, book = call.history, offer_book_on(call.history, day)
    offers = call.visible(history.all(events.GeneratorOfferReceived, day))
    notices = call.visible(history.all(events.OutOfHoursNoticeGiven, day))
    companies = call.visible(register_on(history, day).participants.values())
    generators = {each.participant for each in companies if each.role is Role.GENERATOR}
    return DayOfGeneratorOffers(
        gate_closure=book.gate,
        closed=history.latest(events.GateClosed, day) is not None,
        offers=[_offer_state(history, each) for each in offers],
        defaults=call.visible(book.defaults.values()),
        notices=[_notice_state(call, each) for each in notices],
        rejections=call.visible(history.all(events.OfferRejected, day)),
        yet_to_offer=sorted(generators - {each.participant for each in offers}),
    )


def _offer_state(history: History, offer: events.GeneratorOfferReceived) -> OfferState:
    faults = why_declined(history, offer)
    return OfferState(offer=offer, status=offer_status(history, offer), faults=faults)


def _notice_state(call: Call, notice: events.OutOfHoursNoticeGiven) -> NoticeState:
    formalised = generator_offers.formalised(call.history, notice)
    lapsed = not formalised and call.now > notice.formalise_by
    return NoticeState(notice=notice, formalised=formalised, lapsed=lapsed)


@api.get("/rejections")
def rejections(call: GeneratorOrBody, page: Page) -> list[events.OfferRejected]:
    """The offers that were rejected, whichever day they were for, newest first."""
    return page.of(call.visible(reversed(call.history.all(events.OfferRejected))))


@api.get("/default-offers")
def default_offers(call: GeneratorOrBody) -> list[DefaultState]:
    decisions = call.history.by_key(events.DefaultGeneratorOfferDecided)
    offers = call.visible(call.history.all(events.DefaultGeneratorOfferReceived))
    return [DefaultState(offer=each, decision=decisions.get(each.key)) for each in offers]


@api.post("/default-offer-decisions")
def decide_default_offer(decision: commands.DefaultDecision, call: Operator) -> Receipt:
    """Approve a Default Offer, to count from tomorrow, or decline it."""
    return call.execute(commands.decide_default, decision)


@api.post("/senders")
def register_sender(sender: events.OfferSenderRegistered, call: Operator) -> Receipt:
    """Register or withdraw an address from which a generator emails its offers."""
    return call.execute(mail_commands.register_sender, sender)


@api.get("/senders")
def senders(call: GeneratorOrBody) -> list[events.OfferSenderRegistered]:
    registered = call.history.by_key(events.OfferSenderRegistered).values()
    return call.visible(each for each in registered if not each.withdrawn)
