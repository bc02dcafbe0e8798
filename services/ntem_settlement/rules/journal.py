"""The operator's books, by double entry. A debit is positive, and each entry sums to zero.

A supply to a participant debits `receivable`, and credits `sales` and `gst_collected`. One by a
participant debits `purchases` and `gst_paid`, and credits `payable`. A receipt, or credit support
drawn, debits `cash` and credits `receivable`. A payment out debits `payable` and credits `cash`,
and an amount withheld debits `payable` and credits `withheld`.
"""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from ntem_common.events.banking import CreditSupportDrawn, PaymentWithheld
from ntem_common.events.settlement import InvoiceIssued, PaymentRecorded, Supplier
from ntem_common.market.money import ZERO, cents
from ntem_common.parameters.settlement import BookAccount
from ntem_common.values import Value
from ntem_settlement.rules.sharing import summed

CODES = {
    BookAccount.CASH: "1100",
    BookAccount.RECEIVABLE: "1200",
    BookAccount.GST_PAID: "1300",
    BookAccount.PAYABLE: "2100",
    BookAccount.WITHHELD: "2200",
    BookAccount.GST_COLLECTED: "2300",
    BookAccount.SALES: "4100",
    BookAccount.PURCHASES: "5100",
}
SUPPLIES = {
    Supplier.OPERATOR: (BookAccount.SALES, BookAccount.GST_COLLECTED),
    Supplier.PARTICIPANT: (BookAccount.PURCHASES, BookAccount.GST_PAID),
}


class Posting(Value):
    account: BookAccount
    amount: Decimal
    detail: str


class JournalEntry(Value):
    number: int
    """Its event's place in the log. An entry never changes: a correction is a later one."""
    day: date
    narration: str
    postings: tuple[Posting, ...]


def invoiced(number: int, invoice: InvoiceIssued) -> JournalEntry:
    party, sign = invoice.participant, invoice.sign
    lines = [(e.supplier, e.line, e.sign * e.amount, e.sign * e.gst) for e in invoice.supplies]
    supplier = Supplier.PARTICIPANT if sign > 0 else Supplier.OPERATOR
    net = (supplier, "net of all lines", sign * invoice.amount, sign * invoice.gst)
    postings = [(_owed(invoice), -sign * invoice.total, party)]
    for supplier, line, amount, gst in lines or [net]:
        trade, tax = SUPPLIES[supplier]
        what = line.replace("_", " ")
        postings += [(trade, amount, f"{party}, {what}"), (tax, gst, f"{party}, GST on {what}")]
    kind = invoice.kind.replace("_", " ").capitalize()
    return _entry(number, invoice.issued_on, f"{kind} {invoice.number}", postings)


def paid(
    number: int, invoice: InvoiceIssued, payment: PaymentRecorded, replaced: PaymentRecorded | None
) -> Iterator[JournalEntry]:
    """A record that is corrected or withdrawn is reversed, on the day that it gave."""
    what = "Payment" if invoice.sign > 0 else "Receipt"
    for each, sign, label in ((replaced, -1, f"Reversal of {what.lower()}"), (payment, 1, what)):
        if each and not each.withdrawn:
            received = -sign * invoice.sign * each.amount
            moved = _moved(received, BookAccount.CASH, _owed(invoice), invoice.participant)
            yield _entry(number, each.paid_on, f"{label} {each.reference} on {each.invoice}", moved)


def drawn(number: int, draw: CreditSupportDrawn) -> JournalEntry:
    verb = "drawn" if draw.change > 0 else "restored"
    moved = _moved(draw.change, BookAccount.CASH, BookAccount.RECEIVABLE, draw.participant)
    return _entry(number, draw.on, f"Support {draw.instrument} {verb} for {draw.invoice}", moved)


def withheld(number: int, change: PaymentWithheld) -> JournalEntry:
    verb = "Withheld from" if change.change > 0 else "Released to"
    moved = _moved(change.change, BookAccount.PAYABLE, BookAccount.WITHHELD, change.participant)
    return _entry(number, change.on, f"{verb} {change.invoice}", moved)


def balances(entries: Iterable[JournalEntry]) -> dict[BookAccount, Decimal]:
    totals = summed((e.account, e.amount) for entry in entries for e in entry.postings)
    return {account: cents(totals.get(account, ZERO)) for account in BookAccount}


Line = tuple[BookAccount, Decimal, str]


def _owed(invoice: InvoiceIssued) -> BookAccount:
    return BookAccount.PAYABLE if invoice.sign > 0 else BookAccount.RECEIVABLE


def _moved(dollars: Decimal, debit: BookAccount, credit: BookAccount, party: str) -> list[Line]:
    return [(debit, dollars, party), (credit, -dollars, party)]


def _entry(number: int, day: date, narration: str, lines: Iterable[Line]) -> JournalEntry:
    postings = tuple(
        Posting(account=account, amount=cents(amount), detail=detail)
        for account, amount, detail in lines
        if amount
    )
    if sum(each.amount for each in postings):
        raise ArithmeticError(f"the journal's entry for {narration} does not balance")
    return JournalEntry(number=number, day=day, narration=narration, postings=postings)
