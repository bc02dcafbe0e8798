"""A line of the bank's statement pays an invoice only if it names that one, and nothing is odd.

It is odd if its direction, amount or date is wrong, or if it may repeat a payment entered by hand
or a draw on credit support.
"""

import re
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from decimal import Decimal
from itertools import accumulate

from ntem_common.events.settlement import PaymentRecorded
from ntem_settlement.rules.invoices import Account
from ntem_settlement.rules.payments import payment_faults
from ntem_settlement.rules.sharing import money

FROM_THE_BANK = "BANK-"
"""Begins the reference of a line, and so of its payments."""
LONGEST_NUMBER = 80


class InvoiceNumbers:
    """Finds them in a payer's words. Banks change the case, and drop or replace the hyphens.

    >>> numbers = InvoiceNumbers(["2025-03-RETA-2", "2025-03-RETA-21"])
    >>> numbers.named_in("Credit inv202503 reta/2 thanks"), numbers.named_in("2025-03-RETA-22")
    (['2025-03-RETA-2'], [])
    """

    def __init__(self, numbers: Iterable[str]) -> None:
        self._by_spelling: dict[str, list[str]] = {}
        for number in numbers:
            self._by_spelling.setdefault("".join(_words(number)), []).append(number)

    def named_in(self, text: str) -> list[str]:
        starts = (each.start() for each in re.finditer(r"(?<![0-9])(19|20|21)[0-9]{2}", text))
        spellings = (e for at in starts for e in accumulate(_words(text[at : at + LONGEST_NUMBER])))
        return sorted({number for each in spellings for number in self._by_spelling.get(each, ())})


def _words(text: str) -> list[str]:
    return re.findall("[A-Z0-9]+", text.upper())


def doubts(
    payment: PaymentRecorded,
    received: bool,
    account: Account,
    draws: Collection[Decimal],
    today: date,
) -> Iterator[str]:
    """Why a person should look at a line that names one invoice. `draws` are those made for it."""
    number, invoice = payment.invoice, account.invoice
    if received != (invoice.sign < 0):
        moved, payer = ("received", "the operator") if received else ("paid out", "the participant")
        yield f"It was {moved}, but {number} is for {payer} to pay."
    if payment.paid_on < invoice.issued_on:
        yield f"It is dated before {number} was issued, on {invoice.issued_on}."
    for each in account.payments:
        if each.amount == payment.amount and not each.reference.startswith(FROM_THE_BANK):
            yield f"It may be {each.reference}, which is recorded on {number} for the same amount."
    if payment.amount in draws and payment.paid_on > invoice.due_on:
        yield f"It may be the {money(payment.amount)} of credit support drawn for {number}."
    for fault in payment_faults(payment, account, today):
        yield f"For {number}, it {fault.cause}."
