"""Each role's main task, in Chromium, against `ntem demo --serve`. One day has been settled."""

import csv
import io
import re
from contextlib import closing
from decimal import Decimal
from functools import partial

import httpx
import pytest
from openpyxl import load_workbook
from playwright.sync_api import expect

from ntem_cli.demo.offer_desks import _rows
from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Embedded
from ntem_offer_intake.formats.template import write_workbook
from ntem_offer_intake.rules.offer_form import OfferForm
from tests.compatibility.markets import HERE, unpacked
from tests.dispatch_engine.scheduled import AMENDED, SETTINGS, UNITS, Scheduled
from tests.dispatch_engine.test_odd_input import contradict
from tests.e2e.browsing import Site
from tests.e2e.servers import eventually
from tests.metering.meters import CHANGES
from tests.support import TWO_DAYS, client, darwin

MARKUP = '=1+1 <img src=x onerror="document.title=1"><b>bold</b>'


@pytest.fixture(scope="module")
def sites(browser, tmp_path_factory):
    """They start together. It is 09:00 on Thursday 6 March 2025, and only the NTEM's clock runs."""
    folder, demo = tmp_path_factory.mktemp("sites"), ("demo", "--serve", "--days", 1)
    with (
        closing(Site(folder / "ntem.log", *demo, "--speed", 10)) as ntem,
        closing(Site(folder / "intem.log", *demo, "--speed", 0, "--rules", "intem-2016")) as intem,
        closing(Site(folder / "empty.log", "serve", "--data", folder / "empty")) as empty,
    ):
        yield ntem, intem, empty


@pytest.fixture
def ntem(sites):
    return sites[0]


@pytest.fixture
def intem(sites):
    return sites[1]


def table_in(data):
    return list(csv.reader(io.StringIO(data.decode())))


def test_the_public_reads_a_day_and_takes_its_figures(visitor, intem):
    page = visitor.page
    figures = intem.api("regulator").get("/v1/public/days/2025-03-04").json()
    visitor.open(intem.address)
    expect(page.locator("h1")).to_have_text("Wed 5 Mar 2025")
    visitor.go("Downloads")
    expect(visitor.card("One trading day")).to_contain_text("Wed 5 Mar 2025. Its prices are prov")
    expect(visitor.card("One trading day")).to_contain_text("Generation by unitWith the meter data")
    visitor.go("Trading day")
    page.get_by_role("link", name="Go to the last metered day").click()
    expect(page.locator("#market")).to_contain_text("Thu 6 Mar 2025, 09:00 Darwin time")
    expect(page.locator(".stat").first).to_contain_text(figures["average_price"])
    expect(page.locator("plot-area .ytitle")).to_have_text(["$/MWh", "MW", "MW", "Unit"])
    price = visitor.card("Market Price")
    rows = table_in(visitor.saved(price.get_by_text("CSV")))
    assert [row[3] for row in rows[1:]] == figures["prices"]
    price.get_by_text("Table").press("Enter")
    expect(price.locator("tbody tr").first).to_have_text(f"04:30{figures['prices'][0]}")
    workbook = load_workbook(io.BytesIO(visitor.saved(page.get_by_text("Daily workbook"))))
    assert len(workbook.sheetnames) == 4
    page.get_by_label("Next day").press("Enter")
    expect(page.locator("h1")).to_have_text("Wed 5 Mar 2025")
    expect(page.locator(".heading")).to_contain_text("Provisional")
    expect(page.get_by_label("Next day")).to_be_focused()
    visitor.go("Outlook")
    expect(visitor.card("Tie-break timetable").locator("tbody tr")).to_have_count(15)


