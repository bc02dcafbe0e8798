"""Commands of the metering service, and the totals that fall due."""

from collections.abc import Iterator
from datetime import date
from hashlib import sha256

from ntem_common.errors import Fault, Refused
from ntem_common.events import Event
from ntem_common.events.metering import (
    AccumulationStored,
    DayAssessed,
    DayMetered,
    MeterDataAccepted,
    MeterDataClosed,
    MeterDataRefused,
    ReadingsStored,
)
from ntem_common.events.standing import ConnectionPointRegistered
from ntem_common.market_time import day_end
from ntem_common.parameters.metering import MAX_SEARCH_AHEAD_DAYS, MAX_SEARCH_BACK_DAYS
from ntem_common.register import REGISTER
from ntem_common.runtime import Calculation, Context, Execute, History, Now, Service
from ntem_metering import mdff
from ntem_metering.assessment import Assessment
from ntem_metering.delivery import Chunks, Delivery, prepare


def upload(execute: Execute[object], name: str, data: bytes) -> MeterDataAccepted:
    """Check a file and deliver it. A refusal is recorded as its receipt, and then raised."""
    try:
        delivery = prepare(mdff.read(name, data))
    except Refused as refusal:
        key = sha256(data).hexdigest()
        execute(receive, MeterDataRefused(file_name=name, file_sha256=key, faults=refusal.faults))
        raise
    deliver(execute, delivery)
    return delivery.receipt


def deliver(execute: Execute[object], delivery: Delivery) -> None:
    """Store a file in chunks, then accept it. Until then none of it counts."""
    for batch in delivery.batches:
        execute(store, batch)
    execute(receive, delivery.receipt)


def store(context: Context, batch: Chunks) -> Iterator[Event]:
    for chunk in {chunk.sha256: chunk for chunk in batch.chunks}.values():
        if context.history.latest(type(chunk), key=chunk.key) is None:
            yield chunk


def receive(context: Context, receipt: MeterDataAccepted | MeterDataRefused) -> Iterator[Event]:
    """A file that is sent again, under any name, keeps its first receipt."""
    if context.history.latest(type(receipt), key=receipt.key) is None:
        yield receipt


def close_off(context: Context, request: MeterDataClosed) -> Iterator[Event]:
    if context.now < day_end(request.last_day):
        raise Refused(Fault("last_day", f"the trading day {request.last_day} has not ended"))
    if request not in context.history.all(MeterDataClosed, request.span):
        yield request


def total_day(history: History, day: date, now: Now) -> Iterator[Event]:
    if not now.reached(day_end(day)):
        return
    assessment, last = Assessment(history, day), history.latest(DayAssessed, day)
    if assessment.is_as_it_was(last) if last else not _is_ready(assessment, now):
        return
    current = history.latest(DayMetered, day)
    changed = assessment.outcome.totals.succeeding(current)
    yield from changed
    versions = (each.version for each in (current, *changed) if each)
    yield from assessment.record(meter_version=max(versions)).succeeding(last)


def _is_ready(assessment: Assessment, now: Now) -> bool:
    """Only the operator can have a day totalled while one of its calendar days is wholly absent."""
    if assessment.history.latest(MeterDataClosed, assessment.day):
        return assessment.has_a_basis
    if not assessment.both_days_begun:
        return False
    return assessment.all_sent or (now.reached(assessment.deadline) and assessment.has_a_basis)


SERVICE = Service(
    "metering",
    writes=(
        AccumulationStored,
        MeterDataAccepted,
        MeterDataClosed,
        MeterDataRefused,
        ReadingsStored,
    ),
    calculations=(
        Calculation(
            "day-totals",
            total_day,
            reads=(
                *REGISTER,
                AccumulationStored,
                ConnectionPointRegistered,
                MeterDataAccepted,
                MeterDataClosed,
                ReadingsStored,
            ),
            writes=(DayMetered, DayAssessed),
            looks_back=MAX_SEARCH_BACK_DAYS,
            looks_ahead=MAX_SEARCH_AHEAD_DAYS,
        ),
    ),
)
