"""Bank accounts, and what moves or fails to move through the operator's."""

import re
from datetime import date
from decimal import Decimal
from typing import Annotated

from pydantic import AfterValidator, StringConstraints

from ntem_common.events.base import Event, Topic
from ntem_common.events.settlement import MonthEvent
from ntem_common.values import TEXT, Code, Day, Text, Wording


def _bsb(text: str) -> str:
    if not (parts := re.fullmatch("([0-9]{3})[- ]?([0-9]{3})", text.strip())):
        raise ValueError("a BSB has six digits, such as 012-345; a spreadsheet drops a leading 0")
    return f"{parts[1]}-{parts[2]}"


def _account_number(text: str) -> str:
    if not re.fullmatch("[0-9]{5,10}", digits := re.sub("[ -]", "", text)):
        raise ValueError("an account number has five to ten digits")
    return digits


class BankAccountRecorded(Event):
    """Where a participant is paid or, for `MO`, where the operator is. It applies at once.

    It is kept with the credentials, so that no evidence bundle holds it.
    """

    topic = Topic.CREDENTIALS
    participant: Code
    account_name: Annotated[
        str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200, pattern=TEXT)
    ]
    bsb: Annotated[str, AfterValidator(_bsb)]
    account_number: Annotated[str, AfterValidator(_account_number)]

    @property
    def key(self) -> str:
        return self.participant


class BankLineRead(Event):
    """A line of the operator's bank statement. A payment that it makes bears its reference."""

    topic = Topic.SETTLEMENT
    reference: str
    place: str
    """The file and line in which it was first read."""
    day: Day
    amount: Decimal
    """Positive if it was received."""
    description: str
    unmatched_because: Wording[str | None] = None

    @property
    def key(self) -> str:
        return self.reference


class BankLineSetAside(Event):
    """The operator finds that what is left of a line pays no invoice, as with a bank fee."""

    topic = Topic.SETTLEMENT
    reference: Code
    reason: Text

    @property
    def key(self) -> str:
        return self.reference


class InvoiceStanding(MonthEvent):
    """What has become of an invoice or credit note under `shortfall-sharing`."""

    invoice: str
    participant: str
    on: date

    @property
    def key(self) -> str:
        return self.invoice


class InvoiceOverdue(InvoiceStanding):
    """A participant has not paid in time. It is recorded again whenever an amount changes."""

    topic = Topic.SETTLEMENT
    due_on: date
    unpaid: Decimal
    """By the participant itself."""
    outstanding: Decimal
    """After its credit support. At zero, the invoice is no longer overdue."""


class CreditSupportDrawn(InvoiceStanding):
    """An instrument pays an overdue invoice, or is restored once the participant has paid."""

    topic = Topic.SETTLEMENT
    instrument: str
    drawn: Decimal
    """In all, from this instrument for this invoice."""
    change: Decimal
    """Negative if it is restored."""

    @property
    def key(self) -> str:
        return f"{self.invoice}/{self.instrument}"


class PaymentWithheld(InvoiceStanding):
    """Part of a credit note waits for what the month is short. It never names who defaulted."""

    topic = Topic.SETTLEMENT
    withheld: Decimal
    """In all. At zero, the whole note is payable."""
    change: Decimal
    """Negative if it is released."""
