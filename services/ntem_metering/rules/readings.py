"""Interval readings in memory, and packed for the log.

A reading is a whole number of millionths of its base unit, so energy is in µWh whether its file
gave Wh, kWh or MWh. No reading is ever a float.
"""

import json
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from hashlib import sha256
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from ntem_common.events.metering import AccumulationRead, AccumulationStored, Chunk, ReadingsStored
from ntem_common.market.nmis import NMI_CHARACTERS, bare_nmi

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Codes = NDArray[np.bytes_]
C = TypeVar("C", bound=Chunk)

MINUTES_PER_DAY = 1440
PLACES = {
    **{
        prefix + unit: places
        for prefix, places in (("", 6), ("K", 9), ("M", 12))
        for unit in ("WH", "VARH", "VAH", "W", "VAR", "VA", "V", "A")
    },
    "PF": 6,
    "": 6,
}
"""Each unit of measure, and the decimal places that a reading in it keeps.

Only a channel that is not settled may have a blank one.
"""
MAX_DIGITS = 17
"""Of a reading, places included. Ninety such readings add up within 64 bits."""
ENERGY_UNITS = ("WH", "KWH", "MWH")
EXPORT_SIGN = {"B": 1, "E": -1}
"""The channels that are settled, by their suffix's first letter."""

MAX_CHUNK_BYTES = 512 << 10
READS_PER_CHUNK = 1_000
UNHASHED: dict[str, Any] = {"sha256": True, "reads": {"__all__": {"configuration"}}}


class Channel(NamedTuple):
    """A 200 record."""

    nmi: str
    suffix: str
    uom: str
    minutes: int
    configuration: str = ""
    """The suffixes of all the NMI's channels, run together."""
    register: str = ""
    stream: str = ""
    serial: str = ""
    next_read: str = ""

    @property
    def per_day(self) -> int:
        return MINUTES_PER_DAY // self.minutes


class Flag(NamedTuple):
    """A 400 record: the quality of a run of intervals, counted from 1."""

    first: int
    last: int
    method: str
    reason: str = ""
    description: str = ""


class DayRecord(NamedTuple):
    """A 300 record but for its readings, with the records that follow it."""

    line: int
    method: str
    reason: str
    description: str
    updated: int
    """As `YYYYMMDDhhmmss`; the file's own time if the record has none."""
    flags: Sequence[Flag] = ()
    transactions: Sequence[Sequence[str]] = ()
    """Its 500 records."""


@dataclass(frozen=True)
class Block:
    """One calendar day of some channels of one file: a row of readings for each."""

    day: date
    created: int
    columns: Mapping[str, Sequence[Any]]
    """The fields of `Channel` and `DayRecord`."""
    readings: Integers

    @classmethod
    def of(
        cls,
        day: date,
        created: int,
        channels: Sequence[Channel],
        entries: Sequence[DayRecord],
        readings: Integers,
    ) -> Self:
        columns = (*zip(*channels, strict=True), *zip(*entries, strict=True))
        names = Channel._fields + DayRecord._fields
        return cls(day, created, dict(zip(names, columns, strict=True)), readings)

    def __len__(self) -> int:
        return len(self.readings)

    def channel(self, row: int) -> Channel:
        return Channel(*(self.columns[name][row] for name in Channel._fields))

    def entry(self, row: int) -> DayRecord:
        entry = DayRecord(*(self.columns[name][row] for name in DayRecord._fields))
        return entry._replace(flags=[Flag(*flag) for flag in entry.flags]) if entry.flags else entry

    def part(self, rows: slice) -> "Block":
        columns = {name: column[rows] for name, column in self.columns.items()}
        return Block(self.day, self.created, columns, self.readings[rows])

    def only(self, wanted: Mask) -> "Block":
        rows = np.flatnonzero(wanted).tolist()
        columns = {name: [column[row] for row in rows] for name, column in self.columns.items()}
        return Block(self.day, self.created, columns, self.readings[rows])


def nmi_codes(nmis: Sequence[str]) -> Codes:
    return np.array(nmis, "S11")