def test_a_generator_uploads_an_offer_sees_its_faults_and_mends_them(visitor, intem, tmp_path):
    page, path = visitor.page, tmp_path / "offer.xlsx"

    def upload(rows):
        path.write_bytes(write_workbook(OfferForm(trading_day="2025-03-07", version=1, units=rows)))
        page.get_by_label("Offer workbook").set_input_files(path)
        visitor.press("Upload")

    visitor.sign_in(intem, "generator")
    expect(page.locator(".stat").first).to_contain_text("3 h 30 min")
    upload(_rows("ARAFURA", priced_as={"W1": "W2"}))
    faults = page.get_by_role("alert")
    expect(faults).to_contain_text("Generator Offer Procedure")
    marked = visitor.saved(faults.get_by_role("button"))
    assert load_workbook(io.BytesIO(marked)).sheetnames[0] == "Offer"
    visitor.was_refused()
    visitor.was_refused()
    upload(_rows("ARAFURA"))
    expect(page.locator(".success")).to_have_text("The offer is received.")
    expect(visitor.card("Received for this day")).to_contain_text("Accepted")


def test_a_generator_submits_costs_and_acknowledges_its_instructions(visitor, ntem):
    visitor.sign_in(ntem, "generator")
    visitor.press("Submit costs of C7")
    visitor.answer("Submit", {"mw1": "-1"}, refused=True)
    expect(visitor.page.get_by_role("alert")).to_have_text(
        re.compile("Bands . 2 . MW.*must be at least 0$")
    )
    visitor.was_refused()
    visitor.answer("Submit", {"mw1": "20", "cost1": "123.45"})
    expect(visitor.card("What stands")).to_contain_text("20.0 at 123.45")
    visitor.go("Instructions")
    orders = visitor.card("Dispatch instructions")
    expect(orders).to_contain_text("C8")
    expect(orders).not_to_contain_text("LMS")
    orders.get_by_role("button", name=re.compile("^Acknowledge")).click()
    expect(orders.locator("tbody tr").last).to_contain_text("Yes")


def test_system_control_runs_the_day(visitor, ntem):
    visitor.sign_in(ntem, "system controller")
    expect(visitor.card("Yet to offer")).to_contain_text("BROLGA")
    expect(visitor.card("Services").locator(".bad")).to_have_count(0)
    stack = table_in(visitor.saved(visitor.card("Merit order").get_by_text("CSV")))[1:]
    assert [float(row[2]) for row in stack] == sorted(float(row[2]) for row in stack)
    visitor.press("Approve")
    visitor.answer("Approve")
    expect(visitor.card("Waiting for a decision")).to_contain_text("Nothing is waiting")
    visitor.press("Log a trip")
    visitor.answer("Log the trip", {"unit": "C9"})
    visitor.press("Invoke a constraint set")
    visitor.answer("Invoke")
    expect(visitor.card("Trips, overrides and outages")).to_contain_text("Weddell line out")
    logged = ntem.api("regulator").get("/v1/dispatch/days/2025-03-06/trips").json()
    assert [(each["unit"], each["start"][:12]) for each in logged] == [("C9", "2025-03-06T0")]
    clock = visitor.page.locator("#market time")
    expect(clock).not_to_have_text(clock.inner_text())


def test_markup_in_an_incident_stays_text(visitor, ntem):
    visitor.sign_in(ntem, "system controller")
    visitor.press("Post an incident")
    visitor.answer("Publish", {"reference": "I1", "title": MARKUP, "text": MARKUP})
    visitor.press("Sign out")
    visitor.go("Notices and incidents")
    incidents = visitor.card("Incident reports")
    expect(incidents.locator("h3")).to_have_text(MARKUP)
    expect(incidents.locator("img, b")).to_have_count(0)
    assert table_in(visitor.saved(incidents.get_by_text("CSV")))[1][2] == f"'{MARKUP}"
    made = "async (row) => (await import('/static/lib/files.js')).csv([row])"
    assert visitor.page.evaluate(made, ["=1+1", "-2.5", 'a "b"']) == '\'=1+1,-2.5,"a ""b"""\n'


