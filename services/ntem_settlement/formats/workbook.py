"""A statement as a workbook, with a sheet for each table."""

import io
from datetime import date
from decimal import Decimal

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from ntem_settlement.formats.tables import Document, Part, Row, Table

MAX_COLUMN_WIDTH = 90


def workbook(document: Document) -> bytes:
    book = Workbook()
    book.remove(book.worksheets[0])
    _fill(book.create_sheet("Statement"), Table(["item", "value"], _cover(document)))
    for part in Part:
        _fill(book.create_sheet(part.title()), document.table(part))
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def _cover(document: Document) -> list[Row]:
    statement, invoice = document.statement, document.invoice
    rows: list[Row] = [
        ("Participant", statement.participant),
        ("Name", document.company),
        ("Month", statement.month),
        ("Stage", statement.stage.value),
        ("Version", statement.version),
        ("Virtual days", len(statement.virtual_days)),
        ("Total (positive is paid to the participant)", statement.total),
        ("Metered MWh", statement.metered_mwh),
        ("Estimated MWh", statement.estimated_mwh),
        ("Estimated, per cent", document.estimated_percent),
        *(("Changed by", str(change)) for change in statement.restatements),
        *(("Missing meter data", notice.text) for notice in statement.missing_loads),
    ]
    if invoice:
        rows += [
            (invoice.kind.replace("_", " ").capitalize(), invoice.number),
            ("Amount", invoice.amount),
            ("GST", invoice.gst),
            ("Total with GST", invoice.total),
            ("Due on", invoice.due_on),
        ]
    return rows


def _fill(sheet: Worksheet, table: Table) -> None:
    for number, row in enumerate((table.header, *table.rows), 1):
        for column, value in enumerate(row, 1):
            cell = sheet.cell(number, column)
            if isinstance(value, str):
                cell.value = ILLEGAL_CHARACTERS_RE.sub("", value)
                cell.data_type = "s"  # Text that begins with "=" would otherwise be a formula.
            elif isinstance(value, Decimal):
                cell.value = value
                cell.number_format = f"#,##0.{'0' * len(f'{value:f}'.partition('.')[2])}"
            elif isinstance(value, int | date):
                cell.value = value
    for column, values in enumerate(zip(table.header, *table.rows, strict=True), 1):
        heading = sheet.cell(1, column)
        heading.font = Font(bold=True)
        if not any(isinstance(value, str) for value in values[1:]):
            heading.alignment = Alignment(horizontal="right")
        width = min(max(len(str(value)) for value in values) + 4, MAX_COLUMN_WIDTH)
        sheet.column_dimensions[get_column_letter(column)].width = width
    sheet.freeze_panes = "A2"
