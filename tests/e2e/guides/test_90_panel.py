"""The guide for the regulator and the panel. All of it is about 31 March, whatever the time."""

import io
import re
from zipfile import ZipFile

from playwright.sync_api import expect

from tests.e2e.guides.desks import enter
from tests.e2e.guides.opening import load
from tests.e2e.looking import look

DAY = "disputes?day=2025-03-31"
DEAR_COSTS = (
    "unit,trading_day,start_cost,start_minutes,min_run_minutes,"
    "band1_mw,band1_cost,band2_mw,band2_cost\n"
    "H1,2025-03-31,150,15,60,3,180,9,190\n"
)
READINGS = "interval_end,actual_mw\n" + "".join(
    f"2025-03-31 10:{5 * step:02},{mw}\n" for step, mw in enumerate([3, 3, 3, 3, 3, 6, 9, 10.5, 12])
)


def change(visitor, kind, record, what, value=None):
    """Add one to the scenario in the open dialog, choosing each option by its words."""
    visitor.press("Add a change")
    group = visitor.page.get_by_role("dialog").locator("fieldset").last
    for name, words in (("type", kind), ("seq", record), ("figure", what)):
        choice = group.locator(f"[name={name}]")
        choice.select_option(choice.locator("option", has_text=words).first.get_attribute("value"))
    if value:
        group.locator("[name=value]").fill(value)


def test_a_dispute_is_heard_and_determined(market, visitor):
    page, case = visitor.page, "dispute?dispute=PANEL-1"
    market.sign_in(visitor, "regulator")
    visitor.card("Notices of dispute").get_by_role("link", name="Give notice").click()
    page.get_by_label("On behalf of").select_option("RETB")
    given = {"month": "2025-03", "line": "Energy out of balance", "dispute": "PANEL-1"}
    for name, value in (given | {"grounds": "Our load is overstated"}).items():
        page.locator(f"[name={name}]").fill(value)
    look(visitor, "notice of dispute")
    visitor.press("Give notice")
    expect(page.locator(".heading")).to_contain_text("line “Energy out of balance” in 2025-03")
    expect(visitor.card("The record")).to_contain_text(re.compile(r"Energy out of balance-?\$\d"))
    expect(page.locator("main")).not_to_contain_text("energy_out_of_balance")
    visitor.press("Join a party")
    visitor.answer("Join", {"participant": "METERS", "reasons": "They read the meter"})
    expect(visitor.card("Steps")).to_contain_text("The panel joined METERS")

    market.sign_in(visitor)
    market.open(visitor, case)
    visitor.press("Respond")
    visitor.answer("Send", {"response": "It is, by a little"})

    market.sign_in(visitor, "regulator")
    visitor.card("Notices of dispute").get_by_role("link", name="PANEL-1").click()
    visitor.press("Make orders")
    visitor.press("Add a payment")
    order = {"payer": "MO", "payee": "RETB", "amount": "120", "reasons": "Conceded"}
    visitor.answer("Make the orders", order)
    expect(visitor.card("Determination")).to_contain_text("MORETB$120.00")
    look(visitor, "dispute")
    visitor.press("Change the orders")
    visitor.answer("Make the orders", {"amount": "100"})
    expect(page.locator("#toast")).to_contain_text("MO gets $20.00 back from RETB")
    visitor.press("Dismiss")
    visitor.answer("Dismiss", {"reasons": "The meter was right"})
    expect(page.locator("#toast")).to_contain_text("MO gets $100.00 back from RETB")
    expect(visitor.card("Steps")).to_contain_text("determination 3, and dismissed the dispute")
    assert b"The meter was right" in visitor.saved(page.get_by_text("Page to print"))


def test_a_claim_is_dismissed_and_then_awarded(market, visitor, tmp_path):
    page, claim = visitor.page, visitor.card("Claims").get_by_role("row", name="PANEL-C")
    toast, dialog = page.locator("#toast"), page.get_by_role("dialog")
    market.sign_in(visitor)
    market.open(visitor, "fund")
    visitor.press("Top up")
    visitor.answer("Levy", {"amount": "500"})
    look(visitor, "fund")
    visitor.go("Disputes")
    visitor.press("Declare an error")
    period = {"start": "2025-03-31T10:00", "end": "2025-03-31T10:20"}
    visitor.answer("Declare", {"error": "PANEL-E", "description": "A limit was left on"} | period)

    enter(market, visitor, "Disputes", "generator", "GENB")
    visitor.press("Claim", visitor.card("Scheduling errors").get_by_role("row", name="PANEL-E"))
    (readings := tmp_path / "h1.csv").write_text(READINGS)
    dialog.get_by_label("Its own readings").set_input_files(readings)
    terms = {"unit": "H1", "fuel_cost": "60", "ramp_mw_per_minute": "0.6", "percent": "4"}
    look(visitor, "lodging a claim")
    visitor.answer("Lodge the claim", {"claim": "PANEL-C"} | terms)
    expect(claim).to_contain_text("$95.85")
    visitor.press("Amend", claim)
    visitor.answer("Lodge the claim", {"fuel_cost": "52"})
    expect(claim).to_contain_text("$120.85")  # The readings are kept: 3.125 MWh at $8 less.

    market.sign_in(visitor, "regulator")
    visitor.press("Dismiss", claim)
    visitor.answer("Dismiss", {"reasons": "The readings are not the meter's"})
    expect(toast).to_contain_text("PANEL-C is dismissed: nothing is awarded. No money moves.")
    expect(claim).to_contain_text("Dismissed")
    visitor.press("Determine", claim)
    visitor.answer("Make the award", {"amount": "50", "reasons": "In part, on review"})
    expect(toast).to_contain_text("GENB is awarded $50.00 in all. $50.00 moves")
    expect(claim).to_contain_text("Determined")
    assert b"In part, on review" in visitor.saved(claim.get_by_text("Report"))

    visitor.press("Assess by what-if", claim)
    change(visitor, "Dispatch logged", "H1", "It did not happen")
    visitor.answer("Assess")
    expect(toast).to_contain_text("The what-if is recorded")
    expect(claim).to_contain_text("Assessed since")
    visitor.press("PANEL-C", claim)
    expect(dialog).to_contain_text(re.compile("The panel's what-if.*9 readings of its own"))
    look(visitor, "a claim")


