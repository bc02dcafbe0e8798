"""What a payment must be to count, and what in one looks like a slip."""

from collections.abc import Iterator
from datetime import date

from ntem_common.errors import Fault
from ntem_common.events.settlement import PaymentRecorded
from ntem_settlement.rules.invoices import Account
from ntem_settlement.rules.sharing import money

WITHHOLDING = "amendment shortfall-sharing"


def payment_faults(payment: PaymentRecorded, account: Account, today: date) -> Iterator[Fault]:
    """A late payer may pay what its support has paid for it, which restores the support."""
    replaced = sum(each.amount for each in account.payments if each.key == payment.key)
    room = account.unpaid + replaced
    if payment.amount > room:
        what = "outstanding or drawn from credit support" if account.drawn else "outstanding"
        yield Fault("amount", f"is more than the {money(room)} {what}")
    elif payment.amount > room - account.withheld:
        payable, withheld = money(room - account.withheld), money(account.withheld)
        cause = f"is more than the {payable} that is payable while {withheld} is withheld"
        yield Fault("amount", cause, WITHHOLDING)
    elif payment.paid_on > today:
        yield Fault("paid_on", f"is after today, {today}")


def payment_doubts(payment: PaymentRecorded, account: Account) -> Iterator[Fault]:
    if payment.paid_on < account.invoice.issued_on:
        yield Fault(
            "paid_on", f"is before {payment.invoice} was issued, on {account.invoice.issued_on}"
        )
    for each in account.payments:
        was = f"{money(each.amount)} paid on {each.paid_on}"
        if each.reference == payment.reference:
            cause = f"{each.reference} was {was}, which no longer counts"
            yield Fault("reference", f"{cause}. A second payment needs a reference of its own")
        elif (each.amount, each.paid_on) == (payment.amount, payment.paid_on):
            yield Fault("reference", f"{was} is already recorded as {each.reference}; both count")
