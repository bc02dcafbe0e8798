"""The journal in the columns of Xero's import of manual journals.

GST has its own postings, so every line is `BAS Excluded`.
"""

from collections.abc import Iterable, Iterator, Mapping

from ntem_common.parameters.settlement import BookAccount
from ntem_settlement.rules.journal import JournalEntry

HEADER = ("*Narration", "*Date", "Description", "*AccountCode", "*TaxRate", "*Amount")
NO_FURTHER_TAX = "BAS Excluded"
"""GST has postings of its own, to the cent as invoiced, so the package must not work it out."""


def journal_rows(
    entries: Iterable[JournalEntry], codes: Mapping[BookAccount, str]
) -> Iterator[tuple[object, ...]]:
    """The rows with one narration and date make one journal there."""
    for entry in entries:
        heading = f"J{entry.number} {entry.narration}", f"{entry.day:%d/%m/%Y}"
        for each in entry.postings:
            yield *heading, each.detail, codes[each.account], NO_FURTHER_TAX, each.amount
