"""An invoice of each kind, for a party with a long name and any number of lines."""

from dataclasses import replace
from datetime import date
from decimal import Decimal

from ntem_common.events.banking import BankAccountRecorded
from ntem_common.events.settlement import StatementIssued
from ntem_settlement.rules.gst import supplies
from ntem_settlement.rules.invoices import invoice_for
from ntem_settlement.rules.tax_documents import Party, TaxDocument

LONG_NAME = (
    "The Yolŋu, Māori & Zürich <b>Top End</b> Renewable Generation and Storage Holdings"
    " (No. 2) Pty Ltd, as trustee for the Katherine and Pine Creek Community Infrastructure Trust"
)
ACCOUNT = BankAccountRecorded(
    participant="MO", account_name="Clearing", bsb="000-000", account_number="10000001"
)


def lines(count, sign):
    return {
        f"service_{'to' if sign < 0 else 'by'}_it_{each:02}": sign * Decimal("1234567.89") * each
        for each in range(1, count + 1)
    }


def document(*runs, by_supply=True, **changes):
    """That of the last of a month's runs, each of which is what it bills."""
    statements, invoices, rate = [], [], Decimal("0.1")
    for version, billed in enumerate(runs):
        statement = StatementIssued(
            month="2025-03",
            participant="LONG",
            version=version + 1,
            stage="revision" if version else "final",
            day_versions={},
            lines=(),
            billed=billed,
        )
        sold = supplies(statement, statements, invoices, rate) if by_supply else None
        days = date(2025, 4 + version, 22), date(2025, 4 + version, 29)
        invoices += invoice_for(statement, rate, *days, sold)
        statements.append(statement)
    made = TaxDocument(
        invoice=invoices[-1],
        statement=statements[-1],
        earlier=statements[:-1],
        invoiced=invoices[:-1],
        operator=Party("Example Market Operator Ltd", "80000000001", "1 Example Street\nDarwin"),
        participant=Party(LONG_NAME, "61000000002", "Level 12, 2 Example Street, Darwin NT 0800"),
        operators_account=ACCOUNT,
        participants_account=ACCOUNT.model_copy(update={"account_number": "55555789"}),
        market="Darwin-Katherine",
        simulated=False,
        quantities_mwh={},
    )
    return replace(made, **changes)
