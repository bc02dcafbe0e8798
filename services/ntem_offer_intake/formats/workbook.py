"""An offer workbook, read into a form, and marked up when it is rejected.

Columns are found by their headings, so they may move. A date may be a real one, `22/04/2025`,
`2025-04-22` or `22 April 2025`; a time a real one, `0630` or `6:30 AM`; and a number `81.2` or
`$81.20`. A blank, `-` or `n/a` is no entry.
"""

import io
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from hashlib import sha256
from typing import Any
from zipfile import ZipFile

from pydantic import ValidationError

from ntem_common.errors import Fault, Refused, faults_of, refuse_any
from ntem_common.files import cells
from ntem_common.files.cells import as_day, as_number, as_text, as_time
from ntem_common.files.workbooks import Position, Sheet, address, read_sheets
from ntem_common.values import Value
from ntem_offer_intake.formats.formulas import Calculator, is_formula
from ntem_offer_intake.formats.marks import CELL, clear_marks, mark
from ntem_offer_intake.formats.template import COLUMNS, FAST, PREAMBLE, SELF, TAB, UNIT
from ntem_offer_intake.rules import offer_form
from ntem_offer_intake.rules.entries import instruction

LAYOUT = "Generator Offer Procedure 5.1"
SECTIONS: dict[str, type[Value]] = {
    SELF: offer_form.SelfCommitmentEntry,
    FAST: offer_form.FastStartEntry,
}
NOTHING = re.compile(r"-+|\u2013|\u2014|n/?a|<<.*>>", re.IGNORECASE)
MAX_MERGED_CELLS = 50_000


class OfferSheet(Value):
    """What a workbook says, and where."""

    form: offer_form.OfferForm
    addresses: dict[str, str]
    """By path in the form."""
    unreadable: tuple[Fault, ...]
    """The cells that hold no value of their kind, by path. They are blank in the form."""
    file_sha256: str

    def placed(self, faults: Iterable[Fault]) -> list[Fault]:
        """The sheet's own faults and these, by cell, less any that an unreadable cell caused."""
        blank = {_subject(fault.place) for fault in self.unreadable}
        found = [*self.unreadable, *(each for each in faults if _subject(each.place) not in blank)]
        order = {path: index for index, path in enumerate(self.addresses)}
        return [
            Fault(self.addresses.get(each.place, each.place), each.cause, each.clause)
            for each in sorted(found, key=lambda each: order.get(each.place, -1))
        ]


def _subject(path: str) -> str:
    """A section's three quantities are judged together."""
    return re.sub(r"band\d_mw$", "bands", path)


def read_offer(data: bytes, default: bool = False) -> OfferSheet:
    """Only a file that is not the template is refused here. A Default Offer's date is not read."""
    reader = _Reader.of(data)
    heading_row, unit_column = next(reader.sheet.find(UNIT.pattern), (0, 0))
    if not heading_row:
        raise Refused(Fault(TAB, f"has no heading {UNIT.heading!r}", LAYOUT))
    columns = _columns(reader.sheet, heading_row)
    preamble = {
        name: reader.read(offer_form.OfferForm, name, position)
        for name, position in _preamble(reader.sheet, heading_row).items()
        if not (default and name == "trading_day")
    }
    units = []
    for index, row in enumerate(_unit_rows(reader.sheet, heading_row, unit_column, columns)):
        unit = reader.read(offer_form.UnitRow, f"units.{index}.unit", (row, unit_column))
        entries: dict[str, dict[str, Any]] = defaultdict(dict)
        for (section, name), column in columns.items():
            path = f"units.{index}.{section}.{name}"
            entries[section][name] = reader.read(SECTIONS[section], path, (row, column))
        units.append(offer_form.UnitRow.model_validate({"unit": unit, **entries}))
    return OfferSheet(
        form=offer_form.OfferForm.model_validate({**preamble, "units": units}),
        addresses=reader.addresses,
        unreadable=tuple(reader.faults),
        file_sha256=sha256(data).hexdigest(),
    )


@dataclass
class _Reader:
    sheet: Sheet
    """With formulas as written."""
    saved: Sheet
    calculator: Calculator
    addresses: dict[str, str] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)

    @classmethod
    def of(cls, data: bytes) -> "_Reader":
        saved = read_sheets(data, _is_offer_tab)
        if not saved:
            raise Refused(Fault("", f"has no tab named {TAB!r}", instruction("6")))
        written = read_sheets(data, formulas=True)
        sheet = next(each for each in written if each.title == saved[0].title)
        return cls(sheet, saved[0], Calculator(written))

    def read(self, model: type[Value], path: str, position: Position) -> Any:
        name = path.rpartition(".")[2]
        self.addresses[path] = address(position)
        try:
            value = self._value(position)
            if value is None or NOTHING.fullmatch(as_text(value)):
                return None
            if len(as_text(value)) > offer_form.MAX_CHARACTERS:
                raise ValueError(f"is longer than {offer_form.MAX_CHARACTERS} characters")
            return getattr(model.model_validate({name: _reader_for(name)(value)}), name)
        except ValidationError as error:
            cause = faults_of(error)[0].cause.replace("Input should", "must")
        except (ValueError, OverflowError) as error:
            cause = str(error)
        self.faults.append(Fault(path, cause, instruction(_instruction_for(path))))
        return None

    def _value(self, position: Position) -> object:
        """A formula gives its saved result. Programs save none, or a zero that means nothing."""
        saved = self.saved.cells.get(position)
        if saved or not is_formula(self.sheet.cells.get(position)):
            return saved
        try:
            return self.calculator.value(self.sheet.title, position)
        except ValueError:
            if position in self.saved.cells or '""' in str(self.sheet.cells[position]):
                return saved
            raise


