"""Payments from the bank's statement. What does not match is kept for the operator to decide."""

from collections.abc import Iterator

from ntem_common.errors import Fault, NotFound
from ntem_common.events import Event
from ntem_common.events.banking import BankLineRead, BankLineSetAside
from ntem_common.events.settlement import PaymentRecorded
from ntem_common.market.time import in_darwin
from ntem_common.runtime import Context
from ntem_common.values import Value
from ntem_settlement.rules.matching import InvoiceNumbers, doubts
from ntem_settlement.rules.sharing import money
from ntem_settlement.views.accounts import Books, bank_lines


class BankStatement(Value):
    lines: tuple[BankLineRead, ...]


def record_bank_statement(context: Context, statement: BankStatement) -> Iterator[Event]:
    """Receipts are matched first, since one may release a payment that the same file makes."""
    books, known = (
        Books(context.history, in_darwin(context.now).date()),
        bank_lines(context.history),
    )
    new = [line for line in statement.lines if line.key not in known]
    numbers, payments = InvoiceNumbers(books.invoices), list[PaymentRecorded]()
    for line in sorted(new, key=lambda each: (each.amount < 0, each.day)):
        match _matched(line, numbers.named_in(line.description), books, payments):
            case PaymentRecorded() as payment:
                payments.append(payment)
                yield from (line, payment)
            case str(why):
                context.warn(Fault(line.place, f"{money(line.amount)} is not matched. {why}"))
                yield line.model_copy(update={"unmatched_because": why})
    days = sorted(line.day for line in statement.lines)
    context.note(
        f"Lines dated {days[0]} to {days[-1]}: {len(payments)} matched,"
        f" {len(new) - len(payments)} not matched, {len(days) - len(new)} read before."
    )


def _matched(
    line: BankLineRead, named: list[str], books: Books, payments: list[PaymentRecorded]
) -> PaymentRecorded | str:
    """Its payment, or why it makes none."""
    if len(named) != 1:
        return (
            f"It names several invoices: {', '.join(named)}." if named else "It names no invoice."
        )
    (number,) = named
    payment = PaymentRecorded(
        invoice=number, reference=line.reference, amount=abs(line.amount), paid_on=line.day
    )
    account = books.account(number, payments)
    draws = {account.drawn, *(each for d, each in books.draws.items() if d.invoice == number)}
    return " ".join(doubts(payment, line.amount > 0, account, draws, books.today)) or payment


def set_bank_line_aside(context: Context, aside: BankLineSetAside) -> Iterator[Event]:
    status = bank_lines(context.history).get(aside.reference)
    if status is None:
        raise NotFound(f"no line of a bank statement has the reference {aside.reference}")
    if status.unmatched or status.set_aside_because not in (None, aside.reason):
        yield aside