@pytest.mark.parametrize("successor", [None, "meter data provider"])
def test_a_page_leaves_with_its_viewer_and_asks_for_nothing_more(visitor, ntem, successor):
    """The control room asks for the day's report, and with its answer for confidential data."""
    page, held, asked = visitor.page, [], []
    visitor.sign_in(ntem, "system controller")
    page.route("**/report", lambda route: held.append(route))
    page.evaluate("async () => (await import('/static/lib/live.js')).refreshAll()")
    eventually(lambda: page.title() and len(held) >= 3, "its three parts to ask")
    if successor:
        page.goto(ntem.link(successor))
    else:
        visitor.press("Sign out")
    expect(page.locator("main")).not_to_contain_text("Control room")
    page.on("request", lambda sent: asked.append(sent.url))
    page.route("**/report", lambda route: route.continue_())
    for route in held:
        route.continue_()
        route.request.response()
    visitor.go("History")
    assert [url for url in asked if re.search("/v1/(offers|dispatch)/", url)] == []


def test_a_retailer_follows_a_statement_to_an_interval_and_queries_it(visitor, ntem):
    page = visitor.page
    visitor.sign_in(ntem, "retailer")
    expect(page.locator(".stats")).to_contain_text("$12,000,000")
    expect(visitor.card("Statements").get_by_role("link")).to_have_text(["MONSOON, March 2025"])
    visitor.card("Statements").get_by_role("link").click()
    visitor.press("Energy out of balance")
    visitor.press("Tue 4 Mar", visitor.card("Energy out of balance"))
    expect(visitor.card("Intervals of").locator("tbody").first.locator("tr")).to_have_count(48)
    assert table_in(visitor.saved(page.get_by_text("Intervals CSV")))[48][:2] == [
        "2025-03-04",
        "48",
    ]
    visitor.press("Raise a query")
    visitor.answer("Raise the query", {"day": "2025-03-04", "interval": "7", "question": MARKUP})
    expect(visitor.card("Queries")).to_contain_text(MARKUP)

    visitor.sign_in(ntem, "market operator")
    visitor.go("Settlement")
    visitor.press("Answer")
    visitor.answer("Send the answer", {"answer": "The meter was read correctly."})
    expect(visitor.card("Queries")).to_contain_text("Not upheld")


def test_an_error_is_declared_claimed_for_and_paid(visitor, ntem):
    operator = ntem.api("market operator")
    operator.post("/v1/disputes/fund/opening", json={"balance": 10**6}).raise_for_status()
    visitor.sign_in(ntem, "system controller")
    visitor.go("Disputes")
    visitor.press("Declare an error")
    period = {"start": "2025-03-04T14:00", "end": "2025-03-04T15:00"}
    visitor.answer("Declare", {"error": "SE-1", "description": MARKUP} | period)
    visitor.sign_in(ntem, "generator")
    visitor.go("Disputes")
    expect(visitor.card("Scheduling errors")).to_contain_text(MARKUP)
    visitor.press("Claim")
    terms = {"unit": "C7", "fuel_cost": "1", "ramp_mw_per_minute": "5"}
    visitor.answer("Lodge the claim", {"claim": "C-1"} | terms, refused=True)
    expect(visitor.page.get_by_role("alert")).to_contain_text("MW a minute that C7 offered")
    visitor.was_refused()
    visitor.page.locator("[name=ramp_mw_per_minute]").fill("")
    visitor.press("Add a unit")
    visitor.page.get_by_role("group", name="Unit 2").locator("[name=unit]").select_option("C8")
    visitor.answer("Lodge the claim")
    case = partial(operator.get, "/v1/disputes/claims/C-1")
    loss = Decimal(eventually(lambda: case().json()["assessment"], "the assessment")["loss"])
    visitor.sign_in(ntem, "regulator")
    visitor.press("Determine")
    inputs = visitor.page.get_by_role("dialog").get_by_role("row", name="Fuel avoided")
    expect(inputs).to_have_text([re.compile(r"^C7.*/MWh1\d"), re.compile("^C8")])
    visitor.answer("Make the award", {"reasons": "In part", "amount": "1"})
    expect(visitor.card("Claims")).to_contain_text("Determined")
    visitor.press("Determine")
    visitor.answer("Make the award", {"reasons": "Not opposed"})
    expect(visitor.card("Claims")).to_contain_text(f"Determined To check${loss:,}$1.00")
    assert b"Not opposed" in visitor.saved(visitor.card("Claims").get_by_text("Report"))