def _is_offer_tab(title: str) -> bool:
    return cells.squeezed(title) == TAB.lower()


def _reader_for(name: str) -> Callable[[object], object]:
    readers: dict[str, Callable[[object], object]] = {
        "trading_day": as_day,
        "version": lambda value: as_number(re.sub(r"(?i)^v(er(sion)?)?[. ]*", "", as_text(value))),
        "sync": as_time,
        "desync": as_time,
        **dict.fromkeys(("unit", "issuer", "company", "offload_order"), as_text),
    }
    return readers.get(name, as_number)


def _instruction_for(path: str) -> str:
    endings = {
        "trading_day": "6",
        "sync": "9.11",
        "offload_order": "9.5",
        "minutes": "9.6",
        "price": "9.6" if FAST in path else "9.2",
        "mw": "9.7" if FAST in path else "9.3",
    }
    return next((number for ending, number in endings.items() if path.endswith(ending)), "10")


def _preamble(sheet: Sheet, heading_row: int) -> dict[str, Position]:
    """Each is to the right of its label. Without a label, it is where the template has it."""
    positions = {}
    for name in ("trading_day", "issuer", "version", "company"):
        labels = (each for each in sheet.find(PREAMBLE[name].pattern) if each[0] < heading_row)
        row, column = next(labels, (int(PREAMBLE[name].letter[1:]), 2))
        positions[name] = row, column + 1
    return positions


def _columns(sheet: Sheet, heading_row: int) -> dict[tuple[str, str], int]:
    """Both sections have bands, so the fast-start section is taken to begin at T1."""
    headings = {c: cells.squeezed(as_text(text)) for c, text in sheet.row(heading_row).items()}
    fast_from = min((c for c, text in headings.items() if text.startswith("t1")), default=17)
    columns, faults = {}, []
    for (section, name), entry in COLUMNS.items():
        found = [
            column
            for column, text in headings.items()
            if re.fullmatch(entry.pattern, text)
            and (not name.startswith("band") or (column >= fast_from) == (section == FAST))
        ]
        if len(found) == 1:
            columns[section, name] = found[0]
        elif found or name != "decommitment_order":
            cause = f"the heading {entry.heading!r} is {'repeated' if found else 'missing'}"
            place = address((heading_row, found[1])) if found else f"{entry.letter}{heading_row}"
            faults.append(Fault(place, cause, LAYOUT))
    refuse_any(faults)
    return columns


def _unit_rows(
    sheet: Sheet, heading_row: int, unit_column: int, columns: dict[tuple[str, str], int]
) -> list[int]:
    """The rows that hold an entry, down to the totals."""
    totals = (row for row, _ in sheet.find("(band)?totals?") if row > heading_row)
    last = next(totals, None)
    wanted = {unit_column, *columns.values()}
    rows = {row for row, column in sheet.cells if row > heading_row and column in wanted}
    filled = sorted(row for row in rows if last is None or row < last)
    if len(filled) > offer_form.MAX_UNITS:
        raise Refused(Fault(TAB, f"has more than {offer_form.MAX_UNITS} rows of units", LAYOUT))
    return filled


def marked(data: bytes, faults: Iterable[Fault]) -> bytes | None:
    """The sender's own workbook with each faulty cell in yellow, and its causes in a note.

    Earlier marks are cleared. None if no fault is in a cell, or the file cannot be written again.
    """
    from openpyxl import load_workbook

    causes: dict[str, list[str]] = defaultdict(list)
    for fault in faults:
        if re.fullmatch(CELL, fault.place):
            causes[fault.place].append(str(fault))
    # As in reading, the library can raise nearly anything on a damaged part that reading skips.
    with suppress(Exception):
        if causes and sum(_spanned_cells(data)) <= MAX_MERGED_CELLS:
            book = load_workbook(io.BytesIO(data), keep_links=False)
            sheet = next(each for each in book.worksheets if _is_offer_tab(each.title))
            clear_marks(book, sheet)
            for place, notes in causes.items():
                mark(book, sheet[place], notes)
            book.save(file := io.BytesIO())
            return file.getvalue()
    return None


def _spanned_cells(data: bytes) -> Iterator[int]:
    """Opening a workbook to write makes an object of each cell under a merge, link or note."""
    from defusedxml.ElementTree import ParseError, iterparse
    from openpyxl.worksheet.cell_range import CellRange

    archive = ZipFile(io.BytesIO(data))
    for name in archive.namelist():
        with suppress(ParseError):
            for _, element in iterparse(archive.open(name)):
                if element.tag.rpartition("}")[2] in ("mergeCell", "hyperlink", "comment"):
                    size = CellRange(element.get("ref")).size
                    yield size["rows"] * size["columns"]
                element.clear()
