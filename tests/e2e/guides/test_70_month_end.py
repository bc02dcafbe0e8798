"""The operator's guide: March from its drafts to its payments, and putting something right."""

from playwright.sync_api import expect

from tests.e2e.guides.desks import enter
from tests.e2e.guides.market import FINALS
from tests.e2e.looking import look

ABNS = {"MO": "80000000001", "RETA": "61000000002"}
"""Invented, with checksums that hold."""


def set_parameter(market, visitor, name, value):
    market.open(visitor, "register?section=parameters")
    visitor.press("Add", visitor.card("Parameters"))
    visitor.answer("Record", {"name": name, "value": value})
    expect(visitor.card("Parameters").get_by_role("row", name=name).last).to_contain_text(value)


def test_march_is_signed_off_and_invoiced_after_the_clock_leaps(market, visitor):
    page = visitor.page
    market.sign_in(visitor)
    set_parameter(market, visitor, "operator_abn", ABNS["MO"])
    set_parameter(market, visitor, "final_needs_sign_off", "true")
    market.open(visitor, "register")
    visitor.press("Change", visitor.card("Participants").get_by_role("row", name="Retailer A"))
    visitor.answer("Record", {"abn": ABNS["RETA"]})
    visitor.go("Payments")
    visitor.press("Record bank details")
    account = {"account_name": "Market account", "bsb": "065901", "account_number": "10001234"}
    visitor.answer("Record", {"participant": "MO", **account})
    expect(visitor.card("Bank details")).to_contain_text("Market account")

    market.clock.move(FINALS, leap=True)
    visitor.go("Control room")
    visitor.press("Confirm the time")
    visitor.answer("Confirm", {"time": f"{market.clock.now():%Y-%m-%dT%H:%M}"})
    expect(visitor.card("Clock alarm")).to_have_count(0)
    expect(page.locator("#market")).to_contain_text("Tue 29 Apr 2025")

    visitor.go("Settlement")
    visitor.card("Timetable").get_by_role("link", name="March 2025").click()
    expect(visitor.card("Details for invoices")).to_contain_text("No ABN: GENA, GENB")
    expect(visitor.card("Details for invoices").locator("p").first).not_to_contain_text("RETA")
    expect(visitor.card("Sign-off")).to_contain_text("Awaited")
    look(visitor, "month end")
    visitor.press("Sign off")
    visitor.answer("Sign off", {"reason": "The checklist has been worked through"})
    expect(visitor.card("Sign-off")).to_contain_text("StageFinal")


def test_a_payment_comes_in_and_goes_to_the_journal(market, visitor, tmp_path):
    enter(market, visitor, "Payments")
    invoice = visitor.page.locator("main").get_by_text("2025-03-RETA-").first.inner_text()
    lines = f"29/04/2025,1000.25,{invoice}\n29/04/2025,-15.00,Account fee\n"
    lines += "29/04/2025,200.50,Deposit\n"
    (statement := tmp_path / "bank.csv").write_text(f"date,amount,description\n{lines}")
    visitor.press("Upload a bank statement")
    visitor.page.get_by_label("The bank's CSV").set_input_files(statement)
    visitor.answer("Upload")
    unmatched = visitor.card("Unmatched bank lines")
    visitor.press("Match", unmatched.get_by_role("row", name="Deposit"))
    visitor.answer("Match", {"invoice": invoice})
    visitor.press("Set aside", unmatched.get_by_role("row", name="Account fee"))
    visitor.answer("Set aside", {"reason": "A bank fee"})
    expect(unmatched).to_contain_text("0 lines to decide, of 3 read")
    visitor.press("Reverse", visitor.page.get_by_role("row", name="$200.50"))
    visitor.answer("Reverse")
    expect(unmatched).to_contain_text("1 line to decide")
    visitor.press("Export the journal")
    export = visitor.page.get_by_role("dialog").get_by_role("button", name="Export")
    assert b"1000.25" in visitor.saved(export)


def test_a_loss_factor_is_restated_once_its_effect_has_been_seen(market, visitor):
    market.sign_in(visitor)
    market.open(visitor, "register?section=connection-points")
    points = visitor.card("Connection points").get_by_role("row", name="2500000201")
    visitor.press("Change", points)
    visitor.answer("Record", {"mlf": "1.02", "first_day": "2025-04-01"}, refused=True)
    preview = visitor.page.get_by_role("dialog", name="Restate days that have begun")
    expect(preview.get_by_role("row", name="April 2025 RETB Energy")).to_contain_text(
        "\N{MINUS SIGN}$"
    )
    expect(points).to_have_count(1)
    look(visitor, "restatement")
    visitor.answer("Restate", {"reason": "The published factor was mistyped"})
    expect(points.last).to_contain_text("1.02")
    visitor.go("Rule changes")
    expect(visitor.page.locator("main")).to_contain_text("The published factor was mistyped")
