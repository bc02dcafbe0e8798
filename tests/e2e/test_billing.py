"""A month end and a default, in Chromium."""

import pytest
from playwright.sync_api import expect

from ntem_cli.storage import Embedded
from tests.billing.support import DUE, EXAMPLE, FINAL, MARCH, Office, number, pages_of
from tests.e2e.browsing import Site
from tests.support import client

HOLDERS = {"operator": ["market_operator"], "GENB": ["generator", "GENB"]}


@pytest.fixture
def serve(visitor, tmp_path):
    """Takes what to do to the example first. Gives the means to open a page as somebody."""
    sites = []

    def served(prepare):
        with Office(Embedded(tmp_path / "data")) as office:
            prepare(office)
            headers = {name: client(office, *each).headers for name, each in HOLDERS.items()}
        sites.append(site := Site(tmp_path / "site.log", "serve", "--data", tmp_path / "data"))

        def go(name, page):
            token = headers[name]["Authorization"].split()[1]
            visitor.open(f"{site.address}/#/sign-in?token={token}")
            expect(visitor.page.locator("#account")).to_contain_text(name, ignore_case=True)
            visitor.go(page)

        return go

    yield served
    visitor.page.close()
    for site in sites:
        site.close()


def awaiting_sign_off(office):
    host = {"participant": "HOST", "name": "Host", "role": "retailer", "first_day": "2020-01-01"}
    office.record(participants=[host], parameters=[{"name": "final_needs_sign_off", "value": True}])
    office.post("queries", "SHOP", month=MARCH, participant="SHOP", question="Why <b>1.05</b>?")
    office.until(FINAL)


def test_the_operator_works_through_the_checklist_and_signs_off(visitor, serve):
    go = serve(awaiting_sign_off)
    go("GENB", "Settlement")
    expect(visitor.card("Timetable")).to_contain_text("the operator has yet to sign it off")
    go("operator", "Settlement")
    expect(visitor.card("Timetable")).to_contain_text("ABN missing")
    visitor.card("Timetable").get_by_role("link", name="March 2025").click()
    expect(visitor.card("Details for invoices")).to_contain_text("No ABN: HOST")
    expect(visitor.card("Queries")).to_contain_text("Why <b>1.05</b>?")
    visitor.press("Sign off")
    visitor.answer("Sign off", {"reason": "It is for the revision"})
    expect(visitor.page.locator("#toast")).to_contain_text("HOST: has no ABN")
    expect(visitor.card("Sign-off")).to_contain_text("StageFinal")
    go("GENB", "Payments")
    pdf = visitor.saved(visitor.card("Invoices").get_by_role("button", name=number("GENB")))
    assert "Recipient created tax invoice" in pages_of(pdf)[0]


def in_default(office):
    office.until(DUE)
    office.upload((EXAMPLE / "bank" / "1-due-date.csv").read_text())
    office.until("2025-05-20T17:00")


def test_the_operator_keeps_the_books_through_a_default(visitor, serve, tmp_path):
    go, page = serve(in_default), visitor.page
    go("operator", "Payments")
    genb = visitor.card("Invoices").get_by_role("row", name="GENB")
    expect(genb).to_contain_text("$5,000.00$21,400.00")

    (file := tmp_path / "bank.csv").write_text("20/05/2025,8000,SHOPFRONT\n20/05/2025,-10,FEE")
    visitor.press("Upload a bank statement")
    page.get_by_role("dialog").locator("[name=file]").set_input_files(file)
    visitor.answer("Upload")
    visitor.press("Close", page.locator("#toast"))
    lines = visitor.card("Unmatched bank lines")
    visitor.press("Match", lines.get_by_role("row", name="SHOPFRONT"))
    visitor.answer("Match", {"invoice": number("SHOP")})
    expect(genb).to_contain_text("$3,000.00$23,400.00")
    visitor.press("Set aside", lines.get_by_role("row", name="FEE"))
    visitor.answer("Set aside", {"reason": "A bank fee"})
    expect(lines).to_contain_text("0 lines to decide")

    visitor.press("Record a payment", genb)
    visitor.answer("Record", {"reference": "EARLY", "paid_on": "2025-04-01"}, refused=True)
    expect(page.get_by_role("dialog")).to_contain_text("was issued on Tue 29 Apr 2025")
    visitor.answer("Record")
    visitor.press("Close", page.locator("#toast"))
    early = visitor.card("Payments recorded").get_by_role("row", name="EARLY")
    expect(early).to_contain_text("Dated before its invoice")
    visitor.press("Reverse", early)
    visitor.answer("Reverse")
    expect(early).to_contain_text("Reversed")

    visitor.press("Export the journal")
    export = page.get_by_role("dialog").get_by_role("button", name="Export")
    assert b"Reversal of payment EARLY" in visitor.saved(export)
    visitor.press("Record bank details")
    account = {"account_name": "New", "bsb": "000-001", "account_number": "7654321"}
    visitor.answer("Record", {"participant": "GENB"} | account)

    go("GENB", "Payments")
    expect(visitor.card("Defaults")).to_contain_text("$3,000.00 is still withheld")
    expect(visitor.card("Bank details").get_by_role("row", name="7654321")).to_contain_text(
        "In use"
    )
    expect(page.locator("main")).not_to_contain_text("SHOP")
