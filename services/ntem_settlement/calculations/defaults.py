"""What follows when an invoice is not paid: `shortfall-sharing`."""

from collections.abc import Iterator
from datetime import date, time
from typing import Any

from ntem_common.events import Event
from ntem_common.events.banking import CreditSupportDrawn, InvoiceOverdue, PaymentWithheld
from ntem_common.events.settlement import CreditSupportLodged, InvoiceIssued
from ntem_common.market.money import ZERO
from ntem_common.market.time import DAY, at, day_start, in_darwin, trading_day
from ntem_common.runtime import History, Now
from ntem_settlement.rules.invoices import Account
from ntem_settlement.rules.shortfalls import Draws, draws_due
from ntem_settlement.views.accounts import Books


def recover_defaults(history: History, _: date, now: Now) -> Iterator[Event]:
    """Support is drawn, what is still short is withheld, and both are undone as money comes in."""
    books = Books(history, in_darwin(now.time).date())
    months = set(filter(books.shares_shortfalls, {e.month for e in books.invoices.values()}))
    for invoice in books.invoices.values():
        if invoice.month in months and invoice.sign < 0:
            now.set_timer(at(invoice.due_on + DAY, time(0)))
    before = [each for each in books.accounts() if each.invoice.month in months]
    if any(each.overdue for each in before):
        for support in history.timeline(CreditSupportLodged):
            now.set_timer(day_start(support.period.first))
    held = history.in_force(CreditSupportLodged, trading_day(now.time)).values()
    draws = draws_due(before, held, books.draws)
    after = books.accounts(draws)
    yield from _overdue(books, [each for each in after if each.invoice.month in months])
    yield from _drawn(books, draws)
    yield from _withheld(books, after)


def _overdue(books: Books, accounts: list[Account]) -> Iterator[InvoiceOverdue]:
    told = books.history.by_key(InvoiceOverdue)
    for each in accounts:
        invoice, last = each.invoice, told.get(each.invoice.number)
        if invoice.sign < 0 and books.today > invoice.due_on:
            was = (last.unpaid, last.outstanding) if last else (ZERO, ZERO)
            if (each.unpaid, each.outstanding) != was:
                amounts = {"unpaid": each.unpaid, "outstanding": each.outstanding}
                yield InvoiceOverdue(**_about(invoice, books), due_on=invoice.due_on, **amounts)


def _drawn(books: Books, draws: Draws) -> Iterator[CreditSupportDrawn]:
    for draw, dollars in draws.items():
        if change := dollars - books.draws.get(draw, ZERO):
            about = _about(books.invoices[draw.invoice], books)
            yield CreditSupportDrawn(
                **about, instrument=draw.instrument, drawn=dollars, change=change
            )


def _withheld(books: Books, accounts: list[Account]) -> Iterator[PaymentWithheld]:
    told = books.history.by_key(PaymentWithheld)
    for each in accounts:
        last = told.get(each.invoice.number)
        if change := each.withheld - (last.withheld if last else ZERO):
            about = _about(each.invoice, books)
            yield PaymentWithheld(**about, withheld=each.withheld, change=change)


def _about(invoice: InvoiceIssued, books: Books) -> dict[str, Any]:
    whose = {"month": invoice.month, "participant": invoice.participant}
    return {**whose, "invoice": invoice.number, "on": books.today}
