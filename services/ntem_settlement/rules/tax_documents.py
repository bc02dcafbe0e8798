"""What an invoice is in law: A New Tax System (Goods and Services Tax) Act 1999, 29-70 and 29-75.

The operator is the supplier of what it charges for, and the recipient of what it pays for.

A tax invoice follows 29-70(1) and the ATO's ruling GSTR 2013/1; a recipient created one, the
Recipient Created Tax Invoice Determination 2023; and both in one document, the ATO's GST issues
registers: Insurance industry partnership, issue 25. An adjustment note follows 29-75, section 5 of
the Adjustment Note Information Requirements Determination 2022, and GSTR 2013/2. The rulings,
section 29-70 and the 2023 determination were read only in summary.
"""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from ntem_common.events.banking import BankAccountRecorded
from ntem_common.events.settlement import InvoiceIssued, Stage, StatementIssued, Supplier, Supply
from ntem_common.market.money import ZERO
from ntem_settlement.rules.gst import supplies

TITLES = {
    (Supplier.OPERATOR, False): "Tax invoice",
    (Supplier.PARTICIPANT, False): "Recipient created tax invoice",
    (Supplier.OPERATOR, True): "Adjustment note",
    (Supplier.PARTICIPANT, True): "Recipient created adjustment note",
}
"""By who supplies, and whether it adjusts a supply that has been invoiced."""


class Party(NamedTuple):
    name: str
    abn: str | None
    address: str | None


class Section(NamedTuple):
    """The supplies in one direction that are new, or those that are adjusted."""

    supplier: Supplier
    adjusts: bool
    supplies: list[Supply]

    @property
    def title(self) -> str:
        return TITLES[self.supplier, self.adjusts]

    @property
    def amount(self) -> Decimal:
        return sum((each.amount for each in self.supplies), ZERO)

    @property
    def gst(self) -> Decimal:
        return sum((each.gst for each in self.supplies), ZERO)


@dataclass(frozen=True)
class TaxDocument:
    """An invoice, with all that its document shows as it stood when the invoice was issued."""

    invoice: InvoiceIssued
    statement: StatementIssued
    earlier: list[StatementIssued]
    invoiced: list[InvoiceIssued]
    """The participant's earlier invoices for the month."""
    operator: Party
    participant: Party
    operators_account: BankAccountRecorded | None
    participants_account: BankAccountRecorded | None
    market: str
    simulated: bool
    quantities_mwh: dict[str, Decimal]
    """By line, where it has one: the month's net, without its sign."""

    @property
    def gst_by_line(self) -> bool:
        return bool(self.invoice.supplies)

    @property
    def is_revision(self) -> bool:
        return self.statement.stage is Stage.REVISION

    @cached_property
    def sections(self) -> list[Section]:
        """A revision adjusts a direction that has been invoiced, and invoices one that has not."""
        lines = self.invoice.supplies or supplies(self.statement, self.earlier, (), ZERO)
        adjusted = {each.supplier for each in self._billed_before()}
        sections = (
            Section(side, side in adjusted, [each for each in lines if each.supplier is side])
            for side in Supplier
        )
        return [each for each in sections if each.supplies]

    def _billed_before(self) -> list[Supply]:
        return [
            supply
            for count, each in enumerate(self.earlier)
            for supply in supplies(each, self.earlier[:count], (), ZERO)
        ]

    @cached_property
    def defects(self) -> list[str]:
        """Why it is not a tax invoice or an adjustment note, if it is not."""
        found = [
            f"no ABN was recorded for {party.name} when it was issued"
            for party in (self.operator, self.participant)
            if party.abn is None
        ]
        if not self.gst_by_line and len(self.sections) > 1:
            found.append("its GST is on the net of supplies in both directions")
        return found

    @property
    def title(self) -> str:
        if self.defects:
            return self.invoice.kind.replace("_", " ").capitalize()
        return " and ".join(each.title for each in self.sections).capitalize()
