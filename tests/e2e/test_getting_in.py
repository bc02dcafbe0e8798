"""From an empty server to a dispatched day in Chromium, by the Register page's forms."""

import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

from ntem_common.market.time import trading_day
from ntem_common.runtime.runner import wall_clock
from tests.e2e.browsing import Site
from tests.e2e.guides.opening import load
from tests.e2e.test_dashboard import MARKUP, table_in
from tests.loading.test_load import forecast_for
from tests.support import ntem


@pytest.fixture
def site(tmp_path):
    issued = ntem("token", "issue", "operations", "--role=market_operator", "--data", tmp_path)
    with closing(Site(tmp_path / "served.log", "serve", "--data", tmp_path)) as served:
        served.token = issued.stdout.strip()
        yield served


def enter(visitor, site):
    visitor.open(f"{site.address}/#/sign-in")
    visitor.page.locator("[name=token]").fill(site.token)
    visitor.press("Sign in", visitor.page.locator("main"))
    expect(visitor.page.locator("#account")).to_contain_text("operations")
    visitor.wait()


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
    visitor.go("Load files")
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
    expect(page.get_by_role("dialog", name="Restate")).to_contain_text("This is restatement")
    visitor.answer("Restate", {"reason": "A slip"})
    visitor.press("History", visitor.card("Connection points").locator("tbody tr").first)
    expect(page.get_by_role("dialog").locator("tbody tr")).to_have_text(
        [re.compile(r"operations.*0\.99"), re.compile(r"operations.*0\.98")]
    )
