"""I-NTEM offers, from the workbooks in `offers/`."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta

import ntem_dispatch_engine.service as dispatch
import ntem_offer_intake.service as offers
import ntem_standing_data.service as standing
from ntem_cli.folder import capacity
from ntem_cli.folder import standing as register
from ntem_cli.folder.files import Folder
from ntem_cli.market import Market
from ntem_cli.script import Cue, Send, play
from ntem_cli.storage import Scratch
from ntem_common.errors import Fault, Refused, located, refuse_any
from ntem_common.events import Event
from ntem_common.events.merit_order import RevisedOfferDecided
from ntem_common.runtime import Context
from ntem_common.tables import columns_of, read_table
from ntem_common.values import Moment, Text, Value
from ntem_dispatch_engine.merit_order.service import decide_revised_offer
from ntem_offer_intake.generator_offers import sender
from ntem_offer_intake.offer_form import OfferForm
from ntem_offer_intake.workbook import read_offer

FOLDER, RECEIPTS = "offers", "receipts.csv"
DEFAULTS = ("default", "defaults")
AFTER_SETTING_UP = timedelta(minutes=1)
"""An offer with no time of receipt follows the outage requests that have none."""

logger = logging.getLogger(__name__)


class Receipt(Value):
    """How a workbook arrived. One without a receipt was in time."""

    file: str
    """Its path within `offers/`."""
    received_at: Moment | None = None
    cause: Text | None = None
    notice_at: Moment | None = None
    """When the out-of-hours notice that it formalises was given."""
    accepted: bool | None = None
    """System Control's decision, under the 2016 draft."""


class Step(Value):
    """Something done about an offer, whose generator only the register can tell."""

    form: OfferForm
    receipt: Receipt


def cues(folder: Folder) -> list[Cue]:
    files = {name.partition("/")[2]: path for name, path in folder.files(FOLDER).items()}
    table = next((files.pop(name) for name in list(files) if name.lower() == RECEIPTS), None)
    receipts = _receipts(table.read_bytes(), set(files)) if table else {}
    found: list[tuple[int, Cue]] = []
    faults: list[Fault] = []
    for name, path in files.items():
        try:
            with located(place := f"{FOLDER}/{name}"):
                default = name.partition("/")[0].lower() in DEFAULTS
                sheet = read_offer(path.read_bytes(), default)
        except Refused as refusal:
            faults += refusal.faults
            continue
        if (day := sheet.form.trading_day) and not folder.span.covers(day):
            logger.warning("%s: is outside the folder's days, and is not read", place)
            continue
        receipt = receipts.get(name) or Receipt(file=name)
        submission = offers.WorkbookSubmission(
            sheet=sheet,
            default=default,
            cause=receipt.cause,
            received_at=receipt.received_at or folder.starts + AFTER_SETTING_UP,
        )
        found += [(sheet.form.version or 0, cue) for cue in _arrival(submission, receipt, place)]
    refuse_any(faults)
    return [cue for _, cue in sorted(found, key=lambda pair: pair[0])]


def _receipts(data: bytes, files: set[str]) -> dict[str, Receipt]:
    receipts: dict[str, Receipt] = {}
    for row in read_table(f"{FOLDER}/{RECEIPTS}", data, columns_of(Receipt)):
        receipt = row.to(Receipt)
        name = receipt.file.replace("\\", "/").removeprefix(f"{FOLDER}/")
        if name not in files or name in receipts:
            raise Refused(Fault(row.place, f"{name} is not in {FOLDER}/, or is listed twice"))
        receipts[name] = receipt
    return receipts


def _arrival(submission: offers.WorkbookSubmission, receipt: Receipt, place: str) -> Iterator[Cue]:
    at = submission.received_at
    step = Step(form=submission.sheet.form, receipt=receipt.model_copy(update={"received_at": at}))
    if receipt.notice_at:
        yield Cue(receipt.notice_at, Send(offers.SERVICE, give_notice, step), place)
    yield Cue(at, Send(offers.SERVICE, offers.submit_workbook, submission), place)
    if submission.default:
        yield Cue(at, Send(offers.SERVICE, approve_default, step), place)
    elif receipt.accepted is not None:
        yield Cue(at, Send(dispatch.SERVICE, decide_on_revision, step), place)


def give_notice(context: Context, step: Step) -> Iterator[Event]:
    with located("its notice"):
        notice = offers.Notice(
            trading_day=step.form.trading_day,
            participant=sender(context, step.form),
            details=step.receipt.cause,
            received_at=step.receipt.notice_at,
        )
    return offers.give_notice(context, notice)


def approve_default(context: Context, step: Step) -> Iterator[Event]:
    decision = offers.DefaultDecision(
        participant=sender(context, step.form),
        version=step.form.version,
        approved=True,
        decided_at=step.receipt.received_at,
    )
    return offers.decide_default(context, decision)


def decide_on_revision(context: Context, step: Step) -> Iterator[Event]:
    decision = RevisedOfferDecided(
        day=step.form.trading_day,
        participant=sender(context, step.form),
        version=step.form.version,
        accepted=step.receipt.accepted,
    )
    return decide_revised_offer(context, decision)


def faults_in(submission: offers.WorkbookSubmission, folder: Folder) -> list[Fault]:
    """Try a workbook on a scratch market with the folder's register and outage requests.

    The workbook may be for any day that the folder's rules cover, and not only for its own days.
    """
    at: datetime = submission.received_at or folder.starts
    day = submission.sheet.form.trading_day or folder.span.first
    wider = folder.market.model_copy(update={"first_day": day, "last_day": day})
    known = [
        cue
        for cue in (*register.cues(folder), *capacity.cues(folder))
        if isinstance(cue.act, Send) and cue.act.service is standing.SERVICE
        if cue.at is None or cue.at <= at
    ]
    services = [
        replace(service, calculations=(), reads=tuple(service.kinds))
        for service in (standing.SERVICE, offers.SERVICE)
    ]
    with Market(Scratch(), services) as market:
        play(market, [*known, Cue(at, Send(standing.SERVICE, standing.open_market, wider))])
        try:
            market.execute(offers.SERVICE, offers.submit_workbook, submission)
        except Refused as refusal:
            return list(refusal.faults)
    return []