def names_of(nmis: Codes) -> list[str]:
    names: list[str] = nmis.astype(str).tolist()
    return names


def without_check_digits(columns: Mapping[str, Sequence[Any]]) -> Mapping[str, Sequence[Any]]:
    if max(map(len, columns["nmi"])) <= NMI_CHARACTERS:
        return columns
    return {**columns, "nmi": list(map(bare_nmi, columns["nmi"]))}


def exact(units: int, places: int) -> Decimal:
    """A whole number of tenths, hundredths or the like, as a decimal without trailing zeros.

    >>> exact(1_250_000, 6), exact(0, 6), exact(-30_000, 3)
    (Decimal('1.25'), Decimal('0'), Decimal('-30'))
    """
    while places and not units % 10:
        units, places = units // 10, places - 1
    return Decimal(f"{units}E-{places}")


def pack(block: Block) -> Iterator[ReadingsStored]:
    """A block as chunks that each fit a record of the log."""
    step = int(np.gcd.reduce(block.readings, axis=None)) or 1
    stored = (block.readings // step).astype("<u8", copy=False).ravel()
    width = max((int(stored.max()).bit_length() + 7) // 8, 1)
    planes = stored.view(np.uint8).reshape(-1, 8)[:, :width].T
    # Neighbouring readings' high bytes run alike and their low bytes are noise: seek runs only.
    packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
    details = {
        name: column[:1] if column.count(column[0]) == len(column) else column
        for name, column in block.columns.items()
        if name not in ("nmi", "minutes")
    }
    chunk = ReadingsStored(
        sha256="",
        day=block.day,
        minutes=block.columns["minutes"][0],
        created=block.created,
        nmis=tuple(block.columns["nmi"]),
        details=zlib.compress(json.dumps(details, separators=(",", ":")).encode(), 1),
        step=step,
        readings=packer.compress(planes.tobytes()) + packer.flush(),
    )
    if len(chunk.details) + len(chunk.readings) <= MAX_CHUNK_BYTES or len(block) == 1:
        yield _sealed(chunk)
    else:
        yield from pack(block.part(slice(len(block) // 2)))
        yield from pack(block.part(slice(len(block) // 2, None)))


def unpack(chunk: ReadingsStored) -> Block:
    rows, per_day = len(chunk.nmis), MINUTES_PER_DAY // chunk.minutes
    planes = np.frombuffer(zlib.decompress(chunk.readings), np.uint8).reshape(-1, rows * per_day)
    stored = np.zeros((rows * per_day, 8), np.uint8)
    for index, plane in enumerate(planes):
        stored[:, index] = plane
    readings = stored.view("<i8").reshape(rows, per_day) * chunk.step
    return Block(chunk.day, chunk.created, unpack_columns(chunk), readings)


def unpack_columns(chunk: ReadingsStored) -> dict[str, Sequence[Any]]:
    details = json.loads(zlib.decompress(chunk.details)) | {"minutes": [chunk.minutes]}
    rows = len(chunk.nmis)
    columns = {name: each * rows if len(each) == 1 else each for name, each in details.items()}
    return columns | {"nmi": chunk.nmis}


def pack_reads(reads: Sequence[AccumulationRead]) -> Iterator[AccumulationStored]:
    """In order of time, so that each chunk bears on few days."""
    ordered = sorted(reads, key=lambda read: read.ends)
    for first in range(0, len(ordered), READS_PER_CHUNK):
        some = tuple(ordered[first : first + READS_PER_CHUNK])
        yield _sealed(AccumulationStored(sha256="", reads=some))


def _sealed(chunk: C) -> C:
    """The hash covers the fields of release 0.1, so a file that is sent again adds no chunk."""
    content = chunk.model_dump_json(exclude=UNHASHED).encode()
    return chunk.model_copy(update={"sha256": sha256(content).hexdigest()})


def nmis_in(keys: Codes) -> Codes:
    return nmi_codes([key.partition(b"/")[0] for key in keys.tolist()])
