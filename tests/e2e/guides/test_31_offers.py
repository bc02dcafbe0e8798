"""The participant's guide: a generator's costs and workbooks."""

import re

from openpyxl import load_workbook
from openpyxl.comments import Comment
from openpyxl.styles import PatternFill
from playwright.sync_api import expect

from ntem_offer_intake.formats.marks import YELLOW
from tests.e2e.guides.desks import act, enter, offer_workbook, reload, row, upload
from tests.e2e.looking import look

GREEN = "FF00FF00"


def test_a_generator_submits_costs_and_sees_each_version(market, visitor):
    enter(market, visitor, "Offers", "generator", "GENB")
    expect(visitor.page.locator(".stats")).to_contain_text("Gate closes in")
    visitor.press("Submit costs of H1")
    look(visitor, "costs")
    visitor.answer("Submit", {"available_mw": "11.25", "cause": "Dirty filters"})
    expect(row(visitor, "H1, version 1")).to_contain_text(re.compile("Stands.*11.25Dirty filters"))
    visitor.press("Submit costs of H1")
    visitor.answer("Submit", {"available_mw": "", "cost1": "900", "cause": "Diesel"})
    expect(row(visitor, "H1, version 1")).to_contain_text("Replaced")
    second = row(visitor, "H1, version 2")
    expect(second).to_contain_text(re.compile("Stands.*900.00.*Above its reference. In prices"))
    look(visitor, "offers of costs")
    second.get_by_role("link").click()
    expect(visitor.card("H1, Thu 3 Apr 2025, version 2")).to_contain_text("Waiting")
    look(visitor, "cost reviews")

    market.sign_in(visitor, "generator", "SUNCO")
    market.open(visitor, "offers?day=2025-04-02")
    visitor.press("Submit costs of KS1")
    visitor.answer("Submit", {"available_mw": "24.5"}, refused=True)
    expect(visitor.page.get_by_role("dialog").get_by_role("alert")).to_contain_text("Cause")
    visitor.was_refused()
    visitor.answer("Submit", {"cause": "An inverter is out"})
    expect(row(visitor, "KS1, version")).to_contain_text("24.5An inverter is out")
    visitor.press("Submit costs of KS1")
    visitor.page.get_by_label("Make this the default").check()
    visitor.answer("Submit", {"available_mw": "", "start_minutes": "1"})
    expect(visitor.page.locator("#toast")).to_contain_text("The default costs of KS1 are received.")


def edit(path, **cells):
    book = load_workbook(path)
    for cell, value in cells.items():
        book["Offer"][cell] = value
    book.save(path)


def test_a_workbook_is_mended_in_place_until_it_is_taken(market, visitor, tmp_path):
    page, path = visitor.page, tmp_path / "offer.xlsx"
    alert, rejected = (
        page.locator("form .problem"),
        visitor.card("Rejected offers").locator("tbody"),
    )

    def take_it_back_marked():
        expect(alert).to_contain_text("This was refused.")
        path.write_bytes(visitor.saved(alert.get_by_role("button")))
        visitor.was_refused()
        visitor.was_refused()
        cells = [cell for line in load_workbook(path)["Offer"] for cell in line]
        return {cell.coordinate for cell in cells if cell.fill.fgColor.rgb == YELLOW}

    market.sign_in(visitor, "generator", "GENB")
    market.open(visitor, "offers?day=2025-04-04")
    look(visitor, "offers of workbooks empty")
    offer_workbook(visitor, path, "2025-04-04", 1)
    book = load_workbook(path)
    book["Offer"]["W11"].fill = PatternFill("solid", fgColor=GREEN)
    book["Offer"]["W11"].comment = Comment("From the gas contract", "Trading desk")
    book.save(path)
    edit(path, W11="cheap", Q12="soon")
    upload(visitor, path)
    assert take_it_back_marked() == {"W11", "Q12"}
    look(visitor, "offer refused")

    edit(path, W11=80)
    visitor.press("Upload")
    expect(alert).to_contain_text("offer.xlsx has changed since you chose it, so nothing was sent")
    upload(visitor, path)
    assert take_it_back_marked() == {"Q12"}
    mended = load_workbook(path)["Offer"]["W11"]
    assert (mended.fill.fgColor.rgb, mended.comment.text) == (GREEN, "From the gas contract")

    reload(visitor)
    expect(rejected.get_by_role("button")).to_have_text(["1 fault", "2 faults"])
    visitor.press("2 faults")
    expect(page.get_by_role("dialog").locator("td:first-child")).to_have_text(["W11", "Q12"])
    visitor.press("Close")

    edit(path, Q12=10)
    page.get_by_label("Only check it").check()
    upload(visitor, path)
    expect(page.locator(".success")).to_have_text("It has no fault. It has not been sent.")
    page.get_by_label("Only check it").uncheck()
    visitor.press("Upload")
    expect(page.locator(".success")).to_have_text("The offer is received.")
    edit(path, C6=2, W11=81)
    upload(visitor, path)
    expect(row(visitor, "Offer, version")).to_contain_text(["2Accepted", "1Replaced"])
    visitor.press("Offer, version 1")
    expect(page.get_by_role("dialog")).to_contain_text("at 80.00")


def test_a_default_offer_waits_is_declined_and_is_sent_again(market, visitor, tmp_path):
    page, path = visitor.page, tmp_path / "default.xlsx"

    def send():
        market.sign_in(visitor, "generator", "GENB")
        market.open(visitor, "offers?day=2025-04-04")
        offer_workbook(visitor, path, None, 7)
        page.get_by_label("This is a Default Offer").check()
        upload(visitor, path)

    send()
    expect(page.locator("form")).to_contain_text(
        "Default Offer 7 waits for the operator's approval"
    )
    expect(row(visitor, "Default Offer 7")).to_contain_text("Waits for approval")
    enter(market, visitor, "Control room")
    waiting = row(visitor, "Default Offer 7 of GENB")
    act(visitor, "Decline", waiting, "Decline", {"reason": "Above its costs"}, "H1")
    market.open(visitor, "offers?day=2025-04-04")
    visitor.press("Register an address")
    visitor.answer("Register", {"participant": "GENB", "address": "desk@genb.example"})

    send()
    expect(page.locator("form")).to_contain_text('and stays so ("Above its costs")')
    expect(page.locator(".success")).to_have_count(0)
    expect(row(visitor, "Default Offer 7")).to_contain_text("DeclinedAbove its costs")
    expect(visitor.card("Offers by email")).to_contain_text("desk@genb.example")
    look(visitor, "offers of workbooks")
