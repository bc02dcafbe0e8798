"""Taking a meter file in, and closing off days whose data is no longer waited for."""

from collections.abc import Iterator
from hashlib import sha256

from ntem_common.errors import Fault, Refused
from ntem_common.events import Event
from ntem_common.events.metering import MeterDataAccepted, MeterDataClosed, MeterDataRefused
from ntem_common.market.time import day_end
from ntem_common.runtime import Context, Execute
from ntem_metering.formats import mdff
from ntem_metering.formats.delivery import Chunks, Delivery, prepare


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
