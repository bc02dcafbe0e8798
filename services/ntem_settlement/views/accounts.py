"""What is due, paid, drawn and withheld on each invoice, and the journal of it all."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property

from ntem_common.events import Event, Span, banking
from ntem_common.events.settlement import InvoiceIssued, PaymentRecorded, month_span
from ntem_common.market.money import ZERO
from ntem_common.market.time import DAY, trading_day
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.settlement import BookAccount, SettlementParameters
from ntem_common.runtime import History, Recorded
from ntem_common.runtime.views import register_on
from ntem_common.values import Value
from ntem_settlement.rules import journal
from ntem_settlement.rules.invoices import Account, accounts
from ntem_settlement.rules.sharing import summed
from ntem_settlement.rules.shortfalls import Draw, Draws, drawn_by_invoice, with_withholding


@dataclass(frozen=True)
class Books:
    history: History
    today: date

    @cached_property
    def invoices(self) -> dict[str, InvoiceIssued]:
        return {each.number: each for each in self.history.all(InvoiceIssued)}

    @cached_property
    def payments(self) -> dict[str, PaymentRecorded]:
        return self.history.by_key(PaymentRecorded)

    @cached_property
    def draws(self) -> Draws:
        drawn = self.history.all(banking.CreditSupportDrawn)
        return {Draw(each.participant, each.instrument, each.invoice): each.drawn for each in drawn}

    def shares_shortfalls(self, month: str) -> bool:
        first = month_span(month).first
        return Amendment.SHORTFALL_SHARING in register_on(self.history, first).amendments

    def accounts(self, draws: Draws | None = None) -> list[Account]:
        """Oldest first. With `draws`, as they would be after those."""
        drawn = drawn_by_invoice(self.draws if draws is None else draws)
        plain = list(accounts(self.invoices.values(), self.payments.values(), self.today, drawn))
        found = {each.invoice.number: each for each in plain}
        for month in {each.invoice.month for each in plain if each.overdue}:
            found |= self._shared(month, [e for e in plain if e.invoice.month == month])
        return list(found.values())

    def account(self, number: str, further: Iterable[PaymentRecorded] = ()) -> Account:
        """As it would be after some further payments."""
        month = self.invoices[number].month
        invoices = self.history.all(InvoiceIssued, month_span(month))
        payments = self.payments | {each.key: each for each in further}
        plain = accounts(invoices, payments.values(), self.today, drawn_by_invoice(self.draws))
        return self._shared(month, list(plain))[number]

    def _shared(self, month: str, plain: list[Account]) -> dict[str, Account]:
        shared = with_withholding(plain, self.today) if self.shares_shortfalls(month) else plain
        return {each.invoice.number: each for each in shared}


def journal_of(history: History) -> Iterator[journal.JournalEntry]:
    """In the order in which it was recorded."""
    kinds = (InvoiceIssued, PaymentRecorded, banking.CreditSupportDrawn, banking.PaymentWithheld)
    recorded: list[Recorded[Event]] = [each for kind in kinds for each in history.recorded(kind)]
    invoices: dict[str, InvoiceIssued] = {}
    payments: dict[str, PaymentRecorded] = {}
    for each in sorted(recorded, key=lambda each: each.seq):
        match event := each.event:
            case InvoiceIssued():
                invoices[event.number] = event
                yield journal.invoiced(each.seq, event)
            case PaymentRecorded():
                replaced, payments[event.key] = payments.get(event.key), event
                yield from journal.paid(each.seq, invoices[event.invoice], event, replaced)
            case banking.CreditSupportDrawn():
                yield journal.drawn(each.seq, event)
            case banking.PaymentWithheld():
                yield journal.withheld(each.seq, event)


def journal_between(
    history: History, first_day: date | None = None, last_day: date | None = None, after: int = 0
) -> Iterator[journal.JournalEntry]:
    days = Span(first_day or date.min, last_day or date.max)
    return (each for each in journal_of(history) if days.covers(each.day) and each.number > after)


def journal_codes(history: History, now: datetime) -> dict[BookAccount, str]:
    """The operator's own, where it has any. An undated change starts tomorrow, and serves now."""
    register = register_on(history, trading_day(now) + DAY)
    return journal.CODES | register.parameters(SettlementParameters).journal_codes


class BankLineStatus(Value):
    line: banking.BankLineRead
    invoices: tuple[str, ...]
    """Those on which a payment bears its reference."""
    unmatched: Decimal
    """What is left of it, without its sign. Nothing is, once it has been set aside."""
    because: str | None
    set_aside_because: str | None


def bank_lines(history: History) -> dict[str, BankLineStatus]:
    """By reference, oldest first. A line whose payment is reversed is unmatched again."""
    payments = [each for each in history.by_key(PaymentRecorded).values() if not each.withdrawn]
    used = summed((each.reference, each.amount) for each in payments)
    invoices: dict[str, list[str]] = {}
    for each in payments:
        invoices.setdefault(each.reference, []).append(each.invoice)
    aside, found = history.by_key(banking.BankLineSetAside), {}
    for line in history.all(banking.BankLineRead):
        left = ZERO if line.key in aside else abs(line.amount) - used.get(line.key, ZERO)
        because = line.unmatched_because or "Its payment was reversed or changed."
        found[line.key] = BankLineStatus(
            line=line,
            invoices=tuple(invoices.get(line.key, ())),
            unmatched=left,
            because=because if left else None,
            set_aside_because=aside[line.key].reason if line.key in aside else None,
        )
    return found