def test_the_operator_records_a_payment(visitor, tmp_path):
    with Market(Embedded(tmp_path)) as market:
        play(market, read_folder(TWO_DAYS)[1])
        market.advance_to(darwin("2025-05-01 09:00"))
        token = client(market, "market_operator").headers["Authorization"].removeprefix("Bearer ")
    with closing(Site(tmp_path / "serve.log", "serve", "--data", tmp_path)) as site:
        visitor.open(f"{site.address}/#/sign-in?token={token}")
        visitor.go("Payments")
        invoice = visitor.card("Invoices").get_by_role("row", name="RETA")
        visitor.press("Record a payment", invoice)
        visitor.answer("Record", {"reference": "EFT 1"})
        expect(invoice).to_contain_text("Paid")
        visitor.page.close()


def test_the_regulator_has_a_price_explained_and_tries_a_what_if(visitor, intem):
    page = visitor.page
    prices = intem.api("regulator").get("/v1/pricing/days/2025-03-04").json()["prices"]
    visitor.sign_in(intem, "regulator")
    page.locator("plot-area .point").nth(9).click(force=True)
    why = visitor.card("Why this price").locator(".facts")
    expect(page.get_by_label("Interval", exact=True)).to_have_value("10")
    expect(why).to_contain_text(f"${prices[9]['price']}/MWh Set by{prices[9]['set_by']}")
    visitor.press("Next")
    expect(visitor.card("The day's events").locator("h3")).to_contain_text(re.compile(r"^2 of \d+"))
    visitor.press("Replay")
    expect(page.locator(".success")).to_contain_text("with no difference")
    visitor.press("What if a unit tripped")
    visitor.answer("Compare", {"unit": "C8"})
    expect(visitor.card("Amounts compared")).to_contain_text("Energy out of balance")
    expect(visitor.card("Prices compared").locator(".legend")).to_contain_text("With C8 tripped")
    page.set_viewport_size({"width": 1280, "height": 800})
    amounts = visitor.card("Amounts compared").locator(".scroller")
    assert amounts.evaluate("box => box.scrollWidth <= box.clientWidth")

    visitor.press("Write a what-if")
    meters = TWO_DAYS / "meter_data" / "generators.csv"
    page.get_by_label("Corrected meter files").set_input_files(meters)
    visitor.answer("Compare", {"title": MARKUP})
    expect(visitor.card("This what-if")).to_contain_text(MARKUP)
    visitor.press("Cancel it")
    expect(visitor.card("This what-if")).to_contain_text(
        re.compile(r"generators\.csv.*cancelled it")
    )


def test_the_operator_approves_a_default_and_system_control_takes_a_notice(visitor, intem):
    visitor.sign_in(intem, "market operator")
    visitor.press("Approve")
    visitor.answer("Approve")
    visitor.press("Issue statements")
    visitor.answer("Issue")
    operator = intem.api("market operator")
    assert operator.get("/v1/offers/default-offers").json()[-1]["decision"]["approved"]
    operator.post("/v1/standing/clock", json={"to": "2025-03-06T19:00"}).raise_for_status()
    visitor.sign_in(intem, "system controller")
    visitor.press("Log an out-of-hours notice")
    visitor.answer("Log the notice", {"participant": "BROLGA", "details": "P1 has a fuel fault"})
    notices = operator.get("/v1/offers/days/2025-03-06/generator-offers").json()["notices"]
    assert [each["notice"]["details"] for each in notices] == ["P1 has a fuel fault"]
    visitor.go("Dispatch log")
    visitor.press("Log a ramp")
    visitor.answer("Log the ramp", {"unit": "W1", "at": "2025-03-06T05:25", "excludes": "false"})
    (ramp,) = operator.get("/v1/dispatch/days/2025-03-06/ramps").json()
    assert (ramp["unit"], ramp["excludes"]) == ("W1", False)


