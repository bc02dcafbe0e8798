"""A meter file that has been checked and packed, ready for the log.

It is stored in chunks, and counts from a closing event.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256

from ntem_common.events.metering import (
    AccumulationRead,
    AccumulationStored,
    MeterDataAccepted,
    ReadingsStored,
)
from ntem_common.values import Value
from ntem_metering.formats.mdff import Contents
from ntem_metering.rules.readings import MAX_CHUNK_BYTES, MINUTES_PER_DAY, pack, pack_reads

CHUNKS_PER_APPEND = 100


class Chunks(Value):
    """As many as fit one record of the log."""

    chunks: tuple[ReadingsStored | AccumulationStored, ...]


class Delivery(Value):
    batches: tuple[Chunks, ...]
    receipt: MeterDataAccepted


def prepare(contents: Contents) -> Delivery:
    """Raises `Refused` if nothing in the file can be used."""
    chunks = [chunk for block in contents.blocks() for chunk in pack(block)]
    receipt = MeterDataAccepted(
        file_name=contents.name,
        file_sha256=sha256(contents.data).hexdigest(),
        faults=contents.faults,
        warnings=contents.warnings,
    )
    return packed(receipt, chunks, contents.reads)


def packed(
    receipt: MeterDataAccepted, chunks: Sequence[ReadingsStored], reads: Sequence[AccumulationRead]
) -> Delivery:
    """These readings, under a receipt that lists and counts them."""
    stored_reads = list(pack_reads(reads))
    by_day, nmis = defaultdict(list), {read.nmi for read in reads}
    for chunk in chunks:
        by_day[chunk.day].append(chunk.sha256)
        nmis.update(chunk.nmis)
    listed = {
        "nmis": len(nmis),
        "readings": len(reads) + sum(len(c.nmis) * MINUTES_PER_DAY // c.minutes for c in chunks),
        "chunks": {day: tuple(by_day[day]) for day in sorted(by_day)},
        "accumulation": {each.sha256: each.span for each in stored_reads},
    }
    batches = (*_batches(chunks), *(Chunks(chunks=(each,)) for each in stored_reads))
    return Delivery(batches=batches, receipt=receipt.model_copy(update=listed))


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
