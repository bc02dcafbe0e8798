"""The participant's guide: contracts, outages, customers, meters and a draft statement."""

import re
from zipfile import is_zipfile

import pytest
from playwright.sync_api import expect

from tests.e2e.guides.desks import act, enter, reload, row, told
from tests.e2e.looking import look
from tests.support import TWO_DAYS

JUNE = {"first_day": "2025-06-02", "last_day": "2025-06-30"}
ITS_DATES = "FromMon 2 Jun 2025ToMon 30 Jun 2025"


def is_too_late(visitor, verb):
    visitor.answer(verb, refused=True)
    alert = visitor.page.get_by_role("dialog").get_by_role("alert")
    expect(alert).to_contain_text("The terms have changed, so nothing was recorded.")
    visitor.errors.remove(next(each for each in visitor.errors if "status of 412" in each))
    visitor.press("Cancel")


@pytest.fixture
def sides(market, visitor, other):
    enter(market, visitor, "Contracts", "generator", "GENB")
    enter(market, other, "Contracts", "retailer", "RETB")
    return visitor, other


def test_terms_that_have_changed_or_been_withdrawn_are_not_confirmed(sides):
    seller, buyer = sides
    seller.press("Propose an energy contract")
    seller.answer("Propose", {"contract": "SHIFT", "buyer": "RETB", "mw": "12.25"} | JUNE)
    told(seller, "SHIFT is proposed, and counts once RETB states the same terms")
    reload(buyer)
    buyer.press("Confirm", row(buyer, "SHIFT"))
    expect(buyer.page.get_by_role("dialog")).to_contain_text(f"12.25 MW{ITS_DATES}")
    look(buyer, "contract to confirm")
    act(seller, "Change", row(seller, "SHIFT"), "Propose", {"mw": "3.125"}, ITS_DATES)
    is_too_late(buyer, "Confirm")
    expect(row(buyer, "SHIFT")).to_have_text(re.compile("3.125 MW.*Proposed by GENB"))

    buyer.press("Confirm", row(buyer, "SHIFT"))
    act(seller, "Withdraw", row(seller, "SHIFT"), "Withdraw", showing=ITS_DATES)
    is_too_late(buyer, "Confirm")
    expect(row(buyer, "SHIFT")).to_have_text(re.compile("WithdrawnProposed by GENB$"))


@pytest.mark.parametrize(
    ("kind", "name", "terms"),
    [("an energy", "WINTER", {}), ("a capacity", "FIRM", {"unit": "H1"})],
)
def test_a_contract_is_declined_agreed_ended_and_withdrawn(sides, kind, name, terms):
    seller, buyer = sides

    def propose():
        seller.press(f"Propose {kind} contract")
        seller.answer("Propose", {"contract": name, "buyer": "RETB", "mw": "2.25"} | terms | JUNE)

    def answer(verb, showing=ITS_DATES):
        reload(buyer)
        act(buyer, verb, row(buyer, name, "by GENB"), verb, showing=showing)
        reload(seller)

    propose()
    answer("Decline")
    expect(row(seller, name)).to_contain_text("Declined")
    propose()
    answer("Confirm")
    told(buyer, "It is agreed.")
    expect(row(seller, name)).to_have_text(re.compile("2.25 MW.*Registered"))
    act(seller, "End", row(seller, name), "Propose", {"last_day": "2025-06-15"}, ITS_DATES)
    expect(row(seller, name)).to_have_count(2)
    if terms:
        look(seller, "contracts")
    answer("Confirm", "ToSun 15 Jun 2025Registered now")
    expect(row(seller, name)).to_contain_text("Sun 15 Jun 2025Registered")
    act(seller, "Withdraw", row(seller, name), "Propose", showing="ToSun 15 Jun 2025")
    answer("Confirm", f"Confirm the withdrawal of {name}")
    expect(row(seller, name)).to_have_count(0)


