"""Invoices, credit notes and what has been paid on them (Functional Specification 4.7.11)."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from ntem_common.events.settlement import (
    InvoiceIssued,
    InvoiceKind,
    PaymentRecorded,
    StatementIssued,
)
from ntem_common.market.money import ZERO, cents
from ntem_common.values import Value


class Account(Value):
    """An invoice or credit note as it stands."""

    invoice: InvoiceIssued
    payments: tuple[PaymentRecorded, ...]
    outstanding: Decimal
    overdue: bool

    @property
    def participant(self) -> str:
        return self.invoice.participant

    @property
    def owed_to_operator(self) -> Decimal:
        return self.outstanding if self.invoice.kind is InvoiceKind.INVOICE else -self.outstanding


def reference(statement: StatementIssued) -> str:
    """A statement's name, and the number of its invoice."""
    return f"{statement.month}-{statement.participant}-{statement.version}"


def invoice_for(
    statement: StatementIssued, gst_rate: Decimal, issued_on: date, due_on: date
) -> Iterator[InvoiceIssued]:
    """One document for the net of what a statement bills, with GST on that net."""
    if net := sum(statement.billed.values(), ZERO):
        gst = cents(abs(net) * gst_rate)
        yield InvoiceIssued(
            month=statement.month,
            number=reference(statement),
            kind=InvoiceKind.CREDIT_NOTE if net > 0 else InvoiceKind.INVOICE,
            participant=statement.participant,
            statement_version=statement.version,
            issued_on=issued_on,
            due_on=due_on,
            amount=abs(net),
            gst_rate=gst_rate,
            gst=gst,
            total=abs(net) + gst,
        )


def accounts(
    invoices: Iterable[InvoiceIssued], payments: Iterable[PaymentRecorded], today: date
) -> Iterator[Account]:
    by_invoice: dict[str, list[PaymentRecorded]] = {}
    for payment in payments:
        if not payment.withdrawn:
            by_invoice.setdefault(payment.invoice, []).append(payment)
    for invoice in invoices:
        paid = by_invoice.get(invoice.number, [])
        outstanding = cents(invoice.total - sum(payment.amount for payment in paid))
        overdue = outstanding > 0 and today > invoice.due_on
        yield Account(
            invoice=invoice, payments=tuple(paid), outstanding=outstanding, overdue=overdue
        )
