"""From an empty server to a dispatched day in Chromium, and then a customer changes hands."""

import re
from contextlib import closing
from datetime import timedelta

import httpx
import pytest
from playwright.sync_api import expect

from ntem_common.market.time import trading_day
from ntem_common.runtime.runner import wall_clock
from tests.e2e.browsing import Site
from tests.e2e.servers import eventually
from tests.e2e.test_dashboard import MARKUP, table_in
from tests.loading.test_load import forecast_for
from tests.support import TWO_DAYS, copy_two_days, edit, ntem


@pytest.fixture
def site(tmp_path):
    issued = ntem("token", "issue", "operations", "--role=market_operator", "--data", tmp_path)
    with closing(Site(tmp_path / "served.log", "serve", "--data", tmp_path)) as served:
        served.token = issued.stdout.strip()
        yield served


def ask(site, method, path, **content):
    url, headers = f"{site.address}/v1/{path}", {"Authorization": f"Bearer {site.token}"}
    return httpx.request(method, url, headers=headers, trust_env=False, timeout=60, **content)


def enter(visitor, site, role="market_operator", participant=None):
    token = site.token
    if role != "market_operator":
        body = {"name": role, "role": role, "participant": participant}
        token = ask(site, "POST", "identity/tokens", json=body).json()["token"]
    visitor.open(f"{site.address}/#/sign-in")
    visitor.page.locator("[name=token]").fill(token)
    visitor.press("Sign in", visitor.page.locator("main"))
    expect(visitor.page.locator("#account")).to_contain_text(participant or "operations")
    visitor.wait()


def load(visitor, files, label="Or some files"):
    visitor.go("Load files")
    visitor.page.get_by_label(label).set_input_files(files)
    visitor.press("Load")
    expect(visitor.page.locator(".success")).to_contain_text("Loaded.")


def test_the_operator_follows_the_steps(site, visitor, tmp_path):
    page, today = visitor.page, trading_day(wall_clock())
    steps, alarms = visitor.card("What the market still lacks"), page.locator("#alarms")

    def take(step, fields, verb="Record"):
        steps.get_by_role("row", name=step).get_by_role("button").click()
        visitor.answer(verb, fields)

    enter(visitor, site)
    visitor.go("Register")
    expect(steps).to_contain_text("0 of 11 done")
    take("Open the market", {}, "Open")
    expect(alarms).to_contain_text("has no rule set")
    take("Participants", {"participant": "GENA", "name": MARKUP, "role": "generator"})
    take("Participants", {"participant": "RETA", "name": "Retailer", "role": "retailer"})
    unit = {"unit": "C8", "participant": "GENB", "min_stable_mw": "10", "base_max_mw": "200"}
    steps.get_by_role("row", name="3. Units").get_by_role("button").click()
    visitor.answer("Record", unit, refused=True)
    expect(page.get_by_role("dialog")).to_contain_text("GENB is not a registered participant")
    visitor.was_refused()
    visitor.answer("Record", {"participant": "GENA"})
    take("meters", {"nmi": "2500000103", "participant": "GENA", "unit": "C8", "mlf": "0.99"})
    take("host retailer", {"value": "RETA"})
    take("Ancillary rates", {"provider": "GENA", "dollars_per_mwh": "1.85"})
    take("Credit support", {"participant": "RETA", "instrument": "BOND", "amount": "5000000"})
    take("A rule set", {})
    expect(steps).to_contain_text("8 of 11 done")

    expect(alarms).to_contain_text("has no demand forecast")
    visitor.press("Acknowledge", alarms.locator(".alarm").first)
    visitor.answer("Acknowledge", {"note": MARKUP})
    expect(alarms).to_contain_text(f"operations has it in hand. {MARKUP}")
    (costs := tmp_path / "submissions.csv").write_text("unit,band1_mw,band1_cost\nC8,200,70\n")
    load(visitor, [costs, forecast_for(tmp_path, today)])
    visitor.go("Instructions")
    expect(visitor.card("Dispatch instructions")).to_contain_text("150.0")
    expect(alarms).not_to_contain_text(f"{today} has no demand forecast")

    visitor.go("Register")
    participants = visitor.card("Participants")
    participants.get_by_label("Search").fill("gen")
    expect(participants.locator("tbody tr")).to_have_count(1)
    assert table_in(visitor.saved(participants.get_by_text("CSV")))[1][:2] == ["GENA", f"'{MARKUP}"]
    page.get_by_role("link", name="Connection points").click()
    visitor.press("Change", visitor.card("Connection points"))
    visitor.answer("Record", {"mlf": "0.98", "first_day": str(today)}, refused=True)
    expect(page.get_by_role("dialog")).to_contain_text("This is restatement")
    visitor.answer("Record", {"reason": "A slip"})
    visitor.press("History", visitor.card("Connection points").locator("tbody tr").first)
    expect(page.get_by_role("dialog").locator("tbody tr")).to_have_text(
        [re.compile(r"operations.*0\.99"), re.compile(r"operations.*0\.98")]
    )


def test_a_folder_is_loaded_and_a_customer_changes_hands(site, visitor, tmp_path):
    page, folder = visitor.page, copy_two_days(tmp_path)
    enter(visitor, site)
    visitor.go("Load files")
    edit(folder / "units.csv", "C5,GENA", "C5,NOBODY")
    page.get_by_label("A folder").set_input_files(folder)
    expect(page.get_by_role("alert")).to_contain_text("units.csv, line 3")
    visitor.was_refused()
    load(visitor, TWO_DAYS, "A folder")
    eventually(lambda: "-179779.76" in ask(site, "GET", "settlement/statements").text, "statements")
    page.goto(f"{site.address}/#/statement?month=2025-03&participant=RETA")
    expect(page.locator("main")).to_contain_text("179,779.76")

    support = {"participant": "RETB", "instrument": "BOND", "amount": 10**6}
    ask(site, "POST", "settlement/credit-support", json=support)
    eventually(lambda: "margin_call/RETB" not in ask(site, "GET", "alarms").text, "its support")
    enter(visitor, site, "retailer", "RETB")
    visitor.go("Customers")
    visitor.press("Ask for a customer")
    start = trading_day(wall_clock()) + timedelta(3)
    visitor.answer("Ask", {"nmi": "2500000200", "first_day": str(start)})
    expect(visitor.card("Connection points")).to_contain_text("2500000200")
    enter(visitor, site, "retailer", "RETA")
    visitor.go("Alarms and news")
    expect(visitor.card("Open alarms")).to_contain_text("RETA has a margin call")
    visitor.press("Add an address")
    page.get_by_label("Transfers").check()
    visitor.answer("Save", {"address": "desk@retailer.example"})
    expect(visitor.card("Email")).to_contain_text("Transfers")
    visitor.card("News").get_by_text("A customer transfer").click()
    visitor.press("Object")
    visitor.answer("Object", {"reason": "The customer has not agreed"})
    expect(page.locator("main")).not_to_contain_text("RETB")
    enter(visitor, site)
    visitor.go("Customers")
    visitor.press("Allow")
    visitor.answer("Allow")
    expect(visitor.card("Transfers")).to_contain_text("RETA to RETBAllowed")
