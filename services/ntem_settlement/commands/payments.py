"""A payment that the operator records, corrects or reverses."""

from collections.abc import Iterator

from ntem_common.errors import Fault, NotFound, Refused, refuse_any
from ntem_common.events import Event
from ntem_common.events.banking import BankLineRead
from ntem_common.events.settlement import PaymentRecorded
from ntem_common.market.money import ZERO
from ntem_common.market.time import in_darwin
from ntem_common.runtime import Context
from ntem_settlement.rules.invoices import Account
from ntem_settlement.rules.payments import payment_doubts, payment_faults
from ntem_settlement.rules.sharing import money
from ntem_settlement.rules.shortfalls import is_in_default
from ntem_settlement.views.accounts import Books


def record_payment(context: Context, payment: PaymentRecorded) -> Iterator[Event]:
    books = Books(context.history, in_darwin(context.now).date())
    earlier = books.payments.get(payment.key)
    if payment == earlier:
        return
    if payment.invoice not in books.invoices:
        raise NotFound(f"there is no invoice {payment.invoice}")
    account = books.account(payment.invoice)
    if payment.withdrawn and earlier is None:
        raise Refused(Fault("reference", f"no payment {payment.reference} is recorded"))
    if not payment.withdrawn:
        refuse_any(payment_faults(payment, account, books.today))
        refuse_any(_beyond_its_line(payment, account, books))
        context.warn(*payment_doubts(payment, account), *_risks(account, books))
        if restored := account.drawn - books.account(payment.invoice, [payment]).drawn:
            context.note(f"This restores {money(restored)} of credit support. Pay it back.")
    yield payment


def _beyond_its_line(payment: PaymentRecorded, account: Account, books: Books) -> Iterator[Fault]:
    """One line of the bank's statement may be shared among invoices, but not counted twice."""
    if line := books.history.latest(BankLineRead, key=payment.reference):
        alike = (each for each in books.payments.values() if each.reference == line.reference)
        used = sum((e.amount for e in alike if not e.withdrawn and e.key != payment.key), ZERO)
        if (line.amount > 0) != (account.invoice.sign < 0):
            yield Fault("invoice", f"is paid in the other direction from {line.reference}")
        elif payment.amount > (left := abs(line.amount) - used):
            yield Fault("amount", f"is more than the {money(left)} left of {line.reference}")


def _risks(note: Account, books: Books) -> Iterator[Fault]:
    """Of paying out before the month's money is in, or to a participant that owes."""
    month = note.invoice.month
    if note.invoice.sign < 0 or not books.shares_shortfalls(month):
        return
    owing = [each for each in books.accounts() if each.invoice.sign < 0 and each.outstanding]
    awaited = (e.outstanding for e in owing if e.invoice.month == month and not e.overdue)
    if dollars := sum(awaited, ZERO):
        cause = f"{money(dollars)} has yet to come in for {month}, and what is paid out now"
        yield Fault("invoice", f"{cause} cannot be withheld if it does not")
    for each in filter(is_in_default, owing):
        if each.participant == note.participant:
            owed = f"{money(each.outstanding)} on {each.invoice.number}"
            yield Fault("invoice", f"{note.participant} is itself overdue, by {owed}")
