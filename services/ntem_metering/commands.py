"""Taking a meter file in, and closing off days whose data is no longer waited for."""

from collections.abc import Iterable, Iterator
from functools import wraps
from hashlib import sha256
from itertools import chain

from ntem_common.errors import Fault, Refused
from ntem_common.events import Event, Span
from ntem_common.events.metering import (
    DayAssessed,
    MeterDataAccepted,
    MeterDataClosed,
    MeterDataRefused,
)
from ntem_common.events.standing import MarketOpened
from ntem_common.market.time import day_end, days
from ntem_common.runtime import Context, Execute
from ntem_common.values import Value
from ntem_metering.formats import mdff, review
from ntem_metering.formats.delivery import Chunks, Delivery, prepare


def upload(
    execute: Execute[object], name: str, data: bytes, api_call: Context | None = None
) -> MeterDataAccepted:
    """Check a file and deliver it. A refusal is recorded as its receipt, and then raised."""
    try:
        return deliver(execute, prepare(mdff.read(name, data)), api_call)
    except Refused as refusal:
        key = sha256(data).hexdigest()
        execute(receive, MeterDataRefused(file_name=name, file_sha256=key, faults=refusal.faults))
        raise


def deliver(
    execute: Execute[object], delivery: Delivery, api_call: Context | None = None
) -> MeterDataAccepted:
    """Store a file in chunks, then accept it. Until then none of it counts.

    It is weighed against history outside the writer's queue, where a large file would block others.
    """
    arrival = api_call or _context_of(execute)
    delivery = review.admitted(arrival, delivery, over_api=api_call is not None)
    accepted = review.reviewed(arrival, delivery)
    for batch in delivery.batches:
        execute(store, batch)

    # The request is the file alone, so that its repeat matches whatever has arrived since.
    @wraps(receive)
    def receive_reviewed(context: Context, receipt: MeterDataAccepted) -> Iterator[Event]:
        nonlocal accepted
        then, now = (c.history.all(MeterDataAccepted, receipt.span) for c in (arrival, context))
        if len(now) != len(then):
            accepted = review.reviewed(context, delivery)
        return receive(context, accepted)

    execute(receive_reviewed, delivery.receipt)
    return accepted


def _context_of(execute: Execute[object]) -> Context:
    """Who sends, when, and on what history, for a caller that can only run commands."""
    found = []

    def look(context: Context, _: Value) -> Iterable[Event]:
        found.append(context)
        return ()

    execute(look, Value())
    return found[-1]


def store(context: Context, batch: Chunks) -> Iterator[Event]:
    for chunk in {chunk.sha256: chunk for chunk in batch.chunks}.values():
        if context.history.latest(type(chunk), key=chunk.key) is None:
            yield chunk


def receive(context: Context, receipt: MeterDataAccepted | MeterDataRefused) -> Iterator[Event]:
    """A file that is sent again, under any name, keeps its first receipt.

    But what was refused of it may count now: from its rightful provider, or at a later time.
    """
    earlier = context.history.all(type(receipt), key=receipt.key)
    if not earlier or (earlier[-1].faults and _hashes(receipt) - _hashes(*earlier)):
        yield receipt


def _hashes(*files: object) -> set[str]:
    accepted = (each for each in files if isinstance(each, MeterDataAccepted))
    lists = (some for file in accepted for some in (file.accumulation, *file.chunks.values()))
    return set(chain.from_iterable(lists))


def close_off(context: Context, request: MeterDataClosed) -> Iterator[Event]:
    if context.now < day_end(request.last_day):
        raise Refused(Fault("last_day", f"the trading day {request.last_day} has not ended"))
    if request not in context.history.all(MeterDataClosed, request.span):
        yield request
        _say_what_is_closed(context, request.span)


def _say_what_is_closed(context: Context, span: Span) -> None:
    market = context.history.latest(MarketOpened)
    traded = market and Span(market.first_day, market.last_day or span.last)
    if not traded or not traded.overlaps(span):
        context.warn(Fault("first_day", "the market does not trade on any of these days"))
        return
    totalled = {each.day for each in context.history.all(DayAssessed, span)}
    within = days(max(span.first, traded.first), min(span.last, traded.last))
    if waiting := [day for day in within if day not in totalled]:
        context.note(
            f"Days that still waited for meter data: {len(waiting):,}, from {waiting[0]} to"
            f" {waiting[-1]}. What is missing is substituted, and settled until readings come."
        )
