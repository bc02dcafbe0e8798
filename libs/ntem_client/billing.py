"""The month end, invoices' documents, and the operator's books."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

from ntem_client.models import (
    AccountBalance,
    BankAccountChange,
    BankLineStatus,
    DefaultRecords,
    MonthChecklist,
    MonthStatus,
)
from ntem_client.session import Routes, segment
from ntem_common.answers import Receipt
from ntem_common.events.banking import BankAccountRecorded, BankLineSetAside
from ntem_common.events.settlement import PaymentRecorded


class Billing(Routes):
    """A month is written as 2025-03. `settlement.invoices()` lists the invoices themselves."""

    def month(self, month: str) -> MonthStatus:
        """Its timetable, and what its final waits for."""
        return self._session.get(MonthStatus, f"settlement/months/{segment(month)}")

    def invoice_pdf(self, number: str) -> bytes:
        return self._session.download(f"settlement/invoices/{segment(number)}/invoice.pdf")

    def defaults(self, month: str | None = None) -> DefaultRecords:
        """Each change to what is overdue, drawn and withheld."""
        return self._session.get(DefaultRecords, "settlement/defaults", month=month)

    def bank_accounts(self) -> Iterator[BankAccountChange]:
        """Every change to the caller's account and to the operator's, newest first."""
        return self._session.pages(BankAccountChange, "standing/bank-accounts")

    def checklist(self, month: str) -> MonthChecklist:
        """For market bodies."""
        return self._session.get(MonthChecklist, f"settlement/months/{segment(month)}/checklist")

    def sign_off(self, checklist: MonthChecklist, reason: str | None = None) -> Receipt:
        """For the operator, as are the rest. It is refused if a figure has since changed."""
        terms = {"figures_sha256": checklist.figures_sha256, "reason": reason}
        return self._session.post(f"settlement/months/{segment(checklist.month)}/sign-off", terms)

    def record_bank_account(self, account: BankAccountRecorded) -> Receipt:
        return self._session.post("standing/bank-accounts", account)

    def record_payment(self, payment: PaymentRecorded) -> Receipt:
        return self._session.post("settlement/payments", payment)

    def upload_bank_statement(self, file: Path) -> Receipt:
        """The receipt has a warning for each line that is not matched."""
        return self._session.upload(Receipt, "settlement/bank-statements", file)

    def bank_lines(self, unmatched: bool = False) -> Iterator[BankLineStatus]:
        return self._session.pages(BankLineStatus, "settlement/bank-lines", unmatched=unmatched)

    def set_aside(self, line: BankLineSetAside) -> Receipt:
        return self._session.post("settlement/bank-lines/set-aside", line)

    def journal_csv(
        self, first_day: date | None = None, last_day: date | None = None, after: int = 0
    ) -> bytes:
        path = "settlement/journal.csv"
        return self._session.download(path, first_day=first_day, last_day=last_day, after=after)

    def balances(self, day: date | None = None) -> Iterator[AccountBalance]:
        return self._session.pages(AccountBalance, "settlement/balances", day=day)
