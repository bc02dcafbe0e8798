"""An invoice's document as a PDF. The same invoice gives the same bytes.

A simulated market's is marked on every page. The font has the Latin, Greek and Cyrillic scripts.
"""

import io
import unicodedata
from collections.abc import Iterator, Sequence
from decimal import Decimal
from functools import partial
from threading import Lock
from typing import Any
from xml.sax.saxutils import escape

from font_roboto import font_files
from reportlab.lib import colors
from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase.pdfmetrics import registerFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    CondPageBreak,
    Flowable,
    KeepTogether,
    Paragraph,
    SimpleDocTemplate,
    Spacer,
    Table,
)

from ntem_common.events.settlement import Supplier
from ntem_settlement.formats import invoice_text as text
from ntem_settlement.rules.sharing import money
from ntem_settlement.rules.tax_documents import Party, Section, TaxDocument

MARGIN, PADDING = 18 * mm, 6
WIDTH, FIGURE_WIDTH = A4[0] - 2 * (MARGIN + PADDING), 28 * mm
INK, GREY, RULE, RED = map(colors.HexColor, ("#1b1f24", "#57606a", "#d0d7de", "#a40e26"))

REGULAR, BOLD = (TTFont(name, font_files[name]) for name in ("Roboto", "RobotoBold"))
registerFont(REGULAR)
registerFont(BOLD)
_drawing = Lock()
"""Every document cuts its subset from the same two fonts."""

BODY = ParagraphStyle("body", fontName="Roboto", fontSize=9, leading=12.5, textColor=INK)
NOTE = ParagraphStyle("note", BODY, fontSize=8, leading=11, textColor=GREY)
STRONG = ParagraphStyle("strong", BODY, fontName="RobotoBold")
TITLE = ParagraphStyle("title", STRONG, fontSize=17, leading=21, spaceAfter=2)
HEADING = ParagraphStyle("heading", STRONG, fontSize=11, leading=14, spaceBefore=14, spaceAfter=3)
WARNING = ParagraphStyle("warning", STRONG, textColor=RED, spaceBefore=6)
FIGURE_HEADING = ParagraphStyle("figure heading", NOTE, alignment=TA_RIGHT)

FLUSH: list[Any] = [
    ("VALIGN", (0, 0), (-1, -1), "TOP"),
    ("LEFTPADDING", (0, 0), (-1, -1), 0),
    ("RIGHTPADDING", (-1, 0), (-1, -1), 0),
    ("FONT", (0, 0), (-1, -1), "Roboto", 9),
]
FIGURES: list[Any] = [
    *FLUSH,
    ("ALIGN", (1, 0), (-1, -1), "RIGHT"),
    ("FONT", (0, -1), (-1, -1), "RobotoBold", 9),
    ("LINEBELOW", (0, 0), (-1, -2), 0.4, RULE),
    ("LINEABOVE", (0, -1), (-1, -1), 0.8, INK),
]


def invoice_pdf(document: TaxDocument) -> bytes:
    """It is laid out twice, so that each page can say how many there are."""
    with _drawing:
        _, pages = _laid_out(document, 0)
        return _laid_out(document, pages)[0]


def _laid_out(document: TaxDocument, pages: int) -> tuple[bytes, int]:
    file = io.BytesIO()
    template = SimpleDocTemplate(
        file,
        pagesize=A4,
        leftMargin=MARGIN,
        rightMargin=MARGIN,
        topMargin=MARGIN,
        bottomMargin=MARGIN,
        title=f"{document.title} {document.invoice.number}",
        author=document.operator.name,
        lang="en-AU",
        invariant=True,
        initialFontName="Roboto",
    )
    margins = partial(_margins, document, pages)
    template.build(list(_story(document)), onFirstPage=margins, onLaterPages=margins)
    return file.getvalue(), template.page


def _margins(document: TaxDocument, pages: int, canvas: Canvas, _: object) -> None:
    canvas.saveState()
    if document.simulated:
        canvas.setFillColor(RED)
        canvas.setFont("RobotoBold", 10)
        canvas.drawCentredString(A4[0] / 2, A4[1] - 12 * mm, text.SIMULATED)
    canvas.setFillColor(GREY)
    canvas.setFont("Roboto", 8)
    canvas.drawString(MARGIN + PADDING, 11 * mm, document.invoice.number)
    page = f"Page {canvas.getPageNumber()} of {pages}"
    canvas.drawRightString(A4[0] - MARGIN - PADDING, 11 * mm, page)
    canvas.restoreState()


