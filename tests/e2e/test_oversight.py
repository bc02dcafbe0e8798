"""Costs, unusual days, contracts and the clock, in Chromium."""

from contextlib import closing

import pytest
from playwright.sync_api import expect

import ntem_standing_data.service as standing
from ntem_cli.market import Market
from ntem_cli.storage import Embedded
from ntem_common.events.standing import MarketOpened
from ntem_common.market.time import DARWIN, DAY, trading_day
from ntem_common.runtime.runner import wall_clock
from ntem_standing_data.commands.register import open_market
from tests.amendments.test_reference_costs import played
from tests.e2e.browsing import Site
from tests.support import client

HOLDERS = {
    "regulator": ["regulator"],
    "operator": ["market_operator"],
    "PEAK": ["generator", "PEAK"],
    "SHOP": ["retailer", "SHOP"],
}


@pytest.fixture(scope="module")
def links(tmp_path_factory):
    """P1 asked $15,000/MWh to be held on 1 April."""
    folder = tmp_path_factory.mktemp("oversight")
    with Market(Embedded(folder / "data")) as market:
        played(market, folder / "folder", ["reference-costs", "forward-contracts"])
        headers = {name: client(market, *each).headers for name, each in HOLDERS.items()}
    with closing(Site(folder / "site.log", "serve", "--data", folder / "data")) as site:
        yield {
            name: f"{site.address}/#/sign-in?token={each['Authorization'].split()[1]}"
            for name, each in headers.items()
        }


@pytest.fixture
def go(visitor, links):
    def as_holder(name, page):
        visitor.open(links[name])
        expect(visitor.page.locator("#account")).to_contain_text(name, ignore_case=True)
        visitor.go(page)

    return as_holder


def test_an_approved_cost_makes_an_unusual_day_which_the_operator_reviews(visitor, go):
    go("PEAK", "Cost reviews")
    submission = visitor.card("P1, Tue 1 Apr 2025")
    expect(submission).to_contain_text("Waiting")
    expect(submission.get_by_role("button")).to_have_count(0)

    go("regulator", "Cost reviews")
    expect(submission.get_by_role("row", name="NET")).to_contain_text("$296,000.00")
    visitor.press("Approve P1, Tue 1 Apr 2025, version 1")
    visitor.answer("Approve", {"reason": "Invoices seen"})
    expect(submission).to_contain_text("Approved")

    go("operator", "Settlement")
    flagged = visitor.card("Unusual day: Tue 1 Apr 2025")
    expect(flagged.get_by_role("row", name="NET, amount")).to_contain_text("P1's submission 1")
    visitor.press("Mark as reviewed", flagged)
    visitor.answer("Mark as reviewed", {"conclusion": "The regulator approved it"})
    expect(visitor.card("Unusual days")).to_contain_text("ReviewedThe regulator approved it")


def test_the_regulator_records_a_reference(visitor, go):
    go("regulator", "Cost reviews")
    visitor.press("Record the reference of G1")
    visitor.answer("Record", {"cost0": "75", "reason": "A new gas contract"})
    expect(visitor.page.locator("#toast")).to_contain_text("The reference of G1 is recorded")


def test_a_proposal_that_looks_like_a_slip_is_warned_of_and_declined(visitor, go):
    go("PEAK", "Contracts")
    visitor.press("Propose an energy contract")
    visitor.answer("Propose", {"contract": "SLIP", "buyer": "SHOP", "mw": "5000"})
    expect(visitor.page.locator("#toast")).to_contain_text("SLIP is for 5000 MW; up to 500")
    go("SHOP", "Contracts")
    proposal = visitor.card("Energy contracts").get_by_role("row", name="SLIP")
    visitor.press("Decline", proposal)
    visitor.answer("Decline")
    expect(proposal).to_contain_text("DeclinedProposed by PEAK")


def test_the_operator_confirms_the_time_after_a_long_stop(visitor, tmp_path):
    stopped = wall_clock() - 9 * DAY
    with Market(Embedded(tmp_path), clock=lambda: stopped) as market:
        opening = MarketOpened(name="Live", first_day=trading_day(stopped))
        market.execute(standing.SERVICE, open_market, opening)
        token = client(market, "market_operator").headers["Authorization"].removeprefix("Bearer ")
    with closing(Site(tmp_path / "serve.log", "serve", "--data", tmp_path)) as site:
        visitor.open(f"{site.address}/#/sign-in")
        visitor.page.get_by_label("Access token").fill(token)
        visitor.page.keyboard.press("Enter")
        visitor.go("Control room")
        expect(visitor.card("Services")).to_contain_text("Clock in doubt")
        alarm = visitor.card("Clock alarm")
        expect(alarm).to_contain_text("over 7 days after the log's last event")
        visitor.press("Confirm the time", alarm)
        visitor.answer("Confirm", {"time": f"{wall_clock().astimezone(DARWIN):%Y-%m-%dT%H:%M}"})
        expect(visitor.page.locator("main")).not_to_contain_text("Clock")
        visitor.page.close()
