"""I-NTEM offers, from the workbooks in `offers/`."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path

import ntem_dispatch_engine.service as dispatch
import ntem_offer_intake.service as offers
import ntem_standing_data.service as standing
from ntem_cli.folder import capacity
from ntem_cli.folder import standing as register
from ntem_cli.folder.files import Folder
from ntem_cli.market import Market
from ntem_cli.script import Cue, Send, play
from ntem_cli.storage import Scratch
from ntem_cli.user_files import read_file
from ntem_common.actors import OPERATOR
from ntem_common.errors import Fault, Refused, located, refuse_any
from ntem_common.events import Event
from ntem_common.events.merit_order import RevisedOfferDecided
from ntem_common.events.standing import HolidayDeclared
from ntem_common.files import columns_of, read_table
from ntem_common.market.calendar import Calendar, public_holidays
from ntem_common.runtime import Context
from ntem_common.values import Moment, Text, Value
from ntem_dispatch_engine.commands.revised_offers import decide_revised_offer
from ntem_offer_intake.commands import generator_offers
from ntem_offer_intake.commands.receipt import WorkbookSubmission, submit_workbook
from ntem_offer_intake.formats.workbook import OfferSheet, read_offer
from ntem_offer_intake.rules.generator_offers import Notice
from ntem_offer_intake.rules.offer_form import OfferForm
from ntem_standing_data.commands.register import open_market

FOLDER, RECEIPTS = "offers", "receipts.csv"
DEFAULTS = ("default", "defaults")
MINUTE = timedelta(minutes=1)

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
    receipts = _receipts(read_file(table), set(files)) if table else {}
    sheets = _sheets(folder, files)
    in_time = _in_time(folder, sheets, receipts)
    found: list[Cue] = []
    for name, sheet in sorted(sheets.items(), key=lambda item: item[1].form.version or 0):
        receipt = receipts.get(name) or Receipt(file=name)
        submission = WorkbookSubmission(
            sheet=sheet,
            default=_is_default(name),
            cause=receipt.cause,
            received_at=receipt.received_at or in_time.get(sheet.form.trading_day, folder.starts),
        )
        found += _arrival(submission, receipt, f"{FOLDER}/{name}")
    return found


def _is_default(name: str) -> bool:
    return name.partition("/")[0].lower() in DEFAULTS


def _sheets(folder: Folder, files: Mapping[str, Path]) -> dict[str, OfferSheet]:
    sheets: dict[str, OfferSheet] = {}
    faults: list[Fault] = []
    for name, path in files.items():
        try:
            with located(place := f"{FOLDER}/{name}"):
                sheet = read_offer(read_file(path), _is_default(name))
        except Refused as refusal:
            faults += refusal.faults
            continue
        if (day := sheet.form.trading_day) and not folder.span.covers(day):
            logger.warning("%s: is outside the folder's days, and is not read", place)
        else:
            sheets[name] = sheet
    refuse_any(faults)
    return sheets


def _in_time(
    folder: Folder, sheets: Mapping[str, OfferSheet], receipts: Mapping[str, Receipt]
) -> dict[date | None, datetime]:
    """When each day's workbooks without a time of receipt arrive.

    That is just before the gate, so that they follow any outage request; but never after one of
    the day's workbooks that has a time.
    """
    days = {name: day for name, sheet in sheets.items() if (day := sheet.form.trading_day)}
    if not days:
        return {}
    calendar = _calendar(folder)
    arrivals: dict[date | None, datetime] = {}
    for name, day in days.items():
        stated = receipts[name].received_at if name in receipts else None
        times = (calendar.gate_closure(day) - MINUTE, stated, arrivals.get(day))
        arrivals[day] = min(filter(None, times))
    return arrivals


def _calendar(folder: Folder) -> Calendar:
    holidays = set(public_holidays(range(folder.span.first.year - 1, folder.span.last.year + 1)))
    for cue in register.cues(folder) if "holidays" in folder.settings else ():
        if isinstance(cue.act, Send) and isinstance(declared := cue.act.request, HolidayDeclared):
            (holidays.discard if declared.withdrawn else holidays.add)(declared.day)
    return Calendar(frozenset(holidays))


def _receipts(data: bytes, files: set[str]) -> dict[str, Receipt]:
    receipts: dict[str, Receipt] = {}
    for row in read_table(f"{FOLDER}/{RECEIPTS}", data, columns_of(Receipt)):
        receipt = row.to(Receipt)
        name = receipt.file.replace("\\", "/").removeprefix(f"{FOLDER}/")
        if name not in files or name in receipts:
            raise Refused(Fault(row.place, f"{name} is not in {FOLDER}/, or is listed twice"))
        receipts[name] = receipt
    return receipts


def _arrival(submission: WorkbookSubmission, receipt: Receipt, place: str) -> Iterator[Cue]:
    at = submission.received_at
    step = Step(form=submission.sheet.form, receipt=receipt.model_copy(update={"received_at": at}))
    if receipt.notice_at:
        yield Cue(receipt.notice_at, Send(offers.SERVICE, give_notice, step), place)
    yield Cue(at, Send(offers.SERVICE, submit_workbook, submission), place)
    if submission.default:
        yield Cue(at, Send(offers.SERVICE, approve_default, step), place)
    elif receipt.accepted is not None:
        yield Cue(at, Send(dispatch.SERVICE, decide_on_revision, step), place)


def give_notice(context: Context, step: Step) -> Iterator[Event]:
    with located("its notice"):
        notice = Notice(
            trading_day=step.form.trading_day,
            participant=generator_offers.sender(context, step.form),
            details=step.receipt.cause,
            received_at=step.receipt.notice_at,
        )
    return generator_offers.give_notice(context, notice)


def approve_default(context: Context, step: Step) -> Iterator[Event]:
    decision = generator_offers.DefaultDecision(
        participant=generator_offers.sender(context, step.form),
        version=step.form.version,
        approved=True,
        decided_at=step.receipt.received_at,
    )
    return generator_offers.decide_default(context, decision)


def decide_on_revision(context: Context, step: Step) -> Iterator[Event]:
    decision = RevisedOfferDecided(
        day=step.form.trading_day,
        participant=generator_offers.sender(context, step.form),
        version=step.form.version,
        accepted=step.receipt.accepted,
    )
    return decide_revised_offer(context, decision)


def faults_in(submission: WorkbookSubmission, folder: Folder) -> list[Fault]:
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
        play(market, [*known, Cue(at, Send(standing.SERVICE, open_market, wider))])
        try:
            answer = market.runners[offers.SERVICE.name].execute(
                submit_workbook, submission, OPERATOR
            )
        except Refused as refusal:
            return list(refusal.faults)
    for warning in answer.warnings:
        logger.warning("%s", warning)
    return []
