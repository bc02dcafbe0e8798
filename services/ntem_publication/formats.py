"""The daily workbook, laid out as the I-NTEM's operator has published it.

Readers find their figures by sheet name and cell position, so none of those may move.
"""

import io
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.styles import Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from ntem_common.events import publication
from ntem_common.market.money import ZERO
from ntem_common.market.time import INTERVAL, INTERVALS, interval_end, interval_start
from ntem_publication.views import DayReport

Content = str | Decimal | date | time | None

HEADER_ROW = 5
LEGEND_COLUMN = 32
"""AF. Electricity Maps asks for columns A to AE, and fails on a sheet that does not reach them."""
UNITS_READ = LEGEND_COLUMN - 3
"""As many as fit from C to AE."""
STANDING_ROW, CONDITIONS_HEADER_ROW = 3, 9
STACK_TIME_ROW, STACK_TOP_ROW, STACK_COLUMN, STACK_WIDTH = 3, 5, 3, 6
BINDING = "binding constraint"
YELLOW = PatternFill("solid", fgColor="FFFF00")
FORMATS = {datetime: "d/mm/yyyy h:mm", date: "d/mm/yyyy", time: "h:mm", Decimal: "0.00"}


def daily_workbook(report: DayReport, figures: publication.DayPublished) -> bytes:
    """A table whose figures are not out yet keeps its headings."""
    book = Workbook()
    book.remove(book.worksheets[0])
    market = "NTEM" if report.rules and report.rules.central_commitment else "I-NTEM"

    def sheet(title: str) -> Worksheet:
        made: Worksheet = book.create_sheet(title)
        _write(made, 1, 1, [market], bold=True)
        _write(made, 2, 2, [report.day, "Provisional" if figures.provisional else None])
        return made

    _demand_and_price(sheet("System Demand and Market Price"), figures)
    _output(sheet("Generating Unit Output"), report.day, report.generation, report.constraints)
    _constraints(sheet("Actual Constraints"), report.constraints)
    _pre_dispatch(book.create_sheet("PreDispatch Table"), report.day, report.pre_dispatch)
    book.properties.creator = "ntem"
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def width_warning(units: Sequence[str]) -> str | None:
    if len(units) <= UNITS_READ:
        return None
    beyond = ", ".join(units[UNITS_READ:])
    return (
        f"Warning: this sheet has {len(units)} units. A reader that stops at column AE, as"
        f" Electricity Maps' does, sees only {UNITS_READ} and misses {beyond}."
    )


def _demand_and_price(sheet: Worksheet, figures: publication.DayPublished) -> None:
    _widen(sheet, 14, range(1, 4))
    _write(sheet, HEADER_ROW, 2, ["Demand", "Market Price"], bold=True)
    for interval in INTERVALS:
        demand_mw = figures.demand_mw[interval - 1] if figures.demand_mw else None
        ends = interval_end(figures.day, interval).time()
        _write(sheet, HEADER_ROW + interval, 1, [ends, demand_mw, figures.prices[interval - 1]])


def _output(
    sheet: Worksheet,
    day: date,
    generation: publication.GenerationPublished | None,
    constraints: publication.ConstraintsPublished | None,
) -> None:
    units = generation.units if generation else {}
    exclusions = constraints.exclusions if constraints else ()
    _widen(sheet, 18, range(1, 3))
    sheet.freeze_panes = f"C{HEADER_ROW + 1}"
    _write(sheet, 3, 3, ["Average MW sent out. A unit in yellow could not set the price."])
    (legend,) = _write(sheet, 3, LEGEND_COLUMN, ["Could not set the price"])
    legend.fill = YELLOW
    _write(sheet, HEADER_ROW - 1, 3, [width_warning(list(units))], bold=True)
    _write(sheet, HEADER_ROW, 1, ["Period Start", "Period End", *units], bold=True)
    for interval in INTERVALS:
        start, row = interval_start(day, interval), HEADER_ROW + interval
        _write(sheet, row, 1, [start, start + INTERVAL])
        barred = {e.unit for e in exclusions if e.start < start + INTERVAL and e.end > start}
        cells = _write(sheet, row, 3, [unit.mw[interval - 1] for unit in units.values()])
        for name, cell in zip(units, cells, strict=True):
            if name in barred:
                cell.fill = YELLOW


