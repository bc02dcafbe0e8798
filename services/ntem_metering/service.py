"""Commands of the metering service, and the totals that fall due."""

from collections.abc import Iterable, Iterator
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
from ntem_common.values import Value
from ntem_metering import mdff
from ntem_metering.assessment import Assessment
from ntem_metering.readings import MAX_CHUNK_BYTES, pack, pack_reads

CHUNKS_PER_APPEND = 100


class Chunks(Value):
    """As many as fit one record of the log."""

    chunks: tuple[ReadingsStored | AccumulationStored, ...]


def upload(execute: Execute[object], name: str, data: bytes) -> MeterDataAccepted:
    """Check a file, store it in chunks, then accept it. Until then none of it counts.

    If nothing in it can be used, its receipt says why, and so does the `Refused` that is raised.
    """
    contents, file_sha256 = mdff.read(name, data), sha256(data).hexdigest()
    try:
        chunks = [chunk for block in contents.blocks() for chunk in pack(block)]
    except Refused as refusal:
        refused = MeterDataRefused(file_name=name, file_sha256=file_sha256, faults=refusal.faults)
        execute(receive, refused)
        raise
    reads = list(pack_reads(contents.reads))
    for batch in (*_batches(chunks), *(Chunks(chunks=(each,)) for each in reads)):
        execute(store, batch)
    by_day: dict[date, list[str]] = {}
    for chunk in chunks:
        by_day.setdefault(chunk.day, []).append(chunk.sha256)
    accepted = MeterDataAccepted(
        file_name=name,
        file_sha256=file_sha256,
        faults=contents.faults,
        warnings=contents.warnings,
        nmis=len(contents.nmis),
        readings=contents.readings,
        chunks={day: tuple(by_day[day]) for day in sorted(by_day)},
        accumulation={each.sha256: each.span for each in reads},
    )
    execute(receive, accepted)
    return accepted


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


def _batches(chunks: Iterable[ReadingsStored]) -> Iterator[Chunks]:
    """Each append waits for the disk, so one meter's years go in a few and not one a day."""
    batch: list[ReadingsStored] = []
    size = 0
    for chunk in chunks:
        chunk_size = len(chunk.readings) + len(chunk.details) + 14 * len(chunk.nmis)
        if batch and (size + chunk_size > MAX_CHUNK_BYTES or len(batch) == CHUNKS_PER_APPEND):
            yield Chunks(chunks=tuple(batch))
            batch, size = [], 0
        batch.append(chunk)
        size += chunk_size
    if batch:
        yield Chunks(chunks=tuple(batch))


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
