"""Reads a file whole. A fault refuses its channel in that file, and the other channels count."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path

from ntem_common.errors import Fault, Refused
from ntem_common.events.metering import AccumulationRead
from ntem_common.tables import decode_text
from ntem_metering.mdff import fields, nem12, nem13, unzipping
from ntem_metering.mdff.nem12 import Row
from ntem_metering.mdff.records import MAX_RECORD_CHARACTERS, Dialect, Record, records
from ntem_metering.readings import ENERGY_UNITS, EXPORT_SIGN, Block, Channel, settled

SPECIFICATION = "Meter Data File Format Specification"
KINDS = ("100", "200", "250", "300", "400", "500", "550", "900")
MAX_LINES = 4_000_000
MAX_DAYS = 4_000
MAX_LISTED = 100
"""Faults beyond this many are counted, not listed; and likewise warnings."""
MAX_FAULTS = 100_000
READINGS_PER_BLOCK = 1 << 16

Key = tuple[str, str]


@dataclass
class Contents:
    """What a file holds. Its faults and counts are known once `blocks` has been run through."""

    name: str
    data: bytes = field(repr=False)
    reads: list[AccumulationRead] = field(default_factory=list)
    nmis: set[str] = field(default_factory=set)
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
        for created, rows in self._days_of_rows():
            size = READINGS_PER_BLOCK // rows[0].channel.per_day
            for first in range(0, len(rows), size):
                yield nem12.block(created, rows[first : first + size])

    def check(self) -> None:
        """Find the faults and counts without converting any reading."""
        for _ in self._days_of_rows():
            pass

    def _days_of_rows(self) -> Iterator[tuple[int, list[Row]]]:
        for name, data in unzipping.texts(self.name, self.data):
            try:
                text = _Text(name, _lines(name, data))
            except Refused as refusal:
                self._faults += refusal.faults
                continue
            self._faults += text.faults
            self._warnings += text.warnings()
            reads = [each for each in text.reads if (each.nmi, each.suffix) not in text.refused]
            self.reads += reads
            self._count([each.nmi for each in reads], len(reads))
            for created, day, minutes in sorted(text.rows):
                for_day = text.rows.pop((created, day, minutes))
                if rows := [row for row in for_day if row.channel[:2] not in text.refused]:
                    self._days.add(day)
                    self._count([r.channel.nmi for r in rows], len(rows) * rows[0].channel.per_day)
                    yield created, rows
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
    """A NEM12 or NEM13 file, or a zip of them."""
    return Contents(name, data)


def read_path(name: str, path: Path) -> Contents:
    """The same from disk, where one that is too large is refused unread."""
    unzipping.check_size(name, path.stat().st_size)
    return Contents(name, path.read_bytes())


def _lines(name: str, data: bytes) -> list[str]:
    text = decode_text(name, data)
    if text.count("\n") > MAX_LINES:
        raise Refused(Fault(name, f"has more than {MAX_LINES:,} lines; split it"))
    return text.split("\n")


class _Text:
    """One text file, read record by record."""

    def __init__(self, name: str, lines: Sequence[str]) -> None:
        self.name = name
        self.rows: dict[tuple[int, date, int], list[Row]] = defaultdict(list)
        """By the time of the 100 record above them, their day and their interval length."""
        self.reads: list[AccumulationRead] = []
        self.refused: set[Key] = set()
        self.faults: list[Fault] = []
        self._warned: dict[str, int] = {}
        self._times_warned: Counter[str] = Counter()
        self._dialect = Dialect.of(lines)
        self._created = 0
        self._channel: Channel | None = None
        self._skipping = False
        """A fault has been named, so the records that hang from it are passed over."""
        self._row: Row | None = None
        self._previous = ""
        self._days_seen: dict[Key, set[date]] = defaultdict(set)
        self._read_all(lines)

    def warnings(self) -> Iterator[Fault]:
        """Each once, at the first line that it applies to."""
        for cause, line in self._warned.items():
            more = self._times_warned[cause] - 1
            yield Fault(self._place(line), f"{cause} (and {more:,} more)" if more else cause)

    def _read_all(self, lines: Sequence[str]) -> None:
        for record in records(lines):
            if self._row and record.kind not in ("400", "500"):
                self._finish(self._row)
            try:
                self._read(record)
            except ValueError as error:
                self._refuse(record.line, record.kind, str(error), self._key_of(record))
        if self._row:
            self._finish(self._row)
        if not (self.rows or self.reads or self.faults):
            raise Refused(Fault(self.name, "has no readings", SPECIFICATION))
        if self._previous != "900":
            self._warn(record.line, "the file ends without a 900 record, and may be cut short")

    def _read(self, record: Record) -> None:
        line, kind, pieces = record
        if kind not in KINDS and self._previous in ("", "900"):
            self._warn(line, "is not a NEM12 or NEM13 record, and is passed over")
            self._channel = None
            return None
        if kind != self._previous:
            self._note_order(line, kind)
        if kind in ("100", "200", "250"):
            self._channel, self._skipping = None, False
        elif self._skipping:
            return None
        if sum(map(len, pieces)) > MAX_RECORD_CHARACTERS:
            raise ValueError(f"is longer than {MAX_RECORD_CHARACTERS:,} characters")
        if len(pieces) > 1:
            self._warn(line, "is wrapped over several lines")
        elif kind == "300" and self._channel:
            text = self._dialect.standard(pieces[0])
            if row := nem12.plain_row(self._channel, line, self._created, text):
                return self._keep(row)
        *_, last = ways = list(self._dialect.unwrapped(pieces))
        if len(ways) > 1:
            with suppress(ValueError):
                return self._read_fields(line, kind, ways[0])
        return self._read_fields(line, kind, last)

    def _read_fields(self, line: int, kind: str, cells: Sequence[str]) -> None:
        mark = self._dialect.decimal_mark
        if kind == "100":
            self._read_header(line, cells)
        elif kind == "200":
            self._open(line, nem12.channel(cells))
        elif kind == "250":
            self.reads.append(nem13.read(line, self._created, cells, mark))
        elif kind == "300":
            if self._channel is None:
                raise ValueError("a 300 record has no 200 record above it")
            warn = partial(self._warn, line)
            self._keep(nem12.row(self._channel, line, self._created, cells, mark, warn))
        elif kind == "400":
            if self._row is None:
                raise ValueError("a 400 record has no 300 record above it")
            nem12.add_flag(self._row, cells)
        elif kind == "500" and self._row:
            nem12.add_transaction(self._row, cells)
        elif kind not in KINDS:
            raise ValueError(f"{fields.shown(''.join(cells[:1]))} is not a NEM12 or NEM13 record")

    def _note_order(self, line: int, kind: str) -> None:
        if not self._previous and kind != "100":
            self._warn(line, "there is no 100 record above it")
        if self._previous == "900":
            self._warn(line, "comes after a 900 record, and is read all the same")
        self._previous = kind or "?"

    def _read_header(self, line: int, cells: Sequence[str]) -> None:
        """Its time only breaks ties, so one that cannot be read is no reason to refuse."""
        self._created = 0
        try:
            self._created = fields.stamp("".join(cells[2:3]))
        except ValueError as error:
            self._warn(line, str(error))

    def _open(self, line: int, channel: Channel) -> None:
        self._channel = channel
        looks_like_energy = channel.suffix[0] in EXPORT_SIGN or channel.uom in ENERGY_UNITS
        if looks_like_energy and not settled(channel.suffix, channel.uom):
            self._warn(line, f"a channel {channel.suffix} in {channel.uom} is kept, not settled")

    def _keep(self, row: Row) -> None:
        self._row = row
        self.rows[self._created, row.day, row.channel.minutes].append(row)
        seen = self._days_seen[row.channel[:2]]
        if row.day in seen:
            self._warn(row.entry.line, "repeats a channel's day; only one of the two counts")
        seen.add(row.day)

    def _finish(self, row: Row) -> None:
        self._row = None
        try:
            nem12.finish(row)
        except ValueError as error:
            self._refuse(row.entry.line, "300", str(error), row.channel[:2])

    def _key_of(self, record: Record) -> Key | None:
        """The channel that a faulty record belongs to, if that can be told."""
        if record.kind not in ("200", "250"):
            return self._channel[:2] if self._channel else None
        with suppress(ValueError, IndexError):
            cells = self._dialect.fields(record.pieces[0][:MAX_RECORD_CHARACTERS])
            return fields.nmi(cells[1]), fields.suffix(cells[4])
        return None

    def _refuse(self, line: int, kind: str, cause: str, key: Key | None) -> None:
        self._row, self._skipping = None, True
        if key:
            self.refused.add(key)
            cause = f"{cause}; channel {key[1]} of {key[0]} is refused"
        clause = f"{SPECIFICATION}, {kind} record" if kind in KINDS else SPECIFICATION
        self.faults.append(Fault(self._place(line), cause, clause))
        if len(self.faults) == MAX_FAULTS:
            stop = Fault(self.name, f"has {MAX_FAULTS:,} faults by line {line}, and is refused")
            raise Refused(*self.faults[: MAX_LISTED - 1], stop)

    def _warn(self, line: int, cause: str) -> None:
        self._warned.setdefault(cause, line)
        self._times_warned[cause] += 1

    def _place(self, line: int) -> str:
        return f"{self.name}, line {line}"
