"""A statement, with its invoice, as a page to print."""

from decimal import Decimal

from jinja2 import Environment, PackageLoader, StrictUndefined

from ntem_settlement.formats.tables import Document, Part
from ntem_settlement.rules.sharing import money, plain

CAPTIONS = {
    Part.ACCOUNTS: "Accounts within the lines",
    Part.CHARGES: "Charges by trading day",
    Part.SUPPORT: "Energy sent out while held by System Control",
    Part.INTERVALS: "Energy by trading interval",
}
TERMS = ("line", "account", "reason")
"""The columns that hold names such as `energy_out_of_balance`."""


def _words(name: str) -> str:
    return name.replace("_mwh", ", MWh").replace("_", " ").replace("/", ", ")


def _shown(value: object, heading: str) -> str:
    if isinstance(value, Decimal):
        return f"{value:,f}"
    text = "" if value is None else str(value)
    return _words(text) if heading in TERMS else text


_pages = Environment(
    loader=PackageLoader("ntem_settlement.formats", "."),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_pages.filters.update(money=money, plain=plain, words=_words, shown=_shown)


def printable(document: Document, intervals: bool = True) -> str:
    parts = [part for part in CAPTIONS if intervals or part not in (Part.INTERVALS, Part.SUPPORT)]
    return _pages.get_template("statement.html").render(
        document=document,
        statement=document.statement,
        invoice=document.invoice,
        lines=document.table(Part.LINES),
        details={CAPTIONS[part]: document.table(part) for part in parts},
    )