def _story(document: TaxDocument) -> Iterator[Flowable]:
    invoice = document.invoice
    yield _words(document.title, TITLE)
    yield _words(document.market, NOTE)
    if document.defects:
        yield _words(text.defect(document), WARNING)
    facts = {
        "Number": invoice.number,
        "Date of issue": text.long_date(invoice.issued_on),
        "For trading in": text.period(document),
        "Due": text.long_date(invoice.due_on),
    }
    yield _columns([[_words(name, NOTE), _words(fact, STRONG)] for name, fact in facts.items()])
    parties = {"Issued by": document.operator, "Issued to": document.participant}
    yield _columns([_party(label, party) for label, party in parties.items()])
    if document.is_revision:
        yield Spacer(0, 8)
        yield from map(_words, text.reasons(document))
    for section in document.sections:
        yield from _section(document, section)
    yield KeepTogether(list(_settlement(document)))


def _party(label: str, party: Party) -> list[Flowable]:
    return [_words(label, NOTE), _words(party.name, STRONG), *map(_words, text.particulars(party))]


def _columns(cells: Sequence[list[Flowable]]) -> Table:
    widths = [WIDTH / len(cells)] * len(cells)
    return Table([list(cells)], widths, style=FLUSH, spaceBefore=8, splitInRow=1)


def _section(document: TaxDocument, section: Section) -> Iterator[Flowable]:
    """Where GST is on the net, it is shown only with the total."""
    yield CondPageBreak(40 * mm)
    yield _words(text.heading(document, section), HEADING)
    yield _words(text.roles(document, section), NOTE)
    columns: dict[str, list[Decimal]] = {}
    amounts, taxes = [e.amount for e in section.supplies], [e.gst for e in section.supplies]
    if section.adjusts:
        columns["Before, ex GST"] = [each.billed_before for each in section.supplies]
    columns["Change, ex GST" if section.adjusts else "Amount, ex GST"] = amounts
    if document.gst_by_line:
        columns["GST"] = taxes
        columns["With GST"] = [each.amount + each.gst for each in section.supplies]
    names = [_words(text.description(document, each)) for each in section.supplies]
    rows: list[list[Any]] = [
        [_words("Description", NOTE), *(_words(name, FIGURE_HEADING) for name in columns)],
        *([name, *map(money, row)] for name, *row in zip(names, *columns.values(), strict=True)),
        ["Total", *(money(sum(each, Decimal(0))) for each in columns.values())],
    ]
    widths = [WIDTH - len(columns) * FIGURE_WIDTH, *[FIGURE_WIDTH] * len(columns)]
    style = [*FIGURES, ("VALIGN", (0, 0), (-1, 0), "BOTTOM"), ("NOSPLIT", (0, -2), (-1, -1))]
    yield Table(rows, widths, style=style, repeatRows=1, spaceBefore=4)
    if section.adjusts and document.gst_by_line:
        yield _words(text.effect(section))


def _settlement(document: TaxDocument) -> Iterator[Flowable]:
    invoice = document.invoice
    payer = "the operator" if invoice.sign > 0 else invoice.participant
    net = "Net amount" if len(document.sections) > 1 else "Amount"
    rows = [
        [f"{net}, without GST", money(invoice.amount)],
        ["GST", money(invoice.gst)],
        [f"Total payable by {payer}, in Australian dollars", money(invoice.total)],
    ]
    yield _words("Payment", HEADING)
    yield Table(rows, [WIDTH - FIGURE_WIDTH, FIGURE_WIDTH], style=FIGURES, spaceAfter=6)
    yield from map(_words, text.how_to_pay(document))
    yield Spacer(0, 8)
    yield _words(f"Statement {invoice.number} has the working for each line.", NOTE)
    if not document.defects and any(e.supplier is Supplier.PARTICIPANT for e in document.sections):
        yield _words(text.AGREEMENT, NOTE)


def _words(words: str, style: ParagraphStyle = BODY) -> Paragraph:
    """Never markup. A letter that the font lacks is given by its number, and is not left out."""
    letters = unicodedata.normalize("NFC", " ".join(words.split()))
    known = REGULAR.face.charToGlyph
    shown = (e if ord(e) in known and e.isprintable() else f"[U+{ord(e):04X}]" for e in letters)
    return Paragraph(escape("".join(shown)), style)
