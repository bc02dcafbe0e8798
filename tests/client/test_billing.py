"""The client's methods for the month end and the books, against the services."""

from datetime import date

import pytest

from ntem_client import Client
from ntem_common.events.banking import BankAccountRecorded, BankLineSetAside
from ntem_common.events.settlement import PaymentRecorded
from tests.billing.support import EXAMPLE, FINAL, MARCH, OVERDUE, Office, number, pages_of
from tests.support import client


@pytest.mark.slow
def test_from_the_checklist_to_the_journal(tmp_path):
    with Office() as office:
        operator, genb = (
            Client(client(office, *who), attempts=1).billing
            for who in (["market_operator"], ["generator", "GENB"])
        )
        office.record(parameters=[{"name": "final_needs_sign_off", "value": True}])
        office.until(FINAL)
        assert genb.month(MARCH).final_held
        operator.sign_off(operator.checklist(MARCH))
        office.drain()
        assert "Recipient created tax invoice" in pages_of(genb.invoice_pdf(number("GENB")))[0]

        account = {"account_name": "New", "bsb": "000-001", "account_number": "12345"}
        operator.record_bank_account(BankAccountRecorded(participant="GENB", **account))
        assert next(genb.bank_accounts()).account.account_number == "12345"

        office.until(OVERDUE)
        operator.upload_bank_statement(EXAMPLE / "bank" / "1-due-date.csv")
        paid = {"invoice": number("SHOP"), "reference": "R", "paid_on": "2025-05-08"}
        operator.record_payment(PaymentRecorded(amount=4000, **paid))
        office.drain()
        assert genb.defaults(MARCH).withheld[-1].withheld == 4000

        (fee := tmp_path / "fee.csv").write_text("08/05/2025,-10.00,Fee")
        operator.upload_bank_statement(fee)
        (status,) = operator.bank_lines(unmatched=True)
        operator.set_aside(BankLineSetAside(reference=status.line.reference, reason="A fee"))
        assert list(operator.bank_lines(unmatched=True)) == []

        assert next(operator.balances(date(2025, 5, 7))).balance == 80_520
        assert operator.journal_csv(last_day=date(2025, 4, 29)).count(b"\n") == 13
