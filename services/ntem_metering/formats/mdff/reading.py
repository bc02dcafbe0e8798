"""What a file holds, be it one text or a zip of many."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

from ntem_common.errors import Fault, Refused
from ntem_common.events.metering import AccumulationRead
from ntem_metering.formats.mdff import nem12, unzipping
from ntem_metering.formats.mdff.text import MAX_LISTED, SPECIFICATION, Text
from ntem_metering.rules.readings import Block

MAX_DAYS = 4_000
READINGS_PER_BLOCK = 1 << 16


@dataclass
class Contents:
    """What a file holds. Its faults and counts are known once `blocks` has been run through."""

    name: str
    data: bytes = field(repr=False)
    reads: list[AccumulationRead] = field(default_factory=list)
    nmis: set[str] = field(default_factory=set)
    spellings: dict[str, str] = field(default_factory=dict)
    """The NMIs that are written in lower case, by their capitals."""
    readings: int = 0
    _days: set[date] = field(default_factory=set)
    _faults: list[Fault] = field(default_factory=list)
    _warnings: list[Fault] = field(default_factory=list)

    @property
    def faults(self) -> tuple[Fault, ...]:
        return self._listed(self._faults, "faults")

    @property
    def warnings(self) -> tuple[Fault, ...]:
        return self._listed(self._warnings, "warnings")

    def blocks(self) -> Iterator[Block]:
        """The interval readings, a little at a time. Raises `Refused` if nothing can be used."""
        for name, data in unzipping.texts(self.name, self.data):
            try:
                text = Text(name, data)
            except Refused as refusal:
                self._faults += refusal.faults
                continue
            self._faults += text.faults
            self._warnings += text.warnings()
            self.reads += text.reads
            self.spellings |= text.spellings
            self._count([each.nmi for each in text.reads], len(text.reads))
            for created, rows in text.take_rows():
                per_day = rows[0].channel.per_day
                self._days.add(rows[0].day)
                self._count([row.channel.nmi for row in rows], len(rows) * per_day)
                for first in range(0, len(rows), size := READINGS_PER_BLOCK // per_day):
                    yield nem12.block(created, rows[first : first + size])
        if not self.readings:
            raise Refused(*self.faults or [Fault(self.name, "has no readings", SPECIFICATION)])

    def _count(self, nmis: Sequence[str], readings: int) -> None:
        self.nmis.update(nmis)
        self.readings += readings
        if len(self._days) > MAX_DAYS:
            raise Refused(Fault(self.name, f"has more than {MAX_DAYS:,} days; split it"))

    def _listed(self, found: Sequence[Fault], what: str) -> tuple[Fault, ...]:
        if len(found) <= MAX_LISTED:
            return tuple(found)
        return *found[:MAX_LISTED], Fault(self.name, f"has {len(found) - MAX_LISTED:,} more {what}")


def read(name: str, data: bytes) -> Contents:
    """A NEM12 or NEM13 file, an aseXML message that holds some, or a zip of either."""
    return Contents(name, data)


def read_path(name: str, path: Path) -> Contents:
    """The same from disk, where one that is too large is refused unread."""
    unzipping.check_size(name, path.stat().st_size)
    return Contents(name, path.read_bytes())
