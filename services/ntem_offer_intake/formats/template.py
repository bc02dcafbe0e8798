"""The offer template's layout (Generator Offer Procedure, Attachment A), and workbooks in it."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import time
from typing import TYPE_CHECKING, Any

from ntem_offer_intake.rules.offer_form import OfferForm

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

TAB = "Offer"
HEADING_ROW = 10
UNIT_ROWS = 24
GREY, BLUE = "FFD9D9D9", "FFDDEBF7"
SELF, FAST = "self_commitment", "fast_start"


@dataclass(frozen=True)
class InputCell:
    """Somewhere that a generator writes."""

    letter: str
    heading: str
    pattern: str
    """What its heading must match, without case, spaces and punctuation."""


PREAMBLE = {
    "trading_day": InputCell("C3", "For trading day commencing", "(for)?tradingday.*"),
    "issuer": InputCell("C4", "Issuer", "issuer"),
    "issued_on": InputCell("C5", "Date of issue", "dateofissue"),
    "version": InputCell("C6", "Issue Version", "(issue)?version"),
    "company": InputCell("C7", "Company", "company(name)?"),
}
UNIT = InputCell("C", "Standard Unit ID", "(standard)?unitid")
B1_MW, B2_MW, B3_MW = (f"b(and)?{n}(?!offer|price).*(load|generation|capacity|mw).*" for n in "123")
B3_PRICE = "b(and)?3(offer|price).*"
COLUMNS = {
    (SELF, "offload_order"): InputCell("E", "offload order Number", "offload.*"),
    (SELF, "sync"): InputCell("G", "Time of sync (on-line) hhmm", "(timeof)?sync.*"),
    (SELF, "desync"): InputCell("H", "Time of de-sync (off-line) hhmm", "(timeof)?desync.*"),
    (SELF, "band1_mw"): InputCell("I", "B1: minimum stable load MW", B1_MW),
    (SELF, "band1_price"): InputCell("J", "B1 OFFER $/MWh", "b(and)?1(offer|price).*"),
    (SELF, "band2_mw"): InputCell("K", "B2: incremental capacity MW", B2_MW),
    (SELF, "band2_price"): InputCell(
        "L", "B2 OFFER $/MWh", "b(and)?2(offer|price)(?!.*(run|set)).*"
    ),
    (SELF, "band3_mw"): InputCell("M", "B3: incremental capacity MW", B3_MW),
    (SELF, "band3_price"): InputCell("N", "B3 OFFER $/MWh", B3_PRICE),
    (FAST, "t1_minutes"): InputCell("Q", "T1: Time to start min", "t1.*"),
    (FAST, "t2_minutes"): InputCell("R", "T2: Time to reach min load min", "t2.*"),
    (FAST, "t4_minutes"): InputCell("T", "T4: Time to reduce to zero min", "t4.*"),
    (FAST, "band1_mw"): InputCell("U", "B1 minimum stable load MW", B1_MW),
    (FAST, "band2_mw"): InputCell("V", "B2: incremental capacity MW", B2_MW),
    (FAST, "long_run_price"): InputCell(
        "W", "B2 OFFER - LONG RUN (Set 1) $/MWh", ".*(longrun|set1).*"
    ),
    (FAST, "short_run_price"): InputCell(
        "X", "B2 OFFER - SHORT RUN (Set 2) $/MWh", ".*(shortrun|set2).*"
    ),
    (FAST, "band3_mw"): InputCell("Y", "B3: incremental capacity MW", B3_MW),
    (FAST, "band3_price"): InputCell("Z", "B3 OFFER $/MWh", B3_PRICE),
    (FAST, "decommitment_order"): InputCell("AB", "Decommitment order", "decommit.*"),
}
CHECKS = {"O": "IKM", "AA": "UVY"}
"""The columns for office use, and those that each adds up."""


def write_workbook(form: OfferForm | None = None) -> bytes:
    """The template, blank or with an offer filled in."""
    from openpyxl import Workbook

    form = form or OfferForm()
    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title = TAB
    _lay_out(sheet, range(HEADING_ROW + 1, HEADING_ROW + 1 + max(UNIT_ROWS, len(form.units))))
    values = dict(form) | {"version": form.version and f"V{form.version}"}
    put(sheet, {entry.letter: values.get(field) for field, entry in PREAMBLE.items()})
    for number, row in enumerate(form.units, HEADING_ROW + 1):
        entries = {
            f"{column.letter}{number}": getattr(getattr(row, section), field, None)
            for (section, field), column in COLUMNS.items()
        }
        put(sheet, {f"{UNIT.letter}{number}": row.unit, **entries})
    book.save(file := io.BytesIO())
    return file.getvalue()


def put(sheet: "Worksheet", values: Mapping[str, Any]) -> None:
    """Write values by address. Text stays text, even if it looks like a formula."""
    for cell, value in values.items():
        sheet[cell] = f"{value:%H%M}" if isinstance(value, time) else value
        if isinstance(value, str):
            sheet[cell].data_type = "s"


def _lay_out(sheet: "Worksheet", rows: range) -> None:
    from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

    thin, bold = Side(style="thin"), Font(bold=True)
    box = Border(left=thin, right=thin, top=thin, bottom=thin)
    centred = Alignment(horizontal="center", vertical="center", wrap_text=True)

    def draw(cell: str, value: Any = None, fill: str | None = None, form: str = "") -> None:
        sheet[cell] = value
        sheet[cell].border, sheet[cell].alignment = box, centred
        sheet[cell].number_format = form or "General"
        if fill:
            sheet[cell].fill, sheet[cell].font = PatternFill("solid", fgColor=fill), bold

    for field, entry in PREAMBLE.items():
        draw(entry.letter.replace("C", "B"), entry.heading, BLUE)
        draw(entry.letter, form="dd/mm/yyyy" if field in ("trading_day", "issued_on") else "")
    for area, title in (("E9:O9", "Self-commitment units"), ("Q9:AB9", "Fast start units")):
        draw(area.partition(":")[0], title, BLUE)
        sheet.merge_cells(area)
    headings = {each.letter: each.heading for each in (UNIT, *COLUMNS.values())}
    headings |= {"S": "SPARE min"} | dict.fromkeys(CHECKS, "total offered capacity (check) MW")
    for letter, heading in headings.items():
        draw(f"{letter}{HEADING_ROW}", heading, BLUE)
        sheet.column_dimensions[letter].width = 16 if letter == "AB" else 13
        for row in rows:
            if letter in CHECKS:
                draw(f"{letter}{row}", "=" + "+".join(f"{c}{row}" for c in CHECKS[letter]), GREY)
            else:
                draw(f"{letter}{row}", form="@" if letter in "CEGH" else "")
    for row in rows:
        draw(f"B{row}", row - HEADING_ROW, GREY)
    draw(f"B{rows.stop}", "Band totals", GREY)
    for letter in "".join(CHECKS.values()):
        draw(f"{letter}{rows.stop}", f"=SUM({letter}{rows[0]}:{letter}{rows[-1]})", GREY)
    for letter, width in {"A": 2, "B": 30, "C": 22, "D": 2, "F": 2, "P": 2}.items():
        sheet.column_dimensions[letter].width = width
    sheet.row_dimensions[HEADING_ROW].height = 64
    sheet.freeze_panes = f"D{rows[0]}"
