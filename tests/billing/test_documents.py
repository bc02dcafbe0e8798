from decimal import Decimal

import pytest

from ntem_settlement.formats.invoice_pdf import invoice_pdf
from ntem_settlement.rules.tax_documents import Party
from tests.billing.documents import LONG_NAME, document, lines
from tests.billing.support import FINAL, number, pages_of

BUYS, SELLS = {"energy": Decimal(-1000)}, {"inertia": Decimal(200)}
slow = pytest.mark.slow


def text_of(*runs, **options):
    return " ".join(pages_of(invoice_pdf(document(*runs, **options))))


@pytest.mark.parametrize(
    ("runs", "title"),
    [
        ([BUYS], "Tax invoice"),
        ([SELLS], "Recipient created tax invoice"),
        ([BUYS | SELLS], "Tax invoice and recipient created tax invoice"),
        ([BUYS, BUYS], "Adjustment note"),
        ([SELLS, SELLS], "Recipient created adjustment note"),
        ([BUYS, BUYS | SELLS], "Adjustment note and recipient created tax invoice"),
    ],
)
def test_what_a_document_is(runs, title):
    assert document(*runs).title == title


def test_a_tax_invoice_shows_what_the_law_asks():
    text = text_of(BUYS | SELLS)
    for shown in (
        "Date of issue 22 April 2025",
        "Example Market Operator Ltd ABN 80 000 000 001",
        f"{LONG_NAME} ABN 61 000 000 002",
        "Energy $1,000.00 $100.00 $1,100.00",
        "Inertia $200.00 $20.00 $220.00",
        "Each line is a taxable supply in full, with GST at 10%.",
        "The GST is payable by the supplier",
        "Total payable by LONG, in Australian dollars $880.00",
        "BSB 000-000, account 10000001",
        "written agreement",
    ):
        assert shown in text
    assert "SIMULATED" not in text


def test_an_adjustment_note_gives_its_reason_and_its_effect():
    text = text_of(BUYS, {"energy": Decimal(300)})
    for shown in (
        "Reason for the adjustment: March 2025 was settled again",
        "difference from 2025-03-LONG-1 of 22 April 2025",
        "Energy $1,000.00 -$300.00 -$30.00 -$330.00",
        "The price, with GST, falls by $330.00. The GST payable falls by $30.00.",
        "Do not pay.",
        "the account ending in 789",
    ):
        assert shown in text
    assert "55555" not in text


def test_what_is_not_a_tax_invoice_says_so_and_why():
    text = text_of(BUYS, participant=Party("北 Power", None, None))
    assert "This is not a tax invoice: no ABN was recorded for [U+5317] Power" in text
    assert "Tax invoice" not in text
    assert "not a tax invoice: its GST is on the net" in text_of(BUYS | SELLS, by_supply=False)
    assert document(BUYS, by_supply=False).title == "Tax invoice"


@slow
def test_a_simulated_markets_document_says_so_on_every_page_and_loses_no_line():
    longest = Party("W" * 4000, "61000000002", "A line\n" * 570)
    made = document(lines(40, -1) | lines(40, 1), simulated=True, participant=longest)
    pages = pages_of(invoice_pdf(made))
    assert len(pages) > 2
    for count, page in enumerate(pages, 1):
        assert "SIMULATED MARKET" in page
        assert f"Page {count} of {len(pages)}" in page
    assert " ".join(pages).count("Service ") == 80


@slow
def test_an_invoice_is_the_same_document_whenever_it_is_fetched(office):
    before = {name: office.pdf(number(name), name) for name in ("GENA", "SHOP")}
    assert "504.000000 MWh net for the month $50,400.00" in pages_of(before["SHOP"])[0]
    renamed = {"participant": "SHOP", "name": "New", "role": "retailer", "first_day": "2020-01-01"}
    moved = {"name": "operator_address", "value": "Elsewhere", "first_day": "2025-03-31"}
    office.record(participants=[renamed], parameters=[moved])
    for name in ("MO", "GENA"):
        account = {"account_name": "New", "bsb": "000-001", "account_number": "99999"}
        office.post("/v1/standing/bank-accounts", participant=name, **account)
    office.pay("SHOP", 5)
    office.restate_shop("1.04")
    office.until("2025-09-01T00:00")
    assert {name: office.pdf(number(name)) for name in before} == before
    (revised,) = pages_of(office.pdf(number("SHOP", 3)))
    assert "no ABN was recorded for New" in revised
    assert "Restatement 2 of connection_points" in revised
    for who, invoice in (("GENA", number("SHOP")), ("market_operator", number("MO"))):
        assert office.call("GET", f"invoices/{invoice}/invoice.pdf", who).status_code == 404


@slow
def test_a_virtual_month_has_no_invoice_and_the_intems_timetable(drafted):
    drafted.record(rules=[{"rule_set": "intem-2020", "first_day": "2025-03-31"}])
    timetable = drafted.get("months/2025-03")["timetable"]
    assert timetable["queries_close_on"] == "2025-04-23"
    assert timetable["revisions_at"] == ["2025-06-30T04:00:00+09:30"]
    query = {"month": "2025-03", "participant": "SHOP"}
    drafted.until("2025-04-23T23:59")
    assert drafted.post("queries", "SHOP", **query, question="In time").status_code == 200
    drafted.until("2025-04-24T00:00")
    late = drafted.post("queries", "SHOP", **query, question="Late")
    assert "closed on 2025-04-23" in late.json()["detail"]
    drafted.until(FINAL)
    assert drafted.get("invoices") == []
    drafted.record(
        parameters=[{"name": "intem-timetable", "value": False, "first_day": "2025-03-31"}]
    )
    timetable = drafted.get("months/2025-03")["timetable"]
    assert (timetable["queries_close_on"], len(timetable["revisions_at"])) == (None, 2)
