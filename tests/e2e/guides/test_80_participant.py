"""The participant's guide, on the evening that March is final."""

import re

import pytest
from playwright.sync_api import expect

from tests.e2e.guides.desks import act, enter, offer_workbook, row, upload
from tests.e2e.guides.market import FINALS
from tests.e2e.looking import look


@pytest.fixture(autouse=True)
def _finals(market):
    market.pass_time(FINALS)


def test_a_final_supersedes_its_draft_and_is_invoiced_disputed_and_settled(market, visitor):
    page, heading = visitor.page, visitor.page.locator(".heading")
    enter(market, visitor, "Payments", "retailer", "RETB")
    market.until_shown(visitor, "2025-03-RETB-")
    number = visitor.card("Invoices").get_by_role("button").last
    assert visitor.saved(number).startswith(b"%PDF")
    look(visitor, "payments of a retailer")

    market.open(visitor, "statement?month=2025-03&participant=RETB&version=1")
    expect(heading).to_contain_text(re.compile("Draft.*Superseded"))
    expect(heading).not_to_contain_text("Raise a query")
    look(visitor, "superseded statement")
    heading.get_by_role("link", name="See version").click()
    expect(heading).to_contain_text("Final")
    expect(heading).not_to_contain_text("Superseded")

    page.get_by_role("link", name="Dispute this line").click()
    page.locator("[name=dispute]").fill("RETB-1")
    page.locator("[name=grounds]").fill("The dairy was closed")
    visitor.press("Give notice")
    expect(heading).to_contain_text("RETB-1")
    act(visitor, "Propose a settlement", None, "Propose", {"terms": "The meter is tested"})
    market.sign_in(visitor)
    market.open(visitor, "dispute?dispute=RETB-1")
    act(visitor, "Respond", None, "Send", {"response": "A test is fair"})
    act(visitor, "Accept", None, "Accept")
    expect(heading).to_contain_text("Settled")


def test_a_generator_gives_notice_at_night_revises_and_claims(market, visitor, tmp_path):
    enter(market, visitor, "Disputes", "system_controller")
    error = {"error": "LATE-STOP", "description": "A stop came late"}
    error |= {"start": "2025-04-01T14:00", "end": "2025-04-01T15:00"}
    act(visitor, "Declare an error", None, "Declare", error)
    enter(market, visitor, "Disputes", "generator", "GENB")
    claim = {"claim": "GENB-1", "unit": "P1", "fuel_cost": "50", "ramp_mw_per_minute": "1"}
    act(visitor, "Claim", row(visitor, "A stop came late"), "Lodge the claim", claim)
    expect(visitor.card("Claims")).to_contain_text("GENB-1")

    market.open(visitor, "offers?day=2025-04-30")
    act(visitor, "Out-of-hours notice", None, "Log the notice", {"details": "Gas is short"})
    expect(notice := row(visitor, "Gas is short")).to_contain_text("Due ")
    offer_workbook(visitor, path := tmp_path / "revised.xlsx", "2025-04-30", 1)
    visitor.page.locator("[name=cause]").fill("The pipeline is derated")
    upload(visitor, path)
    expect(visitor.page.locator("form")).to_contain_text("counts only once it is accepted")
    expect(row(visitor, "Revised Offer, version 1")).to_contain_text("The pipeline is derated")
    expect(notice).to_contain_text("Formalised")


def test_the_network_provider_has_its_pages(market, visitor):
    market.sign_in(visitor, "network_provider", "NETCO")
    expect(row(visitor, "March 2025", "Tue 29 Apr 2025")).to_be_visible()
    look(visitor, "settlement of the network provider")
    visitor.go("Payments")
    expect(visitor.card("Invoices")).not_to_contain_text("RETB")
    look(visitor, "payments of the network provider")
