import csv
import io
from collections import Counter
from datetime import date
from decimal import Decimal
from zipfile import ZipFile

import pytest

from ntem_common.errors import Refused
from ntem_settlement.formats.bank_statement import read_bank_statement
from tests.billing.support import DUE, OVERDUE, number

HEADER = "Date,Description,Amount\n"
slow = pytest.mark.slow


def read(text):
    lines = read_bank_statement("bank.csv", text.encode(), date(2025, 5, 30))
    return [(str(each.day), str(each.amount), each.description) for each in lines]


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "06/05/2025,IN,1200.50\n20/05/2025,OUT,-30",
        '06/05/2025,"+1200.50","IN","+9000.00"\n20/05/2025,"-30.00","OUT","+8970.00"',
        "Bank Account,Date,Narrative,Debit Amount,Credit Amount,Balance,Categories,Serial\n"
        "1,06/05/2025,IN,,1200.50,5,DEP,\n1,20/05/2025,OUT,30.00,,5,PAYMENT,",
        "Date,Amount,Transaction Type,Transaction Details\n"
        '06 May 25,"$1,200.50",CREDIT,IN\n20 May 25,30.00,DEBIT,OUT',
        "Statement of account\nDate;Details;Debit;Credit;Balance\n"
        "2025-05-01;Opening balance;;;7,00\n"
        "2025-05-06;IN;;1.200,50;\n2025-05-20;OUT;-30,00;;",
    ],
)
def test_the_layouts_of_a_statement(text):
    assert read(text) == [("2025-05-06", "1200.50", "IN"), ("2025-05-20", "-30.00", "OUT")]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (HEADER + "06/05/2025,IN,ten", "bank.csv, line 2, amount: 'ten' is not a number"),
        (HEADER + "06/05/2025,IN,1.005", "bank.csv, line 2: 1.005 is not an amount in dollars"),
        (HEADER + "06/05/2025,IN,1e30", "bank.csv, line 2: 1E.30 is not an amount in dollars"),
        (HEADER + ",IN,5", "bank.csv, line 2: has no date"),
        (HEADER + "06/05/2025,IN,", "bank.csv, line 2: has no amount"),
        (HEADER + "05/07/2025,IN,5", "bank.csv, line 2: '05/07/2025' is ambiguous"),
        (HEADER, "bank.csv: has no line with an amount"),
        ("Date,Payee,Amount\n06/05/2025,IN,5", "bank.csv: has no descriptions"),
        ("who,what\nA,B", "bank.csv: has no header row"),
    ],
)
def test_a_statement_that_cannot_be_read_is_refused(text, fault):
    with pytest.raises(Refused, match=fault):
        read(text)


def unmatched(office):
    lines = office.get("bank-lines?unmatched=true")
    return {each["line"]["description"]: each["because"] for each in lines}


@slow
def test_what_does_not_match_is_listed_with_the_reason(office):
    office.until(DUE)
    office.pay("HOST", 800, "BY-HAND")
    doubtful = {
        "06/05/2025,SHOPFRONT,55440": "names no invoice",
        "06/05/2025,2025-03-SHOP-21,5": "names no invoice",
        "06/05/2025,2025-03-SHOP-2 2025-03-HOST-2,9": "names several invoices",
        "06/05/2025,REFUND 2025-03-SHOP-2,-5": "It was paid out, but",
        "28/04/2025,EARLY 2025-03-SHOP-2,5": "dated before 2025-03-SHOP-2 was issued",
        "20/05/2025,AHEAD 2025-03-SHOP-2,5": "after today",
        "06/05/2025,OVER 2025-03-SHOP-2,55440.01": "more than the $55,440.00 outstanding",
        "06/05/2025,AGAIN 2025-03-HOST-2,800": "It may be BY-HAND",
    }
    receipt = office.upload(HEADER + "\n".join([*doubtful, "07/05/2025,host 202503host2,52000"]))
    assert "1 matched, 8 not matched, 0 read before" in receipt.json()["notes"][-1]
    assert "bank.csv, line 2" in [each["place"] for each in receipt.json()["warnings"]]
    reasons = unmatched(office)
    for line, reason in doubtful.items():
        assert reason in reasons[line.split(",")[1]]
    assert office.figures("outstanding").keys() == {"GENA-2", "GENB-2", "SHOP-2"}
    assert office.figures("outstanding")["SHOP-2"] == "55440.00"