def test_an_outage_next_year_is_postponed_and_asked_for_again(market, visitor, other):
    enter(market, visitor, "Capacity", "generator", "GENB")
    visitor.press("Request an outage")
    times = {"start": "2026-02-09T08:00", "end": "2026-02-11T16:00"}
    asked = {"reference": "H1-BORE", "unit": "H1", "available_mw": "4.25", "reason": "Borescope"}
    visitor.answer("Send the request", asked | times)
    own, theirs = row(visitor, "H1-BORE"), row(other, "H1-BORE")
    expect(own).to_contain_text("Mon 9 Feb 2026, 08:00to Wed 11 Feb 2026, 16:004.25Requested")

    enter(market, other, "Capacity", "system_controller")
    act(other, "Postpone", theirs, "Postpone", {"reason": "Wet season peak"}, "4.25 MW")
    reload(visitor)
    both = re.compile("4.25Postponed.*GENB's reason: BorescopeSystem Control's reason: Wet season")
    expect(own).to_contain_text(both)
    expect(theirs).to_contain_text(both)
    look(visitor, "outages")
    act(visitor, "Ask again", own, "Send the request", showing="Wet season peak")
    told(visitor, 'H1-BORE stays postponed ("Wet season peak"), and System Control has not been')
    expect(visitor.page.locator("#toast")).not_to_contain_text("amended")

    later = {"start": "2026-06-08T08:00", "end": "2026-06-10T16:00"}
    act(visitor, "Ask again", own, "Send the request", later, "Change its times")
    told(visitor, "It is no longer postponed. It waits for System Control.")
    reload(other)
    act(other, "Approve", theirs, "Approve", {"reason": "Mild weather"}, "Borescope")
    reload(visitor)
    act(visitor, "Amend", own, "Send the request", {"end": "2026-06-09T16:00"}, "Asking for more")
    expect(own).to_contain_text(
        re.compile("9 Jun 2026, 16:004.25Approved.*Borescope.*Mild weather")
    )
    act(visitor, "Withdraw", own, "Withdraw", {"reason": "Done early"}, "Mon 8 Jun 2026")
    expect(own).to_contain_text(re.compile("Withdrawn.*Withdrawn because: Done early"))


def test_an_outage_that_has_begun_is_ended_early(market, visitor, other):
    enter(market, visitor, "Capacity", "generator", "SUNCO")
    visitor.press("Request an outage")
    times = {"start": "2025-04-02T09:00", "end": "2025-04-02T15:00"}
    asked = {"reference": "KS1-WASH", "unit": "KS1", "available_mw": "24"}
    visitor.answer("Send the request", asked | times)
    enter(market, other, "Capacity", "system_controller")
    act(other, "Approve", row(other, "KS1-WASH"), "Approve", showing="24.0 MW")
    reload(visitor)
    own = row(visitor, "KS1-WASH")
    act(visitor, "End early", own, "End early", {"end": "2025-04-02T12:00"}, "15:00")
    expect(own).to_contain_text("to Wed 2 Apr, 12:0024.0Approved")


def test_a_generator_follows_its_instructions_until_its_plant_fails(market, visitor):
    enter(market, visitor, "Alarms and news", "generator", "GENB")
    mail = {"address": "shift@genb.example"}
    visitor.press("Add an address")
    visitor.page.get_by_role("dialog").get_by_label("Instructions").check()
    visitor.answer("Save", mail)
    expect(row(visitor, mail["address"])).to_contain_text("Instructions")

    market.open(visitor, "instructions?unit=P1")
    orders = visitor.card("Dispatch instructions")
    orders.get_by_role("button", name=re.compile("^Acknowledge")).click()
    expect(orders.locator("tbody tr").first).to_contain_text("Yes")
    short = {"available_mw": "7", "until": "2025-04-02T09:30", "reason": "A hot bearing"}
    act(visitor, "Cannot comply", orders, "Send the answer", short, "P1")
    expect(visitor.card("Cannot comply")).to_contain_text("A hot bearing")
    act(visitor, "Report a trip", None, "Report the trip", {"unit": "H1"})
    act(visitor, "End", trip := row(visitor, "Trip of H1"), "End it")
    expect(trip).to_contain_text("Ended")


def test_a_generator_bids_and_a_retailer_forecasts(market, visitor):
    enter(market, visitor, "Ancillary services", "system_controller")
    wanted = {"tender": "SPARE", "mw": "5", "first_day": "2026-07-01", "last_day": "2026-07-31"}
    act(
        visitor,
        "Open a tender",
        None,
        "Open the tender",
        wanted | {"closes_at": "2026-06-01T12:00"},
    )
    enter(market, visitor, "Ancillary services", "generator", "GENB")
    bid = {"unit": "H1", "mw": "4.25", "availability_price": "3"}
    act(visitor, "Bid", bids := visitor.card("Bids in SPARE"), "Send the bid", bid)
    expect(bids).to_contain_text("H14.25")

    enter(market, visitor, "Capacity", "retailer", "RETB")
    year = visitor.card("Your forecasts").get_by_role("row", name="2026-27")
    act(visitor, "Lodge", year, "Lodge", {"peak_day_mw": "20.25\n" * 48})
    expect(year).to_contain_text("20.25")