def test_missed_intervals_and_broken_limits_are_shown_to_those_they_concern(visitor, tmp_path):
    storage = Embedded(tmp_path / "market")
    with Scheduled(tmp_path, storage) as market:
        contradict(market)
        del market.runners["dispatch-engine"]
        market.until("06:10")
    with Market(storage) as market:
        control, owner = (
            client(market, *holder).headers["Authorization"].removeprefix("Bearer ")
            for holder in (["system_controller"], ["generator", "GENB"])
        )
    with closing(Site(tmp_path / "site.log", "serve", "--data", storage.folder)) as site:
        pages = (owner, "GENB", "Instructions"), (control, "system_controller", "Control room")
        for token, who, title in pages:
            visitor.open(f"{site.address}/#/sign-in?token={token}")
            expect(visitor.page.locator("#account")).to_contain_text(who)
            visitor.go(title)
            expect(visitor.card("Missed intervals")).to_contain_text(re.compile("04:00.06:00"))
            expect(visitor.card("Broken limits")).to_contain_text("PEAK runs beyond its maximum")
        visitor.press("Log a start or constraint")
        visitor.answer("Log it", {"unit": "SOUTH", "start": "2025-03-03T05:00"})
        visitor.go("Instructions")
        expect(visitor.card("Dispatch log")).to_contain_text("05:00SOUTHStart")
        visitor.page.close()


def test_the_control_room_sees_the_worst_contingency_and_steam_without_turbines(visitor, tmp_path):
    storage, steam = (
        Embedded(tmp_path / "market"),
        UNITS.replace("katherine,gas", "katherine,steam"),
    )
    trips = "unit,start,end\nPEAK,2025-03-03 04:00,2025-03-03 05:00\n"
    with Scheduled(tmp_path, storage, AMENDED + SETTINGS, units=steam, trips=trips) as market:
        market.until("04:10")
        token = client(market, "system_controller").headers["Authorization"].removeprefix("Bearer ")
    with closing(Site(tmp_path / "site.log", "serve", "--data", storage.folder)) as site:
        visitor.open(f"{site.address}/#/sign-in?token={token}")
        expect(visitor.page.locator("#account")).to_contain_text("system_controller")
        visitor.go("Control room")
        # Without BASE, FRAME and SOUTH have 50 MW for 60 of demand and 2 of regulation.
        expect(visitor.card("Security by interval")).to_contain_text("2 intervals short")
        expect(visitor.card("Security by interval")).to_contain_text(
            "04:30BASE48.036.00.0\N{MINUS SIGN}12.0"
        )
        expect(visitor.card("Steam without turbines")).to_contain_text("SOUTH")
        visitor.page.close()


def tokens_of(market, *holders):
    return [client(market, *e).headers["Authorization"].removeprefix("Bearer ") for e in holders]


def enter(visitor, site, token, who, title):
    visitor.open(f"{site.address}/#/sign-in?token={token}")
    expect(visitor.page.locator("#account")).to_contain_text(who)
    visitor.go(title)


def test_an_owner_cannot_comply_then_trips_and_the_control_room_sees_both(visitor, tmp_path):
    storage = Embedded(tmp_path / "market")
    with Scheduled(tmp_path, storage) as market:
        market.until("04:40")
        owner, control = tokens_of(market, ["generator", "GENA"], ["system_controller"])
    with closing(Site(tmp_path / "site.log", "serve", "--data", storage.folder)) as site:
        enter(visitor, site, owner, "GENA", "Instructions")
        base = visitor.card("Dispatch instructions").locator("tbody tr").first
        visitor.press("Cannot comply", base)
        visitor.answer("Send the answer", {"available_mw": "42", "reason": MARKUP})
        expect(base).to_contain_text(re.compile("Reissued 04:40BASE.*42.0"))
        visitor.press("Report a trip")
        visitor.answer("Report the trip", {"unit": "FRAME"})
        expect(visitor.card("Dispatch log")).to_contain_text("FRAMETrip")
        enter(visitor, site, control, "system_controller", "Control room")
        expect(visitor.card("Cannot comply")).to_contain_text(MARKUP)
        stack = table_in(visitor.saved(visitor.card("Merit order").get_by_text("CSV")))[1:]
        assert {row[0] for row in stack} == {"BASE", "PEAK", "SOUTH"}
        assert sum(float(row[3]) for row in stack if row[0] == "BASE") == 42
        visitor.page.close()


