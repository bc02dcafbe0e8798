"""Invoices, credit notes and what has been paid on them (Functional Specification 4.7.11)."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from decimal import Decimal

from ntem_common.events.settlement import (
    InvoiceIssued,
    InvoiceKind,
    PaymentRecorded,
    StatementIssued,
    Supply,
)
from ntem_common.market.money import ZERO, cents
from ntem_common.values import Added, Value


class Account(Value):
    """An invoice or credit note as it stands."""

    invoice: InvoiceIssued
    payments: tuple[PaymentRecorded, ...]
    outstanding: Decimal
    """What neither payments nor credit support have met."""
    overdue: bool
    drawn: Added[Decimal] = cents(0)
    """Of an invoice: what credit support has paid."""
    withheld: Added[Decimal] = cents(0)
    """Of a credit note: the part of what is outstanding that waits for another's default."""
    reversed_payments: Added[tuple[PaymentRecorded, ...]] = ()

    @property
    def participant(self) -> str:
        return self.invoice.participant

    @property
    def owed_to_operator(self) -> Decimal:
        return -self.invoice.sign * self.outstanding

    @property
    def unpaid(self) -> Decimal:
        """What the payer has not itself paid."""
        return self.outstanding + self.drawn


def reference(statement: StatementIssued) -> str:
    """A statement's name, and the number of its invoice."""
    return f"{statement.month}-{statement.participant}-{statement.version}"


def invoice_for(
    statement: StatementIssued,
    gst_rate: Decimal,
    issued_on: date,
    due_on: date,
    supplies: Sequence[Supply] | None = None,
    pays_on: date | None = None,
) -> Iterator[InvoiceIssued]:
    """One document for the net of what a statement bills. Without `supplies`, GST is on that net.

    A credit note is due on `pays_on`, if the operator pays later than it is paid.
    """
    net = sum(statement.billed.values(), ZERO)
    gst = cents(net * gst_rate if supplies is None else sum(e.sign * e.gst for e in supplies))
    if net or supplies:
        sign = 1 if net + gst > 0 else -1
        yield InvoiceIssued(
            month=statement.month,
            number=reference(statement),
            kind=InvoiceKind.CREDIT_NOTE if sign > 0 else InvoiceKind.INVOICE,
            participant=statement.participant,
            statement_version=statement.version,
            issued_on=issued_on,
            due_on=pays_on if pays_on and sign > 0 else due_on,
            amount=cents(sign * net),
            gst_rate=gst_rate,
            gst=cents(sign * gst),
            total=cents(abs(net + gst)),
            supplies=tuple(supplies or ()),
        )


def accounts(
    invoices: Iterable[InvoiceIssued],
    payments: Iterable[PaymentRecorded],
    today: date,
    drawn: Mapping[str, Decimal] | None = None,
) -> Iterator[Account]:
    """`drawn` is by invoice. Support that a later payment has made needless does not count."""
    by_invoice: dict[str, list[PaymentRecorded]] = {}
    for payment in payments:
        by_invoice.setdefault(payment.invoice, []).append(payment)
    for invoice in invoices:
        recorded = by_invoice.get(invoice.number, [])
        paid = tuple(each for each in recorded if not each.withdrawn)
        unpaid = cents(invoice.total - sum(payment.amount for payment in paid))
        supported = cents(min((drawn or {}).get(invoice.number, ZERO), unpaid))
        yield Account(
            invoice=invoice,
            payments=paid,
            outstanding=unpaid - supported,
            overdue=unpaid > supported and today > invoice.due_on,
            drawn=supported,
            reversed_payments=tuple(each for each in recorded if each.withdrawn),
        )
