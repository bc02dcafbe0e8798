"""SHOP's guarantee is $7,720, and HOST's $1m."""

import csv
import os
from collections import Counter
from decimal import Decimal
from itertools import accumulate
from random import Random

import pytest

from ntem_common.events.banking import CreditSupportDrawn, InvoiceOverdue, PaymentWithheld
from ntem_common.market.time import DAY
from tests.billing.support import DUE, EXAMPLE, OVERDUE, number
from tests.support import assert_replays, ntem, tutorial

pytestmark = pytest.mark.slow


@pytest.fixture
def in_default(office):
    office.until(DUE)
    office.pay("HOST", 52_800)
    office.pay("SHOP", 27_720)
    office.until(OVERDUE)
    return office


def cash_by_day(journal):
    rows, moved = csv.DictReader(journal.splitlines()), Counter()
    for row in (each for each in rows if each["*AccountCode"] == "1100"):
        moved[*reversed(row["*Date"].split("/"))] += Decimal(row["*Amount"])
    return list(accumulate(moved[day] for day in sorted(moved)))


def test_the_tutorial(tmp_path):
    """`docs/tutorials.md` works these figures out."""
    printed = tutorial("default", tmp_path)
    for expected in (
        "GENA-2,credit_note,2025-05-08,79200.00,64200.00,0.00,15000.00,15000.00,no",
        "GENB-2,credit_note,2025-05-08,26400.00,21400.00,0.00,5000.00,5000.00,no",
        "SHOP-2,invoice,2025-05-07,55440.00,27720.00,7720.00,20000.00,0.00,yes",
        "GENA-2,credit_note,2025-05-08,79200.00,79200.00,0.00,0.00,0.00,no",
        "GENB-2,credit_note,2025-05-08,26400.00,26400.00,0.00,0.00,0.00,no",
        "cash,2640.00\nreceivable,0.00\ngst_paid,9600.00\npayable,0.00\nwithheld,0.00\n"
        "gst_collected,-9840.00\nsales,-98400.00\npurchases,96000.00\n",
        "no difference",
    ):
        assert expected in printed
    journal = (tmp_path / "journal.csv").read_text()
    assert cash_by_day(journal) == [52_800, 80_520, 2640, 22_640, 2640]
    assert len(list((tmp_path / "documents").glob("*.pdf"))) == 4


def test_what_a_command_prints_is_utf_8_in_any_locale(tmp_path):
    data, bank = tmp_path / "market", tmp_path / "bank.csv"
    bank.write_text("Date,Description,Amount\n2025-03-31,Zoë,1.00\n", encoding="utf-8")
    assert ntem("run", EXAMPLE, "--data", data, cwd=tmp_path).returncode == 0
    plain = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    done = ntem("books", "import", bank, "--data", data, env=plain, encoding="utf-8")
    assert ",2025-03-31,1.00,Zoë," in done.stdout, done.stderr


def test_each_party_is_told_its_own_part_and_nobody_who_defaulted(in_default):
    shop, genb = (in_default.get("defaults", name) for name in ("SHOP", "GENB"))
    assert [(e["unpaid"], e["outstanding"]) for e in shop["overdue"]] == [("27720.00", "20000.00")]
    assert [(e["instrument"], e["drawn"]) for e in shop["drawn"]] == [("GUARANTEE", "7720.00")]
    assert [each["withheld"] for each in genb["withheld"]] == ["5000.00"]
    assert "SHOP" not in str(genb) + str(in_default.get("invoices", "GENB"))
    (status,) = in_default.get("prudentials", "SHOP")
    assert (status["position"]["unpaid"], status["position"]["credit_support"]) == (
        "20000.00",
        "0.00",
    )


def test_what_is_withheld_cannot_be_paid_out_until_it_is_recovered(in_default):
    refusal = in_default.pay("GENB", "21400.01").json()["detail"]
    assert "$21,400.00 that is payable while $5,000.00 is withheld" in refusal
    assert in_default.pay("GENB", 21_400).json()["warnings"] == []
    in_default.pay("SHOP", 8000, "P2")
    assert in_default.figures("withheld") == {"GENA-2": "9000.00", "GENB-2": "3000.00"}
    more = {"participant": "SHOP", "instrument": "CASH", "amount": 50_000}
    in_default.post("credit-support", **more)
    assert in_default.figures("withheld") == {}
    assert in_default.figures("drawn") == {"SHOP-2": "19720.00"}
    assert_replays(in_default)


def test_a_receipt_that_is_recorded_late_restores_the_support(office):
    office.until(OVERDUE)
    assert office.figures("drawn") == {"HOST-2": "52800.00", "SHOP-2": "7720.00"}
    receipt = office.pay("HOST", 52_800, paid_on="2025-05-07").json()
    assert "restores $52,800.00 of credit support" in receipt["notes"][-1]
    assert office.figures("drawn") == {"SHOP-2": "7720.00"}
    assert office.events(InvoiceOverdue)[-1].unpaid == 0
    assert office.balances()["cash"] == "60520.00"


