"""The accepted files around some days, and their chunks, fetched only when they are needed."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from threading import Lock
from typing import NamedTuple, TypeVar
from zlib import crc32

import numpy as np
from cachetools import LRUCache, cached
from numpy.typing import NDArray

from ntem_common.errors import Corrupt
from ntem_common.events import Span
from ntem_common.events.metering import (
    AccumulationRead,
    AccumulationStored,
    Chunk,
    MeterDataAccepted,
    ReadingsStored,
)
from ntem_common.market.nmis import bare_nmi
from ntem_common.parameters.amendments import UNAMENDED, Amendment, Amendments
from ntem_common.runtime import History
from ntem_metering.rules.calendar_day import among, are_settled
from ntem_metering.rules.readings import (
    Block,
    Codes,
    Mask,
    nmi_codes,
    unpack,
    unpack_columns,
    without_check_digits,
)

INDEX_BYTES = 96 << 20
"""The most that is kept in memory of the index of meter files."""

C = TypeVar("C", bound=Chunk)


class Part(NamedTuple):
    """A chunk of a file, by their hashes."""

    chunk: str
    file: str


class Index(NamedTuple):
    """The channels in a chunk."""

    nmis: Codes
    suffixes: Codes
    settled: Mask
    configurations: NDArray[np.uint32]
    """A checksum of each."""


class MeterFiles:
    """The log has each NMI as its file spelt it. Under `check-digit`, these have it bare."""

    def __init__(self, history: History, span: Span, amendments: Amendments = UNAMENDED) -> None:
        self.amendments, self._bare = amendments, Amendment.CHECK_DIGIT in amendments
        self._history, self.span = history, span
        self._files = history.all(MeterDataAccepted, span)

    def parts(self, day: date, nmis: Codes | None = None) -> list[Part]:
        """A calendar day's chunks of interval readings; or those with any of some sorted NMIs."""
        parts = sorted(Part(c, file.key) for file in self._files for c in file.chunks.get(day, ()))
        if nmis is None:
            return parts
        return [
            part for part in parts if len(nmis) and among(self.index(part, day).nmis, nmis).any()
        ]

    def index(self, part: Part, day: date) -> Index:
        return _index(self, part.chunk, day, self._bare)

    def blocks(self, day: date, nmis: Codes | None = None) -> Iterator[Block]:
        for chunk in sorted({part.chunk for part in self.parts(day, nmis)}):
            yield self.block(self.fetch(ReadingsStored, chunk, day))

    def block(self, chunk: ReadingsStored) -> Block:
        block = unpack(chunk)
        return replace(block, columns=without_check_digits(block.columns)) if self._bare else block

    def reads(self, chunk: str, day: date) -> list[AccumulationRead]:
        return list(map(self.read, self.fetch(AccumulationStored, chunk, day).reads))

    def read(self, sent: AccumulationRead) -> AccumulationRead:
        if self._bare and (nmi := bare_nmi(sent.nmi)) != sent.nmi:
            return sent.model_copy(update={"nmi": nmi})
        return sent

    def accumulation_parts(self, day: date) -> list[Part]:
        """The chunks of accumulation reads that bear on a trading day."""
        return sorted(
            Part(chunk, file.key)
            for file in self._files
            for chunk, span in file.accumulation.items()
            if span.covers(day)
        )

    def fetch(self, kind: type[C], chunk: str, day: date) -> C:
        stored = self._history.latest(kind, day, key=chunk)
        if stored is None:
            raise Corrupt(f"an accepted meter file lists the chunk {chunk}, which the log lacks")
        return stored


@cached(
    LRUCache(INDEX_BYTES, getsizeof=lambda index: 18 * len(index.nmis) + 600),
    key=lambda _archive, chunk, _day, bare: (chunk, bare),
    lock=Lock(),
)
def _index(archive: MeterFiles, chunk: str, day: date, bare: bool) -> Index:
    """Remembered by the chunk's hash, so that a search passes over other NMIs' chunks unread."""
    columns = unpack_columns(archive.fetch(ReadingsStored, chunk, day))
    suffixes = np.array(columns["suffix"], "S2")
    nmis = nmi_codes((without_check_digits(columns) if bare else columns)["nmi"])
    checksums = np.array([crc32(each.encode()) for each in columns["configuration"]], np.uint32)
    return Index(nmis, suffixes, are_settled(suffixes, columns["uom"]), checksums)