@slow
def test_an_overlapping_export_adds_only_what_is_new(office):
    office.until(DUE)
    line = "06/05/2025,2025-03-SHOP-2,100\n"
    office.upload(HEADER + line)
    assert office.upload(HEADER + line, "again.csv").json()["events"] == []
    office.upload(HEADER + line * 2)
    assert office.figures("outstanding")["SHOP-2"] == "55240.00"
    first, _ = (each["line"]["reference"] for each in office.get("bank-lines"))
    office.pay("SHOP", 100, first, withdrawn=True)
    office.upload(HEADER + line * 2)
    assert office.figures("outstanding")["SHOP-2"] == "55340.00"
    assert unmatched(office) == {"2025-03-SHOP-2": "Its payment was reversed or changed."}


@slow
def test_the_operator_shares_a_line_among_invoices_or_sets_it_aside(office):
    office.upload(HEADER + "29/04/2025,GROUP,1000\n29/04/2025,FEE,-10")
    group, fee = (each["line"]["reference"] for each in office.get("bank-lines"))
    assert office.pay("HOST", 600, group).status_code == 200
    assert "$400.00 left of" in office.pay("SHOP", 401, group).json()["detail"]
    assert "other direction" in office.pay("GENA", 400, group).json()["detail"]
    assert office.pay("SHOP", 400, group).status_code == 200
    assert office.post("bank-lines/set-aside", reference="NONE", reason="Fee").status_code == 404
    office.post("bank-lines/set-aside", reference=fee, reason="Fee")
    assert unmatched(office) == {}


@slow
def test_the_guarantors_money_is_not_taken_for_the_participants(office):
    office.until(OVERDUE)
    office.upload(HEADER + "08/05/2025,CLAIM 2025-03-SHOP-2,7720")
    assert "credit support drawn" in unmatched(office)["CLAIM 2025-03-SHOP-2"]


@slow
def test_each_entry_of_the_journal_balances_and_can_be_exported_once(office):
    def journal(query=""):
        return list(csv.DictReader(office.call("GET", f"journal.csv?{query}").text.splitlines()))

    invoiced = journal()
    office.until(OVERDUE)
    office.pay("HOST", 100, paid_on="2025-04-29")
    office.pay("HOST", 200, paid_on="2025-04-29")
    last = invoiced[-1]["*Narration"].split()[0].removeprefix("J")
    assert invoiced + journal(f"after={last}") == journal()
    assert {each["*Date"] for each in journal("first_day=2025-05-01")} == {"08/05/2025"}
    entries = Counter()
    for row in journal():
        entries[row["*Narration"], row["*Date"]] += Decimal(row["*Amount"])
    assert len(entries) > 10
    assert not any(entries.values())

    office.record(parameters=[{"name": "journal_codes", "value": {"receivable": "611"}}])
    owed = [e for e in journal() if e["*Narration"].endswith(f"Invoice {number('SHOP')}")]
    assert [(each["*AccountCode"], each["*Amount"]) for each in owed] == [
        ("611", "55440.00"),
        ("4100", "-50400.00"),
        ("2300", "-5040.00"),
    ]


@slow
def test_bank_details_are_for_their_owner_and_the_operator(office):
    path = "/v1/standing/bank-accounts"
    new = {"participant": "GENA", "account_name": "A", "bsb": "000001", "account_number": "987 654"}
    assert office.post(path, "GENA", **new).status_code == 403
    for wrong in ({"bsb": "12345"}, {"account_number": "12"}, {"participant": "NOBODY"}):
        assert office.post(path, **new | wrong).status_code == 422
    assert "GENA is told of it" in office.post(path, **new).json()["notes"][-1]

    def seen(who):
        return [(e["account"]["account_number"], e["current"]) for e in office.get(path, who)]

    assert seen("GENA") == [("987654", True), ("10000002", False), ("10000001", True)]
    assert seen("SHOP") == [("10000001", True)]
    assert office.call("GET", path, "regulator").status_code == 403
    (shared,) = office.post(path, **new | {"participant": "GENB"}).json()["warnings"]
    assert shared["cause"] == "is also the account of GENA"
    bundle = office.call("GET", "/v1/disputes/days/2025-03-31/bundle", "regulator").content
    events = ZipFile(io.BytesIO(bundle)).read("events.jsonl")
    assert b"InvoiceIssued" in events
    assert b"BankAccountRecorded" not in events
