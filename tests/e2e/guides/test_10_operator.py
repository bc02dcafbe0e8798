"""The operator's guide: the rest of setting up, and the day's work. `opening.py` has its start."""

from playwright.sync_api import expect

from tests.e2e.guides.desks import enter
from tests.e2e.guides.market import issue_token
from tests.e2e.looking import look


def section(visitor, title):
    visitor.page.locator("main").get_by_role("link", name=title, exact=True).click()
    expect(card := visitor.card(title)).to_be_visible()
    visitor.wait()
    return card


def test_the_operator_keeps_the_register(market, visitor, tmp_path):
    page = visitor.page
    enter(market, visitor, "Register")
    visitor.press("Add", support := section(visitor, "Credit support"))
    visitor.answer("Record", {"participant": "NETCO", "instrument": "BOND", "amount": "1234.5"})
    expect(support.get_by_role("row", name="NETCO")).to_contain_text("1234.5")
    expect(page.locator("#toast")).to_contain_text("The register is changed.")
    visitor.press("Add", holidays := section(visitor, "Holidays"))
    visitor.answer("Record", {"day": "2025-11-14", "name": "Cyclone drill"})
    expect(holidays).to_contain_text("Fri 14 Nov 2025Cyclone drill")

    draw = section(visitor, "Tie-break draw")
    expect(draw.get_by_role("row", name="Mon 14 Apr")).to_contain_text("GENA")
    visitor.press("Record a draw")
    drawn = {"random_day_first": "SUNCO", "random_period_first": "GENB"}
    visitor.answer("Record", {"first_day": "2025-04-14", **drawn})
    expect(draw).to_contain_text("Mon 14 Apr 2025SUNCO, GENA, GENBGENB, SUNCO, GENA")
    expect(draw).to_contain_text("Tue 15 Apr 2025GENA, GENB, SUNCOGENB, SUNCO, GENA")
    look(visitor, "tie-break draw")

    market.open(visitor, "offers?day=2025-04-04")
    visitor.press("Register an address", senders := visitor.card("Offers by email"))
    visitor.answer("Register", {"address": "old@sunco.example", "participant": "SUNCO"})
    visitor.press("Withdraw", senders.get_by_role("row", name="old@sunco.example"))
    visitor.answer("Withdraw")
    expect(senders).to_contain_text("No address is registered.")

    visitor.go("Load files")
    header = "unit,participant,zone,technology,min_stable_mw,base_max_mw"
    (units := tmp_path / "units.csv").write_text(f"{header}\nX1,NOBODY,darwin,gas,1,5\n")
    page.get_by_label("Or some files").set_input_files(units)
    expect(page.locator("main").get_by_role("alert")).to_contain_text("units.csv, line 2")
    visitor.was_refused()


def test_the_operator_gives_and_ends_access(market, visitor):
    page = visitor.page
    market.sign_in(visitor)
    token = issue_token(visitor, "retailer", "RETB", "billing robot")
    row = visitor.card("In use").get_by_role("row", name="billing robot")
    visitor.press("Shorten", row)
    visitor.answer("Shorten", {"expires_at": "2025-04-09T17:00"})
    expect(row).to_contain_text("Wed 9 Apr 2025, 17:00")
    visitor.press("Revoke", row)
    visitor.answer("Revoke")
    expect(visitor.card("Ended").get_by_role("row", name="billing robot")).to_contain_text(
        "Revoked"
    )
    issue_token(visitor, "retailer", "RETB", "former clerk")
    visitor.press("Revoke a person")
    visitor.answer("Next", {"name": "former clerk"}, refused=True)
    expect(page.get_by_role("dialog", name="Revoke former clerk")).to_be_visible()
    visitor.answer("Revoke")
    expect(visitor.card("Ended")).to_contain_text("former clerk")
    look(visitor, "tokens")

    visitor.go("Audit")
    expect(visitor.card("Acts")).to_contain_text("billing robot")
    visitor.go("Alarms and news")
    visitor.press("Acknowledge", abns := page.locator(".alarm", has_text="No ABN"))
    visitor.answer("Acknowledge", {"note": "They have been asked for"})
    expect(abns).to_contain_text("operator has it in hand. They have been asked for")
    visitor.press("Add an address")
    page.get_by_role("dialog").get_by_label("Alarms").check()
    visitor.answer("Save", {"address": "duty@operator.example"})
    expect(visitor.card("Email")).to_contain_text("duty@operator.exampleAlarms")

    market.enter(visitor, token)
    expect(page.locator("main").get_by_role("alert")).to_contain_text("revoked")
    visitor.errors.remove(next(each for each in visitor.errors if "401" in each))


def test_the_operator_decides_a_transfer_that_is_objected_to(market, visitor):
    enter(market, visitor, "Customers", "retailer", "RETB")
    visitor.press("Ask for a customer")
    visitor.answer("Ask", {"nmi": "2500000200", "first_day": "2025-05-05"})
    enter(market, visitor, "Alarms and news", "retailer", "RETA")
    visitor.card("News").get_by_text("A customer transfer").first.click()
    transfer = visitor.card("Transfers").get_by_role("row", name="2500000200")
    visitor.press("Object", transfer)
    visitor.answer("Object", {"reason": "The customer has not agreed"})
    expect(transfer).not_to_contain_text("RETB")
    enter(market, visitor, "Customers")
    visitor.press("Allow", transfer)
    visitor.answer("Allow")
    expect(transfer).to_contain_text("RETA to RETBAllowed")