def test_costs_are_reviewed_and_the_day_is_examined(market, visitor, tmp_path):
    page, submission = visitor.page, visitor.card(re.compile("^H1, Mon 31 Mar"))
    enter(market, visitor, "Load files")
    (costs := tmp_path / "submissions.csv").write_text(DEAR_COSTS)
    load(visitor, costs)
    enter(market, visitor, "Cost reviews", "regulator")
    for verb, state in (("Decline", "Declined"), ("Approve", "Approved")):
        submission.get_by_role("button", name=verb).click()
        visitor.answer(verb, {"reason": "On the fuel invoices"})
        expect(submission).to_contain_text(f"State{state}")
    visitor.press("Record the reference of K1")
    visitor.answer("Record", {"reason": "From its heat rate"})
    expect(page.locator("#toast")).to_contain_text("K1")

    visitor.go("Audit")
    page.locator("[name=actor]").fill("regulator")
    page.locator("[name=type]").select_option("CostsReviewed")
    visitor.press("Search")
    expect(visitor.card("Acts").locator("tbody tr").first).to_contain_text("Costs reviewed")
    assert b"CostsReviewed" in visitor.saved(visitor.card("Acts").get_by_text("CSV"))

    market.open(visitor, DAY)
    visitor.press("The version before")
    expect(visitor.card("Why this price")).to_contain_text("superseded")
    visitor.press("Next", visitor.card("The day's events"))
    expect(visitor.card("The day's events").locator("h3")).to_contain_text("2 of ")
    visitor.press("Versions of the day")
    expect(visitor.card("Versions of the day")).to_contain_text("Costs reviewed")
    look(visitor, "disputes")
    visitor.press("As known at a time")
    visitor.answer("Compare", {"at": ""})
    expect(visitor.card("Amounts compared")).to_contain_text("No amount changes")
    page.get_by_label("Replay and bundle to the end of").fill("2025-04-01")
    visitor.press("Replay")
    expect(page.locator(".success")).to_contain_text(re.compile("to Tue 1 Apr.*no difference"))
    bundle = ZipFile(io.BytesIO(visitor.saved(page.get_by_text("Evidence bundle"))))
    assert b'"2025-04-01"' in bundle.read("manifest.json")


def test_a_what_if_is_written_and_its_amounts_show_whole(market, visitor, tmp_path):
    page, amounts = visitor.page, visitor.card("Amounts compared")
    enter(market, visitor, "What-ifs", "regulator")
    visitor.press("Write a what-if")
    for end in ("First day", "Last day"):
        page.get_by_label(end).fill("2025-03-31")
    change(visitor, "Default offer received", "W2", "Cost: 84.26", "89")
    look(visitor, "writing a what-if")
    visitor.answer("Compare", {"title": "W2 costs more"})
    expect(amounts).to_contain_text(re.compile(r"Energy out of balance\W?\$[\d,]+\.\d\d"))
    look(visitor, "what-if")
    assert amounts.locator(".scroller").evaluate("box => box.scrollWidth <= box.clientWidth")

    (saved := tmp_path / "saved.json").write_bytes(
        visitor.saved(page.get_by_text("Save the scenario"))
    )
    visitor.press("Write a what-if")
    page.get_by_label("A saved scenario").set_input_files(saved)
    expect(page.get_by_label("Last day")).to_have_value("2025-03-31")
    visitor.answer("Compare", {"title": "The same again"})
    expect(visitor.card("This what-if")).to_contain_text("The same again")
    visitor.press("Cancel it")
    expect(visitor.card("This what-if")).to_contain_text("Cancelled")
    assert visitor.saved(page.get_by_text("Save the scenario")) == saved.read_bytes()
