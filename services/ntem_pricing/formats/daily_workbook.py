"""The operator's daily workbook: published prices, unit output and actual constraints.

Its tables are known by the headings `Market Price`, `Period End` and `Price Exclusion`.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import TypeVar

from ntem_common.errors import Fault, Refused
from ntem_common.events.ramps import Direction, RampLogged
from ntem_common.files import cells
from ntem_common.files.cells import EPOCH, as_number, as_text, as_time
from ntem_common.files.workbooks import Position, Sheet, address, read_sheets
from ntem_common.market.money import ZERO, cents, rounded
from ntem_common.market.time import DAY, INTERVAL, INTERVALS, at, day_start

T = TypeVar("T")

PRICE, PERIOD_END, EXCLUSION = "(market|balancing)?price(mwh)?", "periodend", "priceexclusion.*"
ANY_DAY: date = EPOCH
"""The workbook's times all lie within its one trading day, so which day it is does not matter."""


@dataclass(frozen=True)
class PublishedDay:
    prices: dict[int, Decimal]
    output_mw: dict[str, dict[int, Decimal]]
    constrained: dict[str, set[int]]
    cannot_regulate: set[str]
    ramps: tuple[RampLogged, ...] = ()
    """Dated `ANY_DAY`."""


def read_daily_workbook(data: bytes) -> PublishedDay:
    """Each table is found by its headings, whatever its sheet is called and wherever it starts."""
    sheets = read_sheets(data, lambda title: "predispatch" not in cells.squeezed(title))
    prices, output = _table(sheets, PRICE, "Market Price"), _table(sheets, PERIOD_END, "Period End")
    log, exclusion = _table(sheets, EXCLUSION, "Price Exclusion")
    return PublishedDay(
        prices=_prices(*prices),
        output_mw=_output(*output),
        constrained=_constraints(log, exclusion),
        cannot_regulate=set(_cannot_regulate(log, exclusion)),
        ramps=tuple(_ramps(log, exclusion)),
    )


def _table(sheets: Sequence[Sheet], pattern: str, heading: str) -> tuple[Sheet, Position]:
    for sheet in sheets:
        if position := next(sheet.find(pattern), None):
            return sheet, position
    raise Refused(Fault("", f"has no sheet with the heading {heading!r}"))


def _read(sheet: Sheet, position: Position, reader: Callable[[object], T]) -> T:
    try:
        if position not in sheet.cells:
            raise ValueError("is blank")
        return reader(sheet.cells[position])
    except ValueError as error:
        raise Refused(Fault(f"{sheet.title}!{address(position)}", str(error))) from None


def _moment(value: object) -> datetime:
    """A time of day, as a moment of the trading day. 04:00 is its start."""
    moment = at(ANY_DAY, as_time(_without_date(value)))
    return moment if moment >= day_start(ANY_DAY) else moment + DAY


def _without_date(value: object) -> object:
    if isinstance(value, str) and cells.CLOCK.search(value):
        return cells.moment(value).time()
    return value % 1 or 0 if isinstance(value, float) and value > 2400 else value


def _rows(sheet: Sheet, header_row: int, column: int) -> dict[int, int]:
    """The row of each interval, from a column of the times at which they end."""
    filled = [row for row, at_column in sheet.cells if at_column == column and row > header_row]
    rows = {}
    for row in filled[: len(INTERVALS)]:
        since_start = _read(sheet, (row, column), _moment) - day_start(ANY_DAY)
        rows[since_start / INTERVAL or INTERVALS[-1]] = row
    if missing := [interval for interval in INTERVALS if interval not in rows]:
        ends = day_start(ANY_DAY) + missing[0] * INTERVAL
        raise Refused(Fault(sheet.title, f"has no row for the interval ending {ends:%H:%M}"))
    return {interval: rows[interval] for interval in INTERVALS}


