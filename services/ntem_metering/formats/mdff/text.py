"""One text file. A fault refuses its channel in that file, and the other channels count."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from itertools import chain, groupby, islice

from ntem_common.errors import Fault, Refused
from ntem_common.events.metering import AccumulationRead
from ntem_common.files.text import decode_pieces
from ntem_metering.formats.mdff import fields, nem12, nem13
from ntem_metering.formats.mdff.nem12 import Row
from ntem_metering.formats.mdff.records import (
    LIKE_A_RECORD,
    MAX_RECORD_CHARACTERS,
    SAMPLE_LINES,
    Dialect,
    Record,
    records,
)
from ntem_metering.rules.readings import ENERGY_UNITS, EXPORT_SIGN, Channel

SPECIFICATION = "Meter Data File Format Specification"
KINDS = ("100", "200", "250", "300", "400", "500", "550", "900")
MAX_LINES = 4_000_000
MAX_READS_PER_REGISTER = 1_000
MAX_LISTED = 100
"""Faults beyond this many are counted, not listed; and likewise warnings."""
MAX_FAULTS = 100_000
REPEATED = "repeats a channel's day; in each interval only one version counts"

Key = tuple[str, str]


class Text:
    """Reads every record on creation. Raises `Refused` if the file is no meter file at all."""

    def __init__(self, name: str, data: bytes) -> None:
        lines = _lines(name, data)
        self.name = name
        self._rows: dict[tuple[date, int, int], list[Row]] = defaultdict(list)
        """By their day, the time of the 100 record above them, and their interval length."""
        self.reads: list[AccumulationRead] = []
        self.spellings: dict[str, str] = {}
        """The NMIs that are written in lower case, by their capitals."""
        self._refused: set[Key] = set()
        self.faults: list[Fault] = []
        self._times_read: Counter[Key] = Counter()
        self._warned: dict[str, int] = {}
        self._times_warned: Counter[str] = Counter()
        sample = list(islice(lines, SAMPLE_LINES))
        self._dialect = Dialect.of(sample)
        self._created = 0
        self._channel: Channel | None = None
        self._skipping = False
        """A fault has been named, so the records that hang from it are passed over."""
        self._row: Row | None = None
        self._previous = ""
        self._read_all(chain(sample, lines))
        self._drop_refused()
        self._note_repeats()

    def take_rows(self) -> Iterator[tuple[int, list[Row]]]:
        """Rows of one day and interval length, with the time that their file was made."""
        for group in sorted(self._rows):
            if rows := self._rows.pop(group):
                yield group[1], rows

    def warnings(self) -> Iterator[Fault]:
        """Each once, at the first line that it applies to."""
        for cause, line in self._warned.items():
            more = self._times_warned[cause] - 1
            yield Fault(self._place(line), f"{cause} (and {more:,} more)" if more else cause)

    def _read_all(self, lines: Iterable[str]) -> None:
        for record in records(lines):
            if self._row and record.kind not in ("400", "500"):
                self._finish(self._row)
            try:
                if not self._read_plain(record):
                    self._read(record)
            except ValueError as error:
                self._refuse(record.line, record.kind, str(error), self._key_of(record))
        if self._row:
            self._finish(self._row)
        if not (self._rows or self.reads or self.faults):
            raise Refused(Fault(self.name, "has no readings", SPECIFICATION))
        if self._previous != "900":
            self._warn(record.line, "the file ends without a 900 record, and may be cut short")

    def _read_plain(self, record: Record) -> bool:
        """The short way, for a 200 or 300 record that needs no tidying and no remark."""
        line, kind, pieces = record
        if len(pieces) > 1 or self._skipping or self._previous in ("", "900"):
            return False
        text = self._dialect.standard(pieces[0])
        if kind == "200" and (channel := nem12.plain_channel(text)):
            self._open(line, channel)
        elif self._channel and (row := nem12.plain_row(self._channel, line, self._created, text)):
            self._keep(row)
        else:
            return False
        self._previous = kind
        return True

    def _read(self, record: Record) -> None:
        line, kind, pieces = record
        between_files = self._previous in ("", "100", "900")
        if kind not in KINDS and between_files and not LIKE_A_RECORD.match(pieces[0]):
            self._warn(line, "is not a NEM12 or NEM13 record, and is passed over")
            self._channel = None
            return
        self._note_order(line, kind)
        if kind in ("100", "200", "250"):
            self._channel, self._skipping = None, False
        elif self._skipping and kind in KINDS:
            return
        if sum(map(len, pieces)) > MAX_RECORD_CHARACTERS:
            raise ValueError(f"is longer than {MAX_RECORD_CHARACTERS:,} characters")
        if len(pieces) > 1:
            self._warn(line, "is wrapped over several lines")
        *first_tries, last_try = self._dialect.unwrapped(pieces)
        for cells in first_tries:
            with suppress(ValueError):
                self._read_fields(line, kind, cells)
                return
        self._read_fields(line, kind, last_try)

    def _read_fields(self, line: int, kind: str, cells: Sequence[str]) -> None:
        mark, warn = self._dialect.decimal_mark, partial(self._warn, line)
        if kind in ("200", "250") and len(cells) > 1 and cells[1] != cells[1].upper():
            self.spellings[cells[1].upper()] = cells[1]
        if kind == "100":
            self._read_header(line, cells)
        elif kind == "200":
            self._open(line, nem12.channel(cells, warn))
        elif kind == "250":
            self._keep_read(nem13.read(line, self._created, cells, mark, warn))
        elif kind == "300":
            if self._channel is None:
                raise ValueError("a 300 record has no 200 record above it")
            self._keep(nem12.row(self._channel, line, self._created, cells, mark, warn))
        elif kind == "400":
            if self._row is None:
                raise ValueError("a 400 record has no 300 record above it")
            nem12.add_flag(self._row, cells)
        elif kind == "500" and self._row:
            nem12.add_transaction(self._row, cells, warn)
        elif kind not in KINDS:
            raise ValueError(f"{fields.shown(''.join(cells[:1]))} is not a NEM12 or NEM13 record")

    def _note_order(self, line: int, kind: str) -> None:
        if not self._previous and kind != "100":
            self._warn(line, "there is no 100 record above it")
        if self._previous == "900" and kind != "900":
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
        if (channel.suffix[0] in EXPORT_SIGN) != (channel.uom in ENERGY_UNITS):
            self._warn(line, f"a channel {channel.suffix} in {channel.uom} is kept, not settled")

    def _keep(self, row: Row) -> None:
        self._row = row
        self._rows[row.day, self._created, row.channel.minutes].append(row)

    def _keep_read(self, read: AccumulationRead) -> None:
        self.reads.append(read)
        self._times_read[read.nmi, read.suffix] += 1
        if self._times_read[read.nmi, read.suffix] == MAX_READS_PER_REGISTER + 1:
            raise ValueError(f"a register may have {MAX_READS_PER_REGISTER:,} reads in a file")

    def _drop_refused(self) -> None:
        self.reads = [each for each in self.reads if (each.nmi, each.suffix) not in self._refused]
        for rows in self._rows.values() if self._refused else ():
            rows[:] = [row for row in rows if row.channel[:2] not in self._refused]

    def _note_repeats(self) -> None:
        for _, groups in groupby(sorted(self._rows), key=lambda group: group[0]):
            seen: set[Key] = set()
            for row in chain.from_iterable(self._rows[group] for group in groups):
                if (key := row.channel[:2]) in seen:
                    self._warn(row.entry.line, REPEATED)
                seen.add(key)

    def _finish(self, row: Row) -> None:
        self._row = None
        if row.entry.method[0] != "V" and not row.blanks:
            return
        try:
            nem12.finish(row, partial(self._warn, row.entry.line))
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
            self._refused.add(key)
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


def _lines(name: str, data: bytes) -> Iterator[str]:
    """Each piece of the text is let go once it is read, so a large file is not held once more."""
    pieces = deque(decode_pieces(name, data))
    if sum(each.count("\n") for each in pieces) > MAX_LINES:
        raise Refused(Fault(name, f"has more than {MAX_LINES:,} lines; split it"))
    begun: list[str] = []
    while pieces:
        *ended, rest = pieces.popleft().split("\n")
        if ended:
            ended[0], begun = "".join([*begun, ended[0]]), []
        yield from ended
        begun.append(rest)
    yield "".join(begun)