def test_a_payment_that_is_reversed_is_a_default_again(in_default):
    in_default.pay("SHOP", 20_000, "MISTAKE")
    assert in_default.figures("withheld") == {}
    in_default.pay("SHOP", 20_000, "MISTAKE", withdrawn=True)
    assert in_default.figures("withheld") == {"GENA-2": "15000.00", "GENB-2": "5000.00"}
    (account,) = in_default.get("invoices", "SHOP")
    assert [each["reference"] for each in account["reversed_payments"]] == ["MISTAKE"]
    journal = in_default.call("GET", "journal.csv").text
    assert f"Reversal of receipt MISTAKE on {number('SHOP')},08/05/2025,SHOP,1100" in journal
    assert in_default.balances()["cash"] == "88240.00"


def test_paying_out_before_the_money_is_in_gets_a_warning(office):
    (warning,) = office.pay("GENB", 26_400).json()["warnings"]
    assert warning["cause"].startswith("$108,240.00 has yet to come in for 2025-03")


def test_without_the_amendment_nothing_follows(drafted):
    off = {"name": "shortfall-sharing", "value": False, "first_day": "2025-03-31"}
    drafted.record(parameters=[off])
    drafted.until("2025-06-01T00:00")
    assert {each["invoice"]["due_on"] for each in drafted.get("invoices")} == {"2025-05-07"}
    assert len(drafted.figures("overdue")) == 4
    assert not any(map(drafted.events, (InvoiceOverdue, CreditSupportDrawn, PaymentWithheld)))


@pytest.mark.parametrize("seed", range(4))
def test_an_operator_that_pays_all_that_is_payable_is_never_out_of_pocket(office, seed):
    """Over a final and a revision, whoever pays, however much and however late."""
    random = Random(seed)
    for step in range(24):
        office.advance_to(office.now() + random.randint(1, 3) * DAY)
        office.drain()
        if step == 6:
            office.restate_shop(random.choice(["1.01", "1.2"]))
            office.post("months/2025-03/statements")
        for account in office.get("invoices"):
            invoice, owed = account["invoice"], Decimal(account["outstanding"])
            if invoice["kind"] == "invoice":
                share = 1 if step >= 20 else random.choice([0, 0, 0, Decimal("0.3")])
                amount = round(owed * share, 2)
            else:
                due = invoice["due_on"] <= str(office.now().date())
                amount = (owed - Decimal(account["withheld"])) * due
            if amount:
                paid = office.pay("", str(amount), f"P{step}", invoice=invoice["number"])
                assert paid.status_code == 200, paid.text
                assert Decimal(office.balances()["cash"]) >= 0
    balances = {name: Decimal(each) for name, each in office.balances().items()}
    (residue,) = office.get("months/2025-03/statements/MO")["lines"]
    assert office.figures("outstanding") == {}
    assert balances["cash"] == Decimal(residue["amount"]) * Decimal("1.1")
    assert_replays(office)


def test_an_unmet_margin_call_bars_a_contract_that_raises_exposure(drafted):
    """SHOP has a call. GENA has none."""
    path, dated = "/v1/standing/contracts", {"kind": "fixed", "first_day": "2025-06-01"}
    buys = {"contract": "BUY", "seller": "GENA", "buyer": "SHOP", "mw": 5} | dated
    sells = {"contract": "SELL", "seller": "SHOP", "buyer": "GENA", "mw": 5} | dated
    assert [drafted.post(path, who, **buys).status_code for who in ("SHOP", "GENA")] == [200, 200]
    for terms in (sells, buys | {"mw": 1}):
        assert drafted.post(path, "GENA", **terms).status_code == 200
        assert "margin call" in drafted.post(path, "SHOP", **terms).json()["detail"]
    capacity = {"contract": "C", "seller": "GENA", "buyer": "SHOP", "unit": "A1", "mw": 2}
    capacity |= {"first_day": "2025-06-01"}
    for who in ("SHOP", "GENA"):
        assert drafted.post("/v1/capacity/contracts", who, **capacity).status_code == 200
    refusal = drafted.post("/v1/capacity/contracts", "SHOP", **capacity | {"mw": 1})
    assert "margin call" in refusal.json()["detail"]

    deposit = {"participant": "SHOP", "instrument": "CASH", "amount": 10**6}
    drafted.post("credit-support", **deposit)
    more = sells | {"contract": "MORE"}
    assert [drafted.post(path, "SHOP", **each).status_code for each in (sells, more)] == [200, 200]
    drafted.post("credit-support", **deposit, withdrawn=True)
    refusal = drafted.post(path, "GENA", **more).json()["detail"]
    assert "cannot be confirmed at present" in refusal
    assert "margin" not in refusal
