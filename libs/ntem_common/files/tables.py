"""The one reader of delimited tables. It reports every fault at once, by line and column.

It takes an NMI as `="2500000100"` or `2500000100.0`, and warns of a column that it does not read.
It refuses a repeated heading, more cells than headings, an unclosed quotation mark, a blank in a
required cell, a spreadsheet's day number, a date that fits only if read month first, and `1,200`
between semicolons when no other number shows the decimal mark.
"""

import csv
import io
import logging
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from difflib import get_close_matches
from enum import StrEnum
from itertools import islice
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from ntem_common.errors import Fault, Refused, faults_of, refuse_any
from ntem_common.events import Span
from ntem_common.files import cells
from ntem_common.files.text import decode_text
from ntem_common.values import NO_END_YEAR

DELIMITERS = ",;\t|"
MAX_TABLE_BYTES = 64 << 20
MAX_ROWS = 1_000_000
MAX_TITLE_ROWS = 20
MAX_FAULTS = 50

Model = TypeVar("Model", bound=BaseModel)

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Column:
    heading: str
    kind: type = str
    required: bool = False
    """The column must be there, and every row must fill it."""
    field: str | None = None
    """The name of its value in a row, where that is not the heading."""


class Place(str):
    """A line of a file, which knows the file's own word for each field that has another."""

    __slots__ = ("headings",)
    headings: Mapping[str, str]

    @classmethod
    def of(cls, text: str, headings: Mapping[str, str]) -> "Place":
        place = cls(text)
        place.headings = headings
        return place


def at_place(fault: Fault, place: str) -> Fault:
    """A fault about a field, as one about the file's line and column."""
    heading = place.headings.get(fault.place) if isinstance(place, Place) else None
    return (replace(fault, place=heading) if heading else fault).within(str(place))


@dataclass(frozen=True)
class Row:
    place: str
    values: dict[str, Any]
    """By field. A blank cell is left out."""

    def to(self, model: type[Model], **values: Any) -> Model:
        """The row as a model, from those of its values that the model has, and these."""
        own = {name: value for name, value in self.values.items() if name in model.model_fields}
        try:
            return model(**own | values)
        except ValidationError as error:
            raise Refused(*(at_place(fault, self.place) for fault in faults_of(error))) from None


def columns_of(model: type[BaseModel], **headings: str | None) -> list[Column]:
    """A column for each of a model's fields; `headings` renames one, or with `None` omits it."""
    return [
        Column(heading, _plain(field.annotation), field.is_required(), name)
        for name, field in model.model_fields.items()
        if (heading := headings.get(name, name))
    ]


def read_table(
    name: str,
    data: bytes,
    columns: Sequence[Column],
    about: Span | None = None,
    unheaded: Sequence[str] = (),
) -> list[Row]:
    """A file's rows, whatever its encoding, delimiter, titles, padding and spelling of values.

    `about` is the days that the file should concern, which can expose dates written month first.
    `unheaded` is the columns of a file that has no header row, and begins with a date.
    """
    if len(data) > MAX_TABLE_BYTES:
        raise Refused(Fault(name, f"is larger than {MAX_TABLE_BYTES >> 20} MiB"))
    text = decode_text(name, data)
    if unheaded and (start := re.match(r'\s*"?\d+[-/. ]\w+[-/. ]\d+"? *([,;\t|])', text)):
        delimiter, header_line, headings = start[1], 0, list(unheaded)
    else:
        delimiter, header_line, headings = _find_header(name, text, columns)
    layout = _layout(f"{name}, line {header_line}", headings, columns)
    body = (
        (line, row)
        for line, row in _rows(name, text, delimiter)
        if line > header_line and row != headings
    )
    lines = list(islice(body, MAX_ROWS + 1))
    if len(lines) > MAX_ROWS:
        raise Refused(Fault(name, f"has more than {MAX_ROWS:,} rows"))
    numeric = [index for index, column in layout.items() if column.kind in (Decimal, int)]
    numbers = _first_lines(lines, numeric)
    mark = cells.decimal_mark(numbers, default=None if delimiter == ";" else ".")
    rows: list[Row] = []
    faults: list[Fault] = []
    renamed = {each.field: each.heading for each in columns if each.field}
    for line, row in lines:
        try:
            place = Place.of(f"{name}, line {line}", renamed)
            rows.append(_read_row(place, row, len(headings), layout, mark))
        except Refused as refusal:
            faults += refusal.faults
        if len(faults) >= MAX_FAULTS:
            raise Refused(*faults, Fault(name, f"was not read beyond line {line}"))
    refuse_any(faults)
    dated = [index for index, column in layout.items() if column.kind in (date, datetime)]
    _confirm_day_first(name, _first_lines(lines, dated), about)
    if mark is None:
        _warn_of_points(name, numbers)
    return rows


def _first_lines(lines: Sequence[tuple[int, list[str]]], indices: Sequence[int]) -> dict[str, int]:
    """Each different cell of some columns, and the line that it is first on."""
    return {row[i]: line for line, row in reversed(lines) for i in indices if i < len(row)}


