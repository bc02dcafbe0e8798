"""The cells of an .xlsx workbook, read within limits and whatever type they were saved as."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import islice
from zipfile import ZipFile

from ntem_common.errors import Fault, MarketError, Refused
from ntem_common.files import cells

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
MAX_WORKBOOK_BYTES = 5 << 20
MAX_EXPANDED_BYTES = 20 << 20
MAX_PARTS = 1000
MAX_SHEETS = 30
MAX_ROWS = 2000
MAX_COLUMNS = 256
MAX_CELL_CHARACTERS = 4000
OLD_OR_ENCRYPTED = b"\xd0\xcf\x11\xe0"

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