def _constraints(sheet: Worksheet, constraints: publication.ConstraintsPublished | None) -> None:
    """Columns E to H are left empty, for the event's words to run into."""
    gap: list[Content] = [None] * 4
    _widen(sheet, 18, (2, 11, 12, 13))
    headings = ["Event", *gap, ":", "Hours", "Trading Day", "Impact", "Price Exclusion (Yes/No)"]
    _write(sheet, CONDITIONS_HEADER_ROW, 2, ["Primary Index", None, *headings], bold=True)
    if constraints is None:
        return
    if units := ",".join(constraints.cannot_regulate):
        _write(sheet, STANDING_ROW, 2, ["Standing", units, "not able to regulate"])
        _write(sheet, STANDING_ROW, 12, [BINDING])
    lines = [
        *(
            (e.unit, e.reason.replace("_", " "), e.start, e.end, True)
            for e in constraints.exclusions
        ),
        *(
            (e.unit, f"tripped to {e.available_mw:f} MW", e.start, e.end, False)
            for e in constraints.trips
        ),
    ]
    for row, (unit, event, start, end, excludes) in enumerate(lines, CONDITIONS_HEADER_ROW + 1):
        times = [_minute(start), _minute(end + timedelta(minutes=1, microseconds=-1))]
        impact = [BINDING, "Yes"] if excludes else ["forced outage", "No"]
        _write(sheet, row, 2, ["Condition", unit, event, *gap, *times, constraints.day, *impact])


def _minute(moment: datetime) -> time:
    return time(moment.hour, moment.minute)


def _pre_dispatch(
    sheet: Worksheet, day: date, plan: publication.PreDispatchReleased | None
) -> None:
    """For each interval, a stack: unit, MW and the running total, then demand and reserve."""
    _write(sheet, 1, 1, [f"Trading Day -{day:%d-%b-%Y}"], bold=True)
    for interval in INTERVALS:
        column = STACK_COLUMN + (interval - 1) * STACK_WIDTH
        _write(sheet, STACK_TIME_ROW, column, [interval_end(day, interval).time()], bold=True)
        if plan:
            for row, values in enumerate(_stack(plan, interval - 1), STACK_TOP_ROW):
                _write(sheet, row, column, values)


def _stack(plan: publication.PreDispatchReleased, index: int) -> Iterator[list[Content]]:
    """From the top down. Units are stacked by name: a merit order would rank their offers."""
    scheduled = {name: mw[index] for name, mw in (plan.scheduled_mw or {}).items()}
    total_mw = sum(scheduled.values(), ZERO)
    reserve_mw = plan.reserve_mw[index] if plan.reserve_mw else None
    system: list[Content] = [plan.demand_mw[index], reserve_mw]
    for name in sorted(scheduled, reverse=True):
        yield [name, scheduled[name], total_mw, *system]
        total_mw, system = total_mw - scheduled[name], []


def _write(
    sheet: Worksheet, row: int, first_column: int, values: Sequence[Content], bold: bool = False
) -> list[Cell]:
    """Text stays text, whatever it starts with. Times are Darwin's, and carry no offset."""
    cells = []
    for column, value in enumerate(values, first_column):
        if value is None:
            continue
        cell = sheet.cell(row, column)
        assert isinstance(cell, Cell)
        cell.value = value.replace(tzinfo=None) if isinstance(value, datetime) else value
        if isinstance(value, str):
            cell.data_type = "s"
        else:
            cell.number_format = FORMATS[type(value)]
        if bold:
            cell.font = Font(name="Calibri", size=11, bold=True)
        cells.append(cell)
    return cells


def _widen(sheet: Worksheet, characters: int, columns: Sequence[int]) -> None:
    for column in columns:
        sheet.column_dimensions[get_column_letter(column)].width = characters