def test_a_missing_load_is_seen_in_the_reconciliation_and_released(visitor, tmp_path):
    storage = Embedded(tmp_path / "market")
    with Market(storage) as market:
        play(market, read_folder(CHANGES / "market")[1])
        market.advance_to(darwin("2025-05-01"))
        operator, host = tokens_of(market, ["market_operator"], ["retailer", "HOST"])
    with closing(Site(tmp_path / "site.log", "serve", "--data", storage.folder)) as site:
        enter(visitor, site, operator, "market_operator", "Meter data")
        lines = visitor.card("Reconciliation")
        expect(lines).to_contain_text(re.compile("7000000001RET.*nothing to substitute from"))
        expect(visitor.card("Meters and statements").get_by_text("Ties")).to_have_count(3)
        rows = table_in(visitor.saved(lines.get_by_text("Download CSV")))
        assert [row[1] for row in rows].count("statement") == 3
        visitor.go("Settlement")
        expect(visitor.card("Timetable")).to_contain_text("Final held")
        visitor.press("Release")
        visitor.answer("Release", {"reason": MARKUP})
        expect(visitor.card("Statements")).to_contain_text("Final")
        enter(visitor, site, host, "HOST", "Settlement")
        visitor.card("Statements").get_by_role("link").first.click()
        expect(visitor.card("Missing meter data")).to_contain_text(MARKUP)
        visitor.wait()
        visitor.page.close()


def test_system_control_accepts_a_revised_offer_and_invokes_a_set(visitor, tmp_path):
    draft = ("demo", "--serve", "--days", 1, "--speed", 0, "--rules", "intem-2016-draft")
    with closing(Site(tmp_path / "draft.log", *draft)) as site:
        rows = [row.model_dump(mode="json") for row in _rows("BROLGA", gas_index=0.5)]
        revised = {"trading_day": "2025-03-06", "version": 9, "units": rows, "cause": "Cheap gas"}
        operator = site.api("market operator")
        operator.post("/v1/offers/generator-offers", json=revised).raise_for_status()
        visitor.sign_in(site, "system controller")
        visitor.press("Accept")
        visitor.answer("Accept")
        expect(visitor.card("Waiting for a decision")).not_to_contain_text("Cheap gas")
        visitor.press("Republish pre-dispatch")
        visitor.answer("Republish")
        visitor.press("Invoke a constraint set")
        visitor.answer("Invoke")
        operator.post("/v1/standing/clock", json={"to": "2025-03-06T17:30"}).raise_for_status()
        expect(visitor.card("Binding constraints")).to_contain_text("Weddell line out/export")
        visitor.page.close()


def test_the_reliability_manager_sees_obligations_and_the_public_the_price(visitor, ntem):
    visitor.sign_in(ntem, "reliability manager")
    expect(visitor.card("Obligations").locator("tbody tr")).to_have_count(2)
    expect(visitor.card("Reserve ahead").locator(".ytitle")).to_have_text("MW")
    expect(visitor.card("Outages and tests")).to_contain_text("C8 inspection")
    manager = ntem.api("reliability manager")
    years, public = manager.get("/v1/capacity/requirements"), manager.get("/v1/public/capacity")
    assert len(public.json()) == 4
    for own, shown in zip(years.json(), public.json(), strict=True):
        assert shown.items() <= own.items()


