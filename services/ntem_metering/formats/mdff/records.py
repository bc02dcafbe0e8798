"""From a file's text to its records, however it was delimited, padded or wrapped."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, Self

from ntem_common.files import cells

MAX_RECORD_CHARACTERS = 20_000
SAMPLE_LINES = 2_000
SAMPLE_NUMBERS = 2_000

_EDGE = r"""[ "'=\ufeff\u00a0]*+"""
_BREAK = rf"(?:\.0)?{_EDGE}[,;\t|]{_EDGE}"
_START = rf"[,;\t| ]*+{_EDGE}"
INDICATOR = re.compile(rf"{_START}([0-9]{{3}})(?:\.0)?(?:{_EDGE}([,;\t|])|{_EDGE}$)")
CERTAIN = re.compile(
    rf"{_START}(?:300{_BREAK}(?:(?:19|20)[0-9]{{6}}|[0-9]+[-/])"
    rf"|(?:200|250){_BREAK}[^,;\t|]{{1,20}}+{_BREAK}(?=.*(?:h|pf){_BREAK})"
    rf"|100{_BREAK}NEM|900(?:\.0)?[\s,;|\"]*+$)",
    re.IGNORECASE,
)
"""The start of a record that cannot be the rest of a wrapped row of readings."""
PLAINLY_CERTAIN = re.compile(r"300,20[0-9]{6},|200,[0-9A-Z]+,(?:[A-Z][0-9])+,")
"""The usual cases of that, which are quicker to tell."""
BLANK = re.compile(r"[\s,;|\"\ufeff]*+(?:#(?!N/A|[A-Z/0]{3,6}[!?]).*)?")
"""Or a comment. A spreadsheet's error, such as `#REF!`, is the start of a damaged record."""
LIKE_A_RECORD = re.compile(rf"{_START}[0-9](?:[^,;\t|]*+[,;\t|]++){{5}}.")
"""A line that is more likely a damaged record than a title."""
QUALITY_FLAG = re.compile(r"(?:^|[\s,;|\"])[AEFNSV][0-9]{0,2}(?:$|[\s,;|\"])", re.IGNORECASE)


class Record(NamedTuple):
    line: int
    kind: str
    """Its record indicator, such as `300`; blank for a line that has none."""
    pieces: list[str]
    """Its line, and any others that it is wrapped over."""


@dataclass(frozen=True)
class Dialect:
    delimiter: str = ","
    decimal_mark: str | None = None
    """None where no number tells. A point is then a decimal mark, and a comma is in doubt."""

    @classmethod
    def of(cls, lines: Sequence[str]) -> Self:
        """As a file's first `SAMPLE_LINES` show it."""
        starts = (INDICATOR.match(line) for line in lines if CERTAIN.match(line))
        delimiter = next((start[2] for start in starts if start and start[2]), ",")
        numbers = (
            cell
            for line in lines
            if (delimiter != "," or '"' in line) and len(line) <= MAX_RECORD_CHARACTERS
            for cell in cls(delimiter).fields(line)[2:]
            if "," in cell or "." in cell
        )
        return cls(delimiter, cells.decimal_mark(set(islice(numbers, SAMPLE_NUMBERS)), None))

    def fields(self, text: str) -> list[str]:
        """A record's fields, tidied, without the empty ones at either end."""
        if text.isascii() and not any(mark in text for mark in "\"'="):
            fields = [field.strip() for field in text.split(self.delimiter)]
        else:
            row = next(csv.reader([text], delimiter=self.delimiter, skipinitialspace=True))
            fields = [cells.tidy(field) for field in row]
        filled = [index for index, field in enumerate(fields) if field]
        fields = fields[filled[0] : filled[-1] + 1] if filled else []
        if fields and fields[0].endswith(".0"):  # Every whole number was saved as a float.
            return [field.removesuffix(".0") for field in fields]
        return fields

    def standard(self, text: str) -> str:
        """A row with commas and points, where that takes no judgement; else nothing."""
        if self.decimal_mark == ",":
            return "" if "." in text else text.replace(",", ".").replace(self.delimiter, ",")
        if self.delimiter == ",":
            return text
        return "" if "," in text else text.replace(self.delimiter, ",")

    def unwrapped(self, pieces: Sequence[str]) -> Iterator[list[str]]:
        """A record's fields if its lines broke anywhere; then if they broke between fields."""
        yield self.fields("".join(pieces))
        if len(pieces) > 1:
            trimmed = [piece.strip(f" {self.delimiter}") for piece in pieces[:-1]]
            yield self.fields(self.delimiter.join([*trimmed, pieces[-1].lstrip(self.delimiter)]))


def records(lines: Iterable[str]) -> Iterator[Record]:
    held: Record | None = None
    for number, line in enumerate(lines, 1):
        if PLAINLY_CERTAIN.match(line):
            kind = line[:3]
        elif BLANK.fullmatch(line):
            continue
        else:
            kind = indicator[1] if (indicator := INDICATOR.match(line)) else ""
            certain = CERTAIN.match(line, endpos=MAX_RECORD_CHARACTERS)
            if held and not certain and _goes_on(held, line, has_indicator=bool(kind)):
                held.pieces.append(line)
                continue
        if held:
            yield held
        held = Record(number, kind, [line])
    if held:
        yield held


def _goes_on(record: Record, line: str, has_indicator: bool) -> bool:
    """A row of readings is open until its quality flag, since a reading may well be `400`."""
    if record.kind not in ("200", "250", "300"):
        return False
    if sum(map(len, record.pieces)) > MAX_RECORD_CHARACTERS or len(record.pieces) > 300:
        return False
    if record.kind != "300":
        return not has_indicator
    is_open = not QUALITY_FLAG.search("".join(record.pieces))
    return is_open or not (has_indicator or LIKE_A_RECORD.match(line))