def test_a_customer_is_asked_for_objected_to_and_given_up(market, visitor, other):
    nmi = "2500000204"
    enter(market, visitor, "Customers", "retailer", "RETB")
    visitor.press("Ask for a customer")
    visitor.answer("Ask", {"nmi": nmi, "first_day": "2025-05-05"})
    told(visitor, f"{nmi} is yours from 2025-05-05")
    enter(market, other, "Customers", "retailer", "RETA")
    act(other, "Object", row(other, "Lose it", nmi), "Object", {"reason": "In contract"}, nmi)
    reload(visitor)
    transfer = row(visitor, "Gain it", nmi)
    expect(transfer).to_contain_text(re.compile("Objected, suspended.*In contract"))
    look(visitor, "customers")
    act(visitor, "Withdraw", transfer, "Withdraw", showing=nmi)
    expect(transfer).to_contain_text("Withdrawn")


def test_a_meter_files_faults_are_there_after_a_reload(market, visitor, tmp_path):
    lines = (TWO_DAYS / "meter_data" / "customers.csv").read_text().splitlines()
    (file := tmp_path / "cut-short.csv").write_text("\n".join([*lines[:2], lines[2][:60], "900"]))
    enter(market, visitor, "Meter data", "meter_data_provider", "METERS")
    visitor.page.get_by_label("NEM12 or NEM13 file").set_input_files(file)
    visitor.press("Upload")
    faults = visitor.page.locator("form .problem tbody")
    expect(faults).to_contain_text("line 3")
    visitor.was_refused()
    found = faults.text_content()
    reload(visitor)
    row(visitor, file.name, "Refused").get_by_role("button").click()
    expect(visitor.page.get_by_role("dialog").locator("tbody").first).to_have_text(found)
    look(visitor, "meter faults")


def test_a_retailer_checks_and_queries_its_draft(market, visitor, other):
    page = visitor.page
    market.sign_in(visitor, "retailer", "RETB")
    market.open(visitor, "meter-data?day=2025-03-31")
    expect(visitor.card("Meters and statements")).to_contain_text("Ties")
    look(visitor, "meter data of a retailer")
    visitor.press("Download readings")
    readings = visitor.saved(page.get_by_role("button", name="Download", exact=True))
    assert (b"200,2500000201," in readings, b"2500000200" in readings) == (True, False)

    visitor.go("Settlement")
    expect(page.locator(".stats")).to_contain_text("Covered")
    look(visitor, "settlement of a retailer")
    page.get_by_role("link", name="RETB, March 2025").click()
    visitor.press("Energy out of balance")
    visitor.press("Mon 31 Mar", visitor.card("Energy out of balance"))
    expect(visitor.card("Intervals of").locator("tbody").first.locator("tr")).to_have_count(48)
    with page.expect_download() as pack:
        visitor.press("Pack to check")
    assert is_zipfile(pack.value.path())
    visitor.press("Raise a query")
    visitor.answer("Raise the query", {"question": "Is the dairy's meter right?"})
    enter(market, other, "Settlement")
    act(other, "Answer", row(other, "dairy"), "Send the answer", {"answer": "It is."}, "dairy")
    reload(visitor)
    expect(row(visitor, "dairy")).to_contain_text("It is.Not upheld")
    look(visitor, "statement")


def test_a_margin_call_is_met_with_more_credit_support(market, visitor, other):
    def lodge(amount):
        support = row(other, "RETB", "GUARANTEE").last
        act(other, "Change", support, "Record", {"amount": amount, "first_day": "2025-04-02"})

    market.sign_in(other)
    market.open(other, "register?section=credit-support")
    lodge("1")
    enter(market, visitor, "Settlement", "retailer", "RETB")
    market.until_shown(visitor, "Margin call, due")
    expect(visitor.card("Margin calls")).to_contain_text("$1.00")
    look(visitor, "margin call")
    lodge("20000000")
    market.until_shown(visitor, "Covered")
