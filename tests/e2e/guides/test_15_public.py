"""The public's guide, and what System Control and the operator tell the public."""

import csv
import io
import json
import re

from openpyxl import load_workbook
from playwright.sync_api import expect

from ntem_common.events.disputes import HeadsSigned
from ntem_disputes.evidence.heads import is_genuine
from tests.e2e.guides.desks import enter
from tests.e2e.looking import look

TWO_DAYS = "history?first_day=2025-03-31&last_day=2025-04-01"


def saved_rows(visitor, control):
    return list(csv.DictReader(io.StringIO(visitor.saved(control).decode())))


def test_a_day_opens_on_the_latest_prices_and_any_other_can_be_had(market, visitor):
    page = visitor.page
    market.open(visitor, "")
    expect(page.locator("h1")).to_have_text("Tue 1 Apr 2025")
    visitor.press("Previous day")
    expect(page.locator("h1")).to_have_text("Mon 31 Mar 2025")
    look(visitor, "trading day")
    workbook = load_workbook(io.BytesIO(visitor.saved(page.get_by_text("Daily workbook"))))
    price = visitor.card("Balancing Price")
    visitor.press("Table", price)
    first = saved_rows(visitor, price.get_by_text("CSV"))[0]["price"]
    expect(price.locator("tbody tr").first).to_have_text(f"04:30{first}")
    assert workbook.worksheets[0]["C6"].value == float(first)

    visitor.go("Downloads")
    files = visitor.card("One trading day")
    expect(files).to_contain_text("For Tue 1 Apr 2025")
    page.get_by_label("Trading day", exact=True).fill("2025-03-31")
    expect(files).to_contain_text("For Mon 31 Mar 2025")
    assert saved_rows(visitor, files.get_by_text("intervals.csv"))[0]["price"] == first
    head = visitor.saved(visitor.card("Signed heads").get_by_role("button", name="Save").first)
    assert is_genuine(HeadsSigned(**json.loads(head)))
    look(visitor, "downloads")

    visitor.go("Outlook")
    expected = saved_rows(visitor, visitor.card("Expected demand").get_by_text("CSV"))[0]
    assert expected["trading_day"] == "2025-04-02"
    assert (bool(expected["pre_dispatch_demand_mw"]), expected["demand_mw"]) == (True, "")
    look(visitor, "outlook")
    visitor.go("Rule changes")
    expect(
        visitor.card("Amendments").get_by_role("row", name="one-loss-once").first
    ).to_contain_text("In force")
    look(visitor, "rule changes")


def test_history_states_its_dates_and_keeps_them_in_its_address(market, visitor):
    page, stated = visitor.page, visitor.page.locator(".heading p")
    days = visitor.card("Daily figures").locator("tbody tr")
    market.open(visitor, "history?range=week")
    expect(page).to_have_url(re.compile(r"history\?first_day=2025-03-26&last_day=2025-04-01$"))
    expect(stated).to_have_text("Wed 26 Mar 2025 to Tue 1 Apr 2025")
    page.get_by_role("link", name="All", exact=True).click()
    expect(page).to_have_url(f"{market.address}/#/{TWO_DAYS}")
    expect(stated).to_have_text("Mon 31 Mar 2025 to Tue 1 Apr 2025")
    expect(days).to_have_count(2)
    look(visitor, "history")

    page.get_by_label("Last day").fill("2025-03-31")
    visitor.press("Show")
    expect(days).to_have_count(1)
    page.reload()
    expect(stated).to_have_text("Mon 31 Mar 2025 to Mon 31 Mar 2025")
    (row,) = saved_rows(visitor, visitor.card("Daily figures").get_by_text("CSV"))
    assert row["trading_day"] == "2025-03-31"
    for query, said in (
        ("first_day=2025-04-01&last_day=2025-03-31", "The last day is before the first."),
        ("first_day=2025-02-30", "a date that is not one"),
        ("first_day=2024-01-01&last_day=2024-01-31", "None of these days is published"),
    ):
        market.open(visitor, f"history?{query}")
        expect(page.locator("main")).to_contain_text(said)


def test_an_incident_that_another_has_just_withdrawn_is_not_amended(market, visitor, other):
    def incident(who):
        return who.card("Incident reports").locator("article").filter(has_text="PUBLIC-1")

    def amend(text, **more):
        visitor.answer("Publish", {"text": text}, **more)

    enter(market, visitor, "Notices and incidents", "system_controller")
    visitor.press("Post an incident")
    visitor.answer("Publish", {"reference": "PUBLIC-1", "title": "A line trip", "text": "At 8"})
    visitor.press("Amend", incident(visitor))
    amend("At 08:05")
    expect(incident(visitor)).to_contain_text(re.compile(r"Amended Wed 2 Apr, \d\d:\d\dAt 08:05"))
    visitor.press("Amend", incident(visitor))

    enter(market, other, "Notices and incidents")
    other.press("Withdraw", incident(other))
    other.answer("Withdraw")

    amend("At 08:06", refused=True)
    dialog = visitor.page.get_by_role("dialog")
    expect(dialog).to_contain_text("amended or withdrawn meanwhile, so nothing was recorded")
    expect(dialog.locator("[name=text]")).to_have_value("At 08:06")
    assert ["412" in each for each in visitor.errors] == [True]
    visitor.errors.clear()
    visitor.press("Cancel")

    market.sign_out(visitor)
    visitor.go("Notices and incidents")
    expect(incident(visitor)).to_contain_text(re.compile(r"Withdrawn Wed 2 Apr, \d\d:\d\d$"))
    rows = saved_rows(visitor, visitor.card("Incident reports").get_by_text("CSV"))
    (row,) = (each for each in rows if each["reference"] == "PUBLIC-1")
    assert "2025-04-02" < row["posted_at"] < row["amended_at"] < row["withdrawn_at"]
    look(visitor, "notices")
