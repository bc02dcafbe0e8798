"""GST on each line, on supplies to and by the participant apart: `gst-by-supply`."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from ntem_common.events.settlement import InvoiceIssued, StatementIssued, Supplier, Supply
from ntem_common.market.money import ZERO, cents
from ntem_settlement.rules.sharing import summed

EARLIER_GST = "gst_billed_on_the_net"
"""The line that puts right the cents by which GST on a net total differed from GST by line."""


def supplies(
    statement: StatementIssued,
    earlier: Sequence[StatementIssued],
    invoiced: Sequence[InvoiceIssued],
    gst_rate: Decimal,
) -> tuple[Supply, ...]:
    """What is now due for the month, less what the participant's earlier invoices billed.

    A line is a supply by whoever is paid for it. One that changes sign is taken back from the
    one side and billed to the other.
    """
    before = summed(item for each in earlier for item in each.billed.items())
    now = summed((*before.items(), *statement.billed.items()))
    rate_before = invoiced[-1].gst_rate if invoiced else gst_rate
    found, gst_before = [], ZERO
    for supplier, sign in ((Supplier.OPERATOR, -1), (Supplier.PARTICIPANT, 1)):
        for line in sorted(now):
            was, due = (max(sign * each.get(line, ZERO), ZERO) for each in (before, now))
            gst_before += sign * cents(was * rate_before)
            amount, gst = cents(due - was), cents(due * gst_rate) - cents(was * rate_before)
            if amount or gst:
                sold = {"line": line, "supplier": supplier, "billed_before": cents(was)}
                found.append(Supply(amount=amount, gst=gst, **sold))
    return (*found, *_put_right(gst_before, invoiced))


def is_misbilled(
    statements: Sequence[StatementIssued], invoiced: Sequence[InvoiceIssued], gst_rate: Decimal
) -> bool:
    """Whether the GST due on what a participant was billed is not the GST that it was billed."""
    billed = summed(item for each in statements for item in each.billed.items())
    due = sum((cents(amount * gst_rate) for amount in billed.values()), ZERO)
    return due != sum(each.sign * each.gst for each in invoiced)


def _put_right(gst_by_line: Decimal, invoiced: Sequence[InvoiceIssued]) -> Iterator[Supply]:
    if owed := gst_by_line - sum(each.sign * each.gst for each in invoiced):
        paid = bool(invoiced) and invoiced[0].sign > 0
        supplier, gst = (Supplier.PARTICIPANT, owed) if paid else (Supplier.OPERATOR, -owed)
        yield Supply(line=EARLIER_GST, supplier=supplier, amount=cents(0), gst=gst)
