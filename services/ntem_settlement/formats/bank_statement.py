"""The operator's bank statement, as banks export it to CSV.

A file with no headings is read as date, amount, description and balance.
"""

from collections import Counter
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from hashlib import sha256
from typing import Any
from unicodedata import normalize

from ntem_common.errors import Fault, Refused, located
from ntem_common.events import Span
from ntem_common.events.banking import BankLineRead
from ntem_common.files import Column, Row, read_table
from ntem_common.files.cells import squeezed
from ntem_common.market.money import ZERO, cents
from ntem_settlement.rules.matching import FROM_THE_BANK

MAX_BYTES, MAX_LINES, MAX_CHARACTERS, MAX_DOLLARS = 2 << 20, 2000, 500, 10**12

DATES = ("date", "transaction date", "posting date", "processed date", "value date")
CREDITS = ("credit", "credits", "credit amount", "deposit", "deposits")
DEBITS = ("debit", "debits", "debit amount", "withdrawal", "withdrawals")
WORDS = ("description", "narrative", "narration", "transaction details", "details", "particulars")
REFERENCES = ("reference", "payment reference", "invoice", "invoice number", "memo")
DIRECTIONS = ("dr/cr", "debit/credit", "type", "transaction type")
UNREAD = ("balance", "bank account", "account", "account number", "categories", "category")
COLUMNS = [
    *(Column(name, date) for name in DATES),
    *(Column(name, Decimal) for name in ("amount", *CREDITS, *DEBITS)),
    *(Column(name) for name in (*WORDS, *REFERENCES, *DIRECTIONS, *UNREAD)),
]
WITHOUT_HEADINGS = ("date", "amount", "description", "balance")


def read_bank_statement(name: str, data: bytes, today: date) -> list[BankLineRead]:
    """A line's reference comes from its content, so an export that overlaps another adds nothing.

    Lines that are alike within one file are counted, as two payments.
    """
    past_year = Span(today - timedelta(days=366), today)
    rows = read_table(name, data, COLUMNS, past_year, WITHOUT_HEADINGS)
    if len(rows) > MAX_LINES:
        raise Refused(Fault(name, f"has more than {MAX_LINES:,} lines; export fewer days"))
    if not (lines := list(_lines(rows))):
        raise Refused(Fault(name, "has no line with an amount"))
    if not any(each.description for each in lines):
        headings = ", ".join((*WORDS, *REFERENCES))
        raise Refused(Fault(name, f"has no descriptions, in any column of: {headings}"))
    return lines


def _lines(rows: list[Row]) -> Iterator[BankLineRead]:
    seen = Counter[str]()
    for row in rows:
        with located(row.place):
            amount, days = _amount(row), _cells(row, DATES)
            if not amount:
                continue
            if not days:
                raise Refused(Fault("", f"has no date, in any column of: {', '.join(DATES)}"))
            text = " ".join(" ".join(map(str, _cells(row, (*WORDS, *REFERENCES)))).split())
            seen[content := f"{days[0]} {amount} {squeezed(normalize('NFKC', text))}"] += 1
            digest = sha256(f"{content} {seen[content]}".encode()).hexdigest()
            yield BankLineRead(
                reference=FROM_THE_BANK + digest[:12].upper(),
                place=str(row.place),
                day=days[0],
                amount=amount,
                description=text[:MAX_CHARACTERS],
            )


def _amount(row: Row) -> Decimal:
    """Signed, or in two columns, or beside a column that says which way it went."""
    credits, debits = _cells(row, CREDITS), _cells(row, DEBITS)
    if any(each < 0 for each in credits):
        raise Refused(Fault("", "has a negative credit; give it as a debit"))
    amount: Decimal = sum(credits, ZERO) - sum(map(abs, debits), ZERO)
    if "amount" in row.values:
        said = {each.lower() for each in _cells(row, DIRECTIONS)}
        amount = -abs(row.values["amount"]) if said & {"dr", "debit"} else row.values["amount"]
    elif not credits and not debits and _cells(row, DATES) and "balance" not in row.values:
        raise Refused(Fault("", "has no amount, credit or debit"))
    if abs(amount) > MAX_DOLLARS or amount != cents(amount):
        raise Refused(Fault("", f"{amount} is not an amount in dollars and cents"))
    return cents(amount)


def _cells(row: Row, headings: tuple[str, ...]) -> list[Any]:
    return [row.values[each] for each in headings if each in row.values]
