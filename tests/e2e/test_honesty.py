"""The dashboard never says what is not so, when the server, the network or the day moves on."""

import re
import signal
from contextlib import closing

import httpx
import pytest
from playwright.sync_api import expect

from ntem_cli.storage import Embedded
from tests.dispatch_engine.scheduled import Scheduled
from tests.e2e.browsing import Site
from tests.support import client

SINCE = r"ot updating since \d\d:\d\d"
NOTICE = {"reference": "N1", "title": "Line work", "text": "The line is out at noon."}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """It is 03:50 on Monday 3 March 2025, and the first trading day is about to begin."""
    folder = tmp_path_factory.mktemp("honesty")
    with Scheduled(folder, Embedded(folder / "market"), settles=True) as market:
        market.until("03:50")
        headers = client(market, "market_operator").headers
    with (
        closing(Site(folder / "site.log", "serve", "--data", folder / "market")) as served,
        httpx.Client(base_url=served.address, headers=headers, trust_env=False) as served.http,
    ):
        served.token = headers["Authorization"].removeprefix("Bearer ")
        yield served


@pytest.fixture
def page(site, visitor):
    """The operator's. Chromium's own complaints of failed requests are these tests' doing."""
    visitor.open(f"{site.address}/#/sign-in?token={site.token}")
    expect(visitor.page.locator("h1")).to_have_text("Control room")
    visitor.wait()
    yield visitor.page
    visitor.page.close()
    visitor.errors[:] = [each for each in visitor.errors if "Failed to load resource" not in each]


def advance(site, moment):
    assert site.http.post("/v1/standing/clock", json={"to": moment}, timeout=60).is_success


def test_a_frozen_server_and_a_hung_service_are_not_up_to_date(site, visitor, page):
    services = visitor.card("Services")
    expect(services.get_by_text("Up to date")).to_have_count(10)
    page.route("**/v1/pricing/status", lambda _: None)
    expect(services.get_by_role("row", name="Pricing")).to_contain_text(re.compile(SINCE))
    expect(services.get_by_text("Up to date")).to_have_count(9)
    page.unroute_all()

    site.send(signal.SIGSTOP)
    try:
        for place in (".heading", "#market", "#alarms"):
            expect(page.locator(place)).to_contain_text(re.compile(SINCE))
        expect(services.get_by_text("Up to date")).to_have_count(0)
        expect(page.get_by_text("updating live")).to_have_count(0)
    finally:
        site.send(signal.SIGCONT)
    expect(page.locator(".heading")).to_contain_text("updating live")
    expect(page.get_by_text(re.compile(SINCE))).to_have_count(0)


def test_a_write_whose_answer_is_lost_is_sent_again_under_its_key(site, visitor, page):
    sent = []

    def lose_the_first_answer(route):
        sent.append(route.request.headers)
        answer = route.fetch()
        route.abort() if len(sent) == 1 else route.fulfill(response=answer)

    visitor.go("Notices and incidents")
    page.route(re.compile("/v1/public/notices$"), lose_the_first_answer)
    visitor.press("Post a notice")
    visitor.answer("Publish", NOTICE, refused=True)
    expect(page.get_by_role("dialog")).to_contain_text("It may have been recorded all the same")
    visitor.answer("Publish")
    first, second = sent
    assert first["idempotency-key"] == second["idempotency-key"]
    assert first["if-match"] == '"0"'
    audit = site.http.get("/v1/audit", params={"type": "MarketNoticePosted"}).json()
    assert len(audit) == 1
    visitor.press("Post a notice")
    visitor.answer("Publish", NOTICE | {"text": "Another."}, refused=True)
    expect(page.get_by_role("dialog")).to_contain_text("N1 is already in use")


def test_a_refusal_stays_in_its_form_and_names_the_field_by_its_label(visitor, page):
    visitor.go("Notices and incidents")
    visitor.press("Post an incident")
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Text").evaluate("field => field.removeAttribute('maxlength')")
    visitor.answer("Publish", NOTICE | {"text": "x" * 4001}, refused=True)
    expect(dialog.locator("tbody tr")).to_have_text(["Textmust have at most 4000 characters"])
    expect(dialog.locator("[aria-invalid]")).to_have_value("x" * 4001)
    expect(dialog.get_by_label("Title")).to_have_value(NOTICE["title"])


def test_instructions_left_open_move_on_at_four(site, visitor, page):
    advance(site, "2025-03-04T03:59")
    visitor.go("Instructions")
    expect(page.locator(".heading")).to_contain_text("For Mon 3 Mar 2025, updating live")
    advance(site, "2025-03-04T04:01")
    expect(page.locator(".heading")).to_contain_text("For Tue 4 Mar 2025, updating live")
    times = visitor.card("Dispatch instructions").locator("tbody td:first-child")
    expect(times.first).to_contain_text("04:00\N{EN DASH}04:30")
    visitor.press("Previous day")
    expect(page.locator(".heading")).to_contain_text("This is not today")


def test_a_page_that_could_not_be_drawn_tries_again(visitor, page):
    page.route("**/v1/public/market", lambda route: route.abort())
    visitor.go("Instructions")
    expect(page.locator("main")).to_contain_text("This page will try again by itself")
    page.unroute_all()
    expect(page.locator("h1")).to_have_text("Instructions")
