"""The cells of an .xlsx workbook, read within limits and whatever type they were saved as."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import islice
from zipfile import ZipFile

from ntem_common.errors import Fault, MarketError, Refused
from ntem_common.money import rounded
from ntem_common.tables import cells

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
MAX_WORKBOOK_BYTES = 5 << 20
MAX_EXPANDED_BYTES = 20 << 20
MAX_PARTS = 1000
MAX_SHEETS = 30
MAX_ROWS = 2000
MAX_COLUMNS = 256
MAX_CELL_CHARACTERS = 4000
OLD_OR_ENCRYPTED = b"\xd0\xcf\x11\xe0"
EPOCH = date(1899, 12, 30)
"""Day 0 in a spreadsheet's count."""
TIME_OF_DAY = re.compile(r"(\d\d?)(?:[:.h ]?(\d\d))?(?::00)? ?(?:([ap])\.?m\.?|h|hrs|hours)?")

Position = tuple[int, int]
"""Row and column, each from 1."""


@dataclass(frozen=True)
class Sheet:
    title: str
    cells: dict[Position, object]
    """Those that hold anything, in reading order. Text is without its padding."""

    def find(self, pattern: str) -> Iterator[Position]:
        """The cells whose text, without case, spaces and punctuation, matches in full."""
        for position, value in self.cells.items():
            if isinstance(value, str) and re.fullmatch(pattern, cells.squeezed(value)):
                yield position

    def row(self, number: int) -> dict[int, object]:
        return {column: value for (row, column), value in self.cells.items() if row == number}


def read_sheets(
    data: bytes, wanted: Callable[[str], object] = bool, formulas: bool = False
) -> list[Sheet]:
    """The sheets whose titles are wanted, with formulas as written or as last calculated."""
    from openpyxl import load_workbook

    with _as_refusal():
        _check_size(data)
        book = load_workbook(
            io.BytesIO(data), read_only=True, data_only=not formulas, keep_links=False
        )
        with closing(book):
            if len(book.worksheets) > MAX_SHEETS:
                raise Refused(Fault("", f"has more than {MAX_SHEETS} sheets"))
            sheets = []
            for sheet in filter(lambda each: wanted(each.title), book.worksheets):
                sheet.reset_dimensions()
                rows = islice(sheet.iter_rows(max_col=MAX_COLUMNS, values_only=True), MAX_ROWS)
                found = {
                    (row, column): tidied
                    for row, values in enumerate(rows, 1)
                    for column, value in enumerate(values, 1)
                    if value is not None and (tidied := _tidy(value)) != ""
                }
                sheets.append(Sheet(sheet.title, found))
            return sheets


@contextmanager
def _as_refusal() -> Iterator[None]:
    """A damaged file can raise nearly any error from inside the zip, XML and workbook readers."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except MarketError:
        raise
    except Exception as error:
        raise Refused(Fault("", "is not an .xlsx workbook, or is damaged")) from error


def _check_size(data: bytes) -> None:
    """Python's zip reader gives no more of a part than its directory declares."""
    if len(data) > MAX_WORKBOOK_BYTES:
        raise Refused(Fault("", f"is larger than {MAX_WORKBOOK_BYTES >> 20} MiB"))
    if data.startswith(OLD_OR_ENCRYPTED):
        raise Refused(Fault("", "is an .xls file or has a password; save it as a plain .xlsx"))
    parts = ZipFile(io.BytesIO(data)).infolist()
    if len(parts) > MAX_PARTS or sum(part.file_size for part in parts) > MAX_EXPANDED_BYTES:
        limit = f"{MAX_EXPANDED_BYTES >> 20} MiB or {MAX_PARTS:,} parts"
        raise Refused(Fault("", f"expands to more than {limit}"))


def _tidy(value: object) -> object:
    return cells.tidy(value[:MAX_CELL_CHARACTERS]) if isinstance(value, str) else value


def address(position: Position) -> str:
    """A cell's name.

    >>> address((3, 3)), address((16, 28))
    ('C3', 'AB16')
    """
    from openpyxl.utils import get_column_letter

    return f"{get_column_letter(position[1])}{position[0]}"


def as_text(value: object) -> str:
    whole = isinstance(value, float) and value.is_integer()
    return " ".join((f"{value:.0f}" if whole else str(value)).split())


def as_number(value: object) -> Decimal:
    """A number, without the noise of binary arithmetic. Like the rest, it raises `ValueError`.

    >>> as_number(0.1 + 0.2), as_number("$ 1,081.20")
    (Decimal('0.3'), Decimal('1081.20'))
    """
    if isinstance(value, float) and abs(value) < 1e15:
        return Decimal(f"{rounded(Decimal(value), 6).normalize():f}")
    return cells.number(re.sub(r" ?(MW|/ ?MWh|mins?)$", "", as_text(value), flags=re.IGNORECASE))


def as_day(value: object) -> date:
    """A real date, a date in text, or a spreadsheet's day number.

    >>> as_day(45769) == as_day("22/04/2025") == as_day(20250422) == date(2025, 4, 22)
    True
    """
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    text = re.sub(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "", as_text(value), flags=re.I)
    if re.fullmatch(r"\d{5}(\.\d+)?", text):
        return EPOCH + timedelta(days=int(text[:5]))
    return cells.day(re.sub(r"^(\d\d?)([-/.])(\d\d?)\2(\d\d)$", r"\1/\3/20\4", text))


def as_time(value: object) -> time:
    """A real time, hhmm as text or a number, or a fraction of a day.

    >>> {as_time(each) for each in ("0630", 630, "6:30 am", 6.5 / 24, time(6, 30))}
    {datetime.time(6, 30)}
    """
    if isinstance(value, datetime):
        # A number typed as hhmm into a cell formatted as a time is saved as that many days.
        typed = (value.date() - EPOCH).days - (value.date() < date(1900, 3, 1))
        value = typed if typed <= 2400 and typed > 1 and value.time() == time(0) else value.time()
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, float) and 0 < value < 1:
        value = timedelta(days=value)
    if isinstance(value, timedelta):
        hour, minute = divmod(round(value / timedelta(minutes=1)), 60)
        return time(hour % 24, minute)
    text = as_text(value).lower()
    if parts := TIME_OF_DAY.fullmatch(text.zfill(4) if text.isdigit() else text):
        hour, minute = int(parts[1]), int(parts[2] or 0)
        if parts[3] and 1 <= hour <= 12:
            hour = hour % 12 + (12 if parts[3] == "p" else 0)
        if minute < 60 and (hour, minute) <= (24, 0):
            return time(hour % 24, minute)
    raise ValueError(f"{as_text(value)!r} is not a time of day; write it as 0630")
