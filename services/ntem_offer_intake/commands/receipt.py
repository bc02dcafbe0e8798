"""Taking an offer in, by any channel. A rejection is recorded, and goes back with its faults."""

from collections.abc import Iterator
from typing import TypeVar

from ntem_common.actors import Role
from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Event
from ntem_common.events.offers import OfferRejected
from ntem_common.market.time import trading_day
from ntem_common.parameters.offers import OfferParameters
from ntem_common.runtime import Context, Execute
from ntem_common.runtime.views import register_on
from ntem_common.values import Moment, Text, Value
from ntem_offer_intake.commands.generator_offers import sender, submit_offer
from ntem_offer_intake.formats.workbook import OfferSheet, read_offer
from ntem_offer_intake.rules.generator_offers import OfferSubmission
from ntem_offer_intake.rules.offer_form import OfferForm

T = TypeVar("T")

MAX_RECORDED_FAULTS = 200


class WorkbookSubmission(Value):
    sheet: OfferSheet
    default: bool = False
    cause: Text | None = None
    received_at: Moment | None = None


class Rejection(Value):
    form: OfferForm = OfferForm()
    """As much of the offer as could be read."""
    file_sha256: str | None = None
    faults: tuple[Fault, ...]


def submit_workbook(context: Context, new: WorkbookSubmission) -> list[Event]:
    """The same as any offer, but each fault is placed at its cell."""
    envelope = {"default": new.default, "cause": new.cause, "received_at": new.received_at}
    faults: tuple[Fault, ...] = ()
    try:
        events = submit_offer(context, OfferSubmission(**dict(new.sheet.form) | envelope))
    except Refused as refusal:
        events, faults = [], refusal.faults
    refuse_any(new.sheet.placed(faults))
    return events


def record_rejection(context: Context, rejection: Rejection) -> Iterator[Event]:
    """Beyond the limit on versions, a rejection is only answered."""
    generator = context.actor.participant
    if context.actor.role is Role.MARKET_OPERATOR and rejection.form.units:
        generator = sender(context, rejection.form)
    day = rejection.form.trading_day or trading_day(context.now)
    most = register_on(context.history, day).parameters(OfferParameters).max_offer_versions
    if generator and len(context.history.recorded(OfferRejected, day, generator)) < most:
        yield OfferRejected(
            day=day,
            participant=generator,
            received_at=context.now,
            file_sha256=rejection.file_sha256,
            faults=rejection.faults[:MAX_RECORDED_FAULTS],
        )


def receive_offer(execute: Execute[T], submission: OfferSubmission) -> T:
    try:
        return execute(submit_offer, submission)
    except Refused as refusal:
        execute(record_rejection, Rejection(form=submission, faults=refusal.faults))
        raise


def receive_workbook(
    execute: Execute[T], data: bytes, default: bool = False, cause: str | None = None
) -> T:
    known: dict[str, object] = {}
    try:
        sheet = read_offer(data, default)
        known = {"form": sheet.form, "file_sha256": sheet.file_sha256}
        submission = WorkbookSubmission(sheet=sheet, default=default, cause=cause)
        return execute(submit_workbook, submission)
    except Refused as refusal:
        execute(record_rejection, Rejection.model_validate(known | {"faults": refusal.faults}))
        raise