def _warn_of_points(name: str, lines: Mapping[str, int]) -> None:
    """Between semicolons, where no number shows the decimal mark, a point may mark thousands."""
    if doubts := [(line, cell) for cell, line in lines.items() if "." in cell]:
        line, cell = min(doubts)
        warning = "%s, line %d: the point in %r is read as a decimal mark, not as thousands"
        logger.warning(warning, name, line, cell)


def _confirm_day_first(name: str, lines: Mapping[str, int], about: Span | None) -> None:
    """A day above 12 settles it. Otherwise, refuse if only month first fits, or else warn."""
    other = {cell: cells.month_first(cell) for cell in lines if re.match(r"\d\d?[-/.]\d", cell)}
    if not all(other.values()):
        return
    doubts = [
        (lines[cell], cell, as_read, swapped)
        for cell, swapped in other.items()
        if swapped and swapped != (as_read := swapped.replace(day=swapped.month, month=swapped.day))
    ]
    for line, cell, as_read, swapped in sorted(doubts):
        if about and about.covers(swapped) and not about.covers(as_read):
            cause = f"{cell!r} is ambiguous; write it as {as_read} or as {swapped}"
            raise Refused(Fault(f"{name}, line {line}", cause))
    if doubts:
        line, cell, as_read, _ = min(doubts)
        logger.warning("%s, line %d: dates are read day first: %r is %s", name, line, cell, as_read)


def _rows(name: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold anything, by line number, without their empty last cells."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if any("\n" in cell and cell.count(delimiter) > 2 for cell in row):
                raise csv.Error("a quotation mark is not closed, and swallows the rows after it")
            row = [cells.tidy(cell) for cell in row]
            while row and not row[-1]:
                row.pop()
            if row and not row[0].startswith("#"):
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise Refused(Fault(f"{name}, line {line}", str(error))) from None


def _find_header(name: str, text: str, columns: Sequence[Column]) -> tuple[str, int, list[str]]:
    """The delimiter, line and cells of the early row that names the most columns."""
    known = {cells.squeezed(column.heading) for column in columns}
    opening = "".join(islice(io.StringIO(text), 5 * MAX_TITLE_ROWS))
    candidates = [
        (len(known.intersection(map(cells.squeezed, row))), -line, delimiter, row)
        for delimiter in DELIMITERS
        if delimiter in opening or delimiter == ","
        for line, row in islice(_rows(name, opening, delimiter), MAX_TITLE_ROWS)
    ]
    matches, line, delimiter, row = max(candidates, key=lambda c: c[:2], default=(0, 0, ",", []))
    if not matches:
        needed = [column for column in columns if column.required] or columns
        expected = ", ".join(column.heading for column in needed)
        raise Refused(Fault(name, f"has no header row; it needs the columns {expected}"))
    return delimiter, -line, row


def _layout(place: str, headings: Sequence[str], columns: Sequence[Column]) -> dict[int, Column]:
    """The column at each index. A heading that may be a misspelling is refused, not ignored."""
    known = {cells.squeezed(column.heading): column for column in columns}
    given = [cells.squeezed(heading) for heading in headings]
    absent = [key for key in known if key not in given]
    faults = [
        Fault(place, f"has no column {known[key].heading!r}")
        for key in absent
        if known[key].required
    ]
    for index, (heading, key) in enumerate(zip(headings, given, strict=True)):
        if key in known and key in given[:index]:
            faults.append(Fault(place, f"has the column {heading!r} twice"))
        elif key and key not in known:
            for meant in get_close_matches(key, absent, n=1, cutoff=0.75):
                faults.append(
                    Fault(place, f"{heading!r} is unknown; is it {known[meant].heading!r}?")
                )
            logger.warning("%s: the column %r is not read", place, heading)
    refuse_any(faults)
    return {index: known[key] for index, key in enumerate(given) if key in known}


def _read_row(
    place: str, row: Sequence[str], width: int, layout: Mapping[int, Column], mark: str | None
) -> Row:
    if len(row) > width:
        raise Refused(Fault(place, f"has {len(row)} cells, but the header has {width}"))
    values, faults = {}, []
    for index, column in layout.items():
        try:
            if index < len(row) and row[index]:
                values[column.field or column.heading] = _reader(column, mark)(row[index])
            elif column.required:
                raise ValueError("is blank")
        except ValueError as error:
            faults.append(Fault(f"{place}, {column.heading}", str(error)))
    refuse_any(faults)
    if isinstance(end := values.get("end"), datetime) and end.year >= NO_END_YEAR:
        del values["end"]
    return Row(place, values)


def _reader(column: Column, mark: str | None) -> Callable[[str], object]:
    if column.heading == "nmi":
        return cells.nmi
    if issubclass(kind := column.kind, StrEnum):
        return lambda cell: cells.choice(cell, kind)
    readers: dict[type, Callable[[str], object]] = {
        Decimal: lambda cell: cells.number(cell, mark),
        int: lambda cell: cells.whole_number(cell, mark),
        bool: cells.flag,
        date: cells.day,
        datetime: cells.moment,
    }
    return readers.get(kind, str)


def _plain(annotation: Any) -> type:
    """The type inside `Annotated[...]` and `... | None`."""
    while arguments := get_args(annotation):
        annotation = arguments[0]
    return annotation if isinstance(annotation, type) else str