def _prices(sheet: Sheet, heading: Position) -> dict[int, Decimal]:
    header_row, column = heading
    times = min((c for row, c in sheet.cells if row > header_row), default=column)
    rows = _rows(sheet, header_row, times).items()
    return {interval: cents(_read(sheet, (row, column), as_number)) for interval, row in rows}


def _output(sheet: Sheet, heading: Position) -> dict[str, dict[int, Decimal]]:
    """The operator saves MW in single precision, so digits past the kilowatt are noise."""
    rows = _rows(sheet, *heading).items()
    return {
        as_text(unit).upper(): {
            interval: rounded(_read(sheet, (row, column), as_number), 3)
            if (row, column) in sheet.cells
            else ZERO
            for interval, row in rows
        }
        for column, unit in sheet.row(heading[0]).items()
        if column > heading[1]
    }


def _log_columns(sheet: Sheet, exclusion: Position) -> tuple[int, int, int]:
    """Unit, from and to. Only the last has a heading of its own."""
    headed = {cells.squeezed(as_text(text)): c for c, text in sheet.row(exclusion[0]).items()}
    if "event" not in headed or "hours" not in headed:
        raise Refused(Fault(sheet.title, "needs the headings 'Event' and 'Hours'"))
    return headed["event"] - 1, headed["hours"] - 1, headed["hours"]


def _constraints(sheet: Sheet, exclusion: Position) -> dict[str, set[int]]:
    """The intervals that each unit's price exclusions overlap. Each has two times."""
    unit, start, end = _log_columns(sheet, exclusion)
    constrained: dict[str, set[int]] = defaultdict(set)
    for row in (row for row, column in sheet.cells if column == unit and row > exclusion[0]):
        if not {(row, start), (row, end)} <= sheet.cells.keys():
            continue
        if _read(sheet, (row, exclusion[1]), lambda value: cells.flag(as_text(value))):
            starts, ends = (
                _read(sheet, (row, c), _moment) - day_start(ANY_DAY) for c in (start, end)
            )
            ends = ends if ends and ends >= starts else DAY
            for name in _units(sheet.cells[row, unit]):
                constrained[name].update(range(starts // INTERVAL + 1, 1 - -ends // INTERVAL))
    return dict(constrained)


def _ramps(sheet: Sheet, exclusion: Position) -> Iterator[RampLogged]:
    """The lines with one time whose event is a ramp, and which say whether it excludes."""
    unit, start, end = _log_columns(sheet, exclusion)
    for row, column in sheet.find("ramp(ing)?(up|down).*"):
        times = [(row, each) for each in (start, end) if (row, each) in sheet.cells]
        decided = as_text(sheet.cells.get((row, exclusion[1]), "")).strip()
        if row > exclusion[0] and column == unit + 1 and len(times) == 1 and decided:
            rises = re.match("ramp(ing)?up", cells.squeezed(as_text(sheet.cells[row, column])))
            moment = _read(sheet, times[0], _moment)
            excludes = _read(sheet, (row, exclusion[1]), lambda value: cells.flag(as_text(value)))
            for name in _read(sheet, (row, unit), lambda value: list(_units(value))):
                yield RampLogged.model_construct(
                    unit=name,
                    direction=Direction.UP if rises else Direction.DOWN,
                    at=moment if rises or moment > day_start(ANY_DAY) else moment + DAY,
                    excludes=excludes,
                )


def _cannot_regulate(sheet: Sheet, exclusion: Position) -> Iterator[str]:
    """From the standing constraints, above the day's own."""
    for row, column in sheet.find("(notable|unable)toregulate"):
        if row < exclusion[0]:
            yield from _units(sheet.cells.get((row, column - 1), ""))


def _units(value: object) -> Iterator[str]:
    """The units that a cell names.

    >>> list(_units("P1,2, 3, lms"))
    ['P1', 'P2', 'P3', 'LMS']
    """
    station = ""
    for name in map(str.strip, as_text(value).upper().split(",")):
        station = station if name.isdigit() else re.sub(r"\d+$", "", name)
        yield station + name if name.isdigit() else name
