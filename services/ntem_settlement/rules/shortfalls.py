"""The operator bears no risk of a default (Functional Specification 3.8): `shortfall-sharing`."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ntem_common.events.settlement import CreditSupportLodged
from ntem_common.market.money import ZERO, allocate, cents
from ntem_settlement.rules.invoices import Account
from ntem_settlement.rules.sharing import summed


class Draw(NamedTuple):
    participant: str
    instrument: str
    invoice: str


Draws = Mapping[Draw, Decimal]
"""What each instrument has paid of each invoice, in the order in which they were first drawn."""


def undrawn(support: CreditSupportLodged, draws: Draws) -> Decimal:
    own = (support.participant, support.instrument)
    used = sum((dollars for draw, dollars in draws.items() if draw[:2] == own), ZERO)
    return max(support.amount - used, ZERO)


def drawn_by_invoice(draws: Draws) -> dict[str, Decimal]:
    return summed((draw.invoice, dollars) for draw, dollars in draws.items())


def draws_due(
    accounts: Sequence[Account], support: Iterable[CreditSupportLodged], draws: Draws
) -> Draws:
    """Support is restored by what has since been paid, and then drawn for what is overdue.

    The oldest invoice is met first, from the instrument that ends soonest.
    """
    due, totals = dict(draws), drawn_by_invoice(draws)
    needless = {e.invoice.number: totals.get(e.invoice.number, ZERO) - e.drawn for e in accounts}
    for draw in reversed(due):
        restored = min(due[draw], needless.get(draw.invoice, ZERO))
        if restored:
            due[draw] -= restored
            needless[draw.invoice] -= restored
    instruments = sorted(support, key=lambda each: (each.period.last, each.instrument))
    for account in sorted(filter(is_in_default, accounts), key=lambda each: each.invoice.due_on):
        short = account.outstanding
        for each in (each for each in instruments if each.participant == account.participant):
            if taken := min(short, undrawn(each, due)):
                draw = Draw(each.participant, each.instrument, account.invoice.number)
                due[draw], short = cents(due.get(draw, ZERO) + taken), short - taken
    return due


def is_in_default(account: Account) -> bool:
    return account.overdue and account.invoice.sign < 0


def with_withholding(month: Sequence[Account], today: date) -> list[Account]:
    """One month's accounts, with what it is short withheld from its credit notes.

    A defaulter's own notes bear its shortfall first. A note bears none until the invoices that
    were issued with it have fallen due, or it would release money that has yet to come in.
    """
    short = summed((e.participant, e.outstanding) for e in month if is_in_default(e))
    collected_by = {e.invoice.issued_on: e.invoice.due_on for e in month if e.invoice.sign < 0}
    notes = [
        each
        for each in month
        if each.invoice.sign > 0 and today > collected_by.get(each.invoice.issued_on, date.min)
    ]
    own: dict[str, Decimal] = {}
    for note in notes:
        own[note.invoice.number] = min(short.get(note.participant, ZERO), note.outstanding)
        short[note.participant] = short.get(note.participant, ZERO) - own[note.invoice.number]
    shares = pro_rata(
        sum(short.values(), ZERO),
        weights={e.invoice.number: e.invoice.total - own[e.invoice.number] for e in notes},
        limits={e.invoice.number: e.outstanding - own[e.invoice.number] for e in notes},
    )
    return [
        _withholding(each, own[each.invoice.number] + shares[each.invoice.number])
        if each.invoice.number in shares
        else each
        for each in month
    ]


def _withholding(note: Account, dollars: Decimal) -> Account:
    overdue = note.overdue and note.outstanding > dollars
    return note.model_copy(update={"withheld": cents(dollars), "overdue": overdue})


def pro_rata(
    dollars: Decimal, weights: Mapping[str, Decimal], limits: Mapping[str, Decimal]
) -> dict[str, Decimal]:
    """What would take a share above its limit falls on the others, as far as theirs allow.

    >>> weights = {"A": Decimal(300), "B": Decimal(100)}
    >>> pro_rata(Decimal(80), weights, weights)
    {'A': Decimal('60.00'), 'B': Decimal('20.00')}
    >>> pro_rata(Decimal(80), weights, weights | {"A": Decimal(10)})
    {'A': Decimal('10'), 'B': Decimal('70.00')}
    """
    if dollars >= sum(limits.values()):
        return dict(limits)
    shares = allocate(dollars, weights)
    full = {name: limits[name] for name in shares if shares[name] > limits[name]}
    if not full:
        return shares
    rest = {name: weight for name, weight in weights.items() if name not in full}
    return full | pro_rata(dollars - sum(full.values()), rest, {n: limits[n] for n in rest})
