"""The sentences of an invoice's document."""

from collections.abc import Iterator
from datetime import date

from ntem_common.events.settlement import Supplier, Supply
from ntem_common.market.abns import spaced
from ntem_settlement.rules.sharing import money, plain
from ntem_settlement.rules.tax_documents import Party, Section, TaxDocument

SIMULATED = "SIMULATED MARKET: this document is not for payment or for tax"
DIGITS_SHOWN = 3


def long_date(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def period(document: TaxDocument) -> str:
    return f"{document.invoice.span.first:%B %Y}"


def particulars(party: Party) -> list[str]:
    abn = f"ABN {spaced(party.abn)}" if party.abn else "No ABN is recorded"
    return [abn, *(party.address or "").splitlines()]


def defect(document: TaxDocument) -> str:
    kinds = "a tax invoice or an adjustment note" if document.is_revision else "a tax invoice"
    return f"This is not {kinds}: {'; and '.join(document.defects)}."


def reasons(document: TaxDocument) -> Iterator[str]:
    """For a revision: what it adjusts, and why."""
    earlier = [f"{each.number} of {long_date(each.issued_on)}" for each in document.invoiced]
    follows = f" It bills the difference from {', '.join(earlier)}." if earlier else ""
    yield (
        f"Reason for the adjustment: {period(document)} was settled again, on corrected data or"
        f" restated rules, and its amounts have changed.{follows}"
    )
    yield from map(str, document.statement.restatements)


def heading(document: TaxDocument, section: Section) -> str:
    whose = "by" if section.supplier is Supplier.PARTICIPANT else "to"
    what = "Supplies" if document.defects else f"{section.title}: supplies"
    return f"{what} {whose} {document.invoice.participant}"


def roles(document: TaxDocument, section: Section) -> str:
    supplier, recipient = document.operator.name, document.participant.name
    if section.supplier is Supplier.PARTICIPANT:
        supplier, recipient = recipient, supplier
    rate = plain(document.invoice.gst_rate * 100)
    return (
        f"Supplier: {supplier}. Recipient: {recipient}. Each line is a taxable supply in full, with"
        f" GST at {rate}%. The GST is payable by the supplier."
    )


def description(document: TaxDocument, supply: Supply) -> str:
    name = supply.line.replace("_", " ").capitalize().replace("Gst", "GST")
    quantity = document.quantities_mwh.get(supply.line)
    stands = quantity is not None and supply.billed_before + supply.amount
    return f"{name}: {quantity:,f} MWh net for the month" if stands else name


def effect(section: Section) -> str:
    price, gst = (
        f"{'rises' if each > 0 else 'falls'} by {money(abs(each))}" if each else "is unchanged"
        for each in (section.amount + section.gst, section.gst)
    )
    return f"The price, with GST, {price}. The GST payable {gst}."


def how_to_pay(document: TaxDocument) -> Iterator[str]:
    """Market bodies may read any invoice, so a participant's account is not given in full."""
    invoice, payee = document.invoice, document.participants_account
    if not invoice.total:
        yield "The supplies in each direction cancel out, so nothing is to be paid."
    elif invoice.sign > 0:
        where = f"the account ending in {payee.account_number[-DIGITS_SHOWN:]}" if payee else None
        yield f"Do not pay. The operator pays this amount by {long_date(invoice.due_on)}."
        yield f"It goes to {where}." if where else "It has no account for you: please give it one."
    elif account := document.operators_account:
        yield f"Pay by {long_date(invoice.due_on)}, with the reference {invoice.number}, to:"
        yield f"{account.account_name}, BSB {account.bsb}, account {account.account_number}"
    else:
        yield f"Pay by {long_date(invoice.due_on)}, with the reference {invoice.number}."
        yield "Ask the operator for its bank details."


AGREEMENT = (
    "The recipient issues the tax invoices and adjustment notes for supplies by the participant,"
    " under its written agreement with the supplier. The supplier does not issue them. Each must be"
    " registered for GST, and must tell the other if it ceases to be."
)