def test_a_meter_data_provider_uploads_a_file(visitor, ntem):
    visitor.sign_in(ntem, "meter data provider")
    file = min((TWO_DAYS / "meter_data").iterdir())
    visitor.page.get_by_label("NEM12 or NEM13 file").set_input_files(file)
    visitor.press("Upload")
    expect(visitor.card("Recent files").locator("tbody tr").first).to_contain_text(file.name)


def test_a_token_is_typed_in_and_never_becomes_a_cookie(visitor, ntem):
    """With no cookie, a form on another site has no credential to borrow."""
    page, token = visitor.page, ntem.link("network provider").partition("token=")[2]
    visitor.open(f"{ntem.address}/#/settlement")
    page.get_by_label("Access token").fill(token)
    page.keyboard.press("Enter")
    expect(page.locator("h1")).to_have_text("Settlement")
    assert visitor.context.cookies() == []
    unsigned = "async () => (await fetch('/v1/public/notices', {method: 'POST'})).status"
    assert page.evaluate(unsigned) == 401
    expect(page.locator("nav")).not_to_contain_text("Control room")
    assert ["401" in each for each in visitor.errors] == [True]
    visitor.errors.clear()


def test_with_no_market_the_pages_say_so(visitor, sites):
    visitor.open(sites[2].address)
    for title in ("Trading day", "History", "Outlook", "Notices and incidents"):
        visitor.go(title)
        expect(visitor.page.locator("main")).to_contain_text("No market is open yet")
    visitor.open(f"{sites[2].address}/#/sign-in?token=theirs")
    expect(visitor.page.get_by_role("alert")).to_contain_text("takes no token from a link")


def test_the_operator_previews_and_restates_and_the_retailer_is_told_why(visitor, tmp_path):
    page = visitor.page
    storage = unpacked(HERE / "0.1" / "instructed-output.sqlite.xz", tmp_path / "market")
    with Market(storage) as market:
        market.advance_to(darwin("2025-05-01 10:00"))
        operator, retailer = (
            client(market, *holder).headers["Authorization"].removeprefix("Bearer ")
            for holder in (["market_operator"], ["retailer", "RETA"])
        )
    with closing(Site(tmp_path / "site.log", "serve", "--data", storage.folder)) as site:
        visitor.open(f"{site.address}/#/sign-in?token={operator}")
        expect(page.locator("#account")).to_contain_text("operator")
        visitor.go("Rule changes")
        expect(visitor.card("Amendments")).to_contain_text("Not adopted")
        form = visitor.card("Adopt an amendment")
        form.get_by_label("First day").fill("2025-03-03")
        visitor.press("Preview")
        expect(form.get_by_role("alert")).to_contain_text("2025-03-03 has begun")
        visitor.was_refused()
        form.get_by_label("Restate days").check()
        form.locator("[name=reason]").fill(MARKUP)
        visitor.press("Preview")
        expect(form.get_by_role("row", name="RETA")).to_contain_text("$52,769,")
        visitor.press("Restate from Mon 3 Mar 2025")
        expect(visitor.card("Adoptions and restatements")).to_contain_text(MARKUP)
        expect(visitor.card("Amendments")).to_contain_text("In force")

        headers = {"Authorization": f"Bearer {operator}"}
        with httpx.Client(base_url=site.address, headers=headers, trust_env=False) as api:
            month = "/v1/settlement/months/2025-03"
            eventually(lambda: api.get(month).json()["changed_since_billed"], "the change")
            api.post(f"{month}/statements").raise_for_status()
            eventually(lambda: api.get(month).json()["stage"] == "revision", "the revision")
        visitor.open(f"{site.address}/#/sign-in?token={retailer}")
        expect(page.locator("#account")).to_contain_text("RETA")
        visitor.open(f"{site.address}/#/statement?month=2025-03&participant=RETA")
        expect(visitor.card("Restated")).to_contain_text(f"Mon 3 Mar 2025{MARKUP}")
        page.goto("about:blank")
