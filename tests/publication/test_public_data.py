import csv
import re
from decimal import Decimal

import pytest

import ntem_dispatch_engine.service as dispatch
import ntem_disputes.service as disputes
import ntem_offer_intake.service as offers
import ntem_pricing.service as pricing
import ntem_publication.service as publication
import ntem_settlement.service as settlement
from ntem_cli.market import Market
from ntem_cli.storage import Scratch
from ntem_common.events.dispatch import ForecastIssued, PreDispatchPublished
from ntem_common.events.disputes import HeadsSigned
from ntem_common.events.offers import GeneratorOfferReceived
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.publication import PreDispatchReleased
from ntem_common.events.settlement import StatementIssued
from ntem_common.market.time import day_end, day_start
from ntem_dispatch_engine.commands.control_room import issue_forecast
from tests.support import MONDAY, TUESDAY, assert_replays, client, darwin

DAY = f"/v1/public/days/{MONDAY}"


def rows(response):
    assert response.status_code == 200
    return list(csv.DictReader(response.text.splitlines(keepends=True)))


def test_anyone_gets_prices_and_demand_but_not_who_set_them(settled):
    public = client(settled)
    day = public.get(DAY)
    figures = day.json()
    assert (figures["prices"][47], "K1" in day.text) == ("457.77", False)
    assert Decimal(figures["peak_demand_mw"]) == max(map(Decimal, figures["demand_mw"]))
    assert rows(public.get(f"{DAY}/intervals.csv"))[47] == {
        "trading_day": "2025-03-03",
        "interval": "48",
        "demand_mw": figures["demand_mw"][47],
        "price": "457.77",
        "interval_end": "2025-03-04T04:00:00+09:30",
    }
    assert public.get(f"/v1/pricing/days/{MONDAY}").status_code == 401


def test_units_and_fuels_each_add_up_to_demand(settled):
    public = client(settled)
    demand_mw = public.get(DAY).json()["demand_mw"]
    for name in ("generation", "fuels"):
        for row, mw in zip(rows(public.get(f"{DAY}/{name}.csv")), demand_mw, strict=True):
            total_mw = sum(Decimal(v) for column, v in row.items() if column.endswith("_mw"))
            assert total_mw == pytest.approx(Decimal(mw), abs=Decimal("0.005"))


def test_history_has_the_days_asked_for(settled):
    public = client(settled)
    prices = [Decimal(each) for each in public.get(DAY).json()["prices"]]
    history = public.get("/v1/public/history", params={"last_day": MONDAY}).json()
    assert (history["day"], history["highest_price"]) == (["2025-03-03"], [str(max(prices))])
    assert float(history["average_price"][0]) == pytest.approx(float(sum(prices)) / 48, abs=0.005)
    later = {"first_day": TUESDAY}
    assert [
        row["trading_day"] for row in rows(public.get("/v1/public/days.csv", params=later))
    ] == ["2025-03-04"]
    assert len(rows(public.get("/v1/public/intervals.csv"))) == 96
    backwards = public.get("/v1/public/history", params={**later, "last_day": MONDAY})
    assert (backwards.status_code, backwards.json()["faults"][0]["place"]) == (422, "last_day")


def test_the_forecast_stays_as_it_was_when_the_day_began(market):
    def issue(mw):
        for zone in ("darwin", "katherine"):
            forecast = ForecastIssued(day=MONDAY, series=zone, mw=[mw] * 48)
            market.execute(dispatch.SERVICE, issue_forecast, forecast)

    issue(50)
    market.advance_to(darwin("2025-03-03 03:59"))
    issue(60)
    market.advance_to(day_start(MONDAY))
    issue(70)
    assert set(client(market).get(f"{DAY}/forecast").json()["demand_mw"]) == {"120"}


def test_pre_dispatch_waits_for_the_gate_and_schedules_for_the_end_of_the_day(intem):
    planned = intem.history(dispatch.SERVICE).recorded(PreDispatchPublished, TUESDAY)
    released = intem.history(publication.SERVICE).recorded(PreDispatchReleased, TUESDAY)
    assert released[0].header.origin.recorded_at >= darwin("2025-03-03 12:30")
    with_units = [each for each in released if each.event.scheduled_mw]
    assert [each.header.origin.recorded_at for each in with_units] == [day_end(TUESDAY)]
    assert released[-1].event.prices == planned[-1].event.prices


def test_the_tie_break_timetable_moves_on_each_day(intem):
    public = client(intem)
    first, second = public.get("/v1/public/tie-break").json()
    assert sorted(first["random_day"]) == ["ARAFURA", "BROLGA", "CORELLA"]
    assert second["random_day"] == [*first["random_day"][1:], first["random_day"][0]]
    assert len(rows(public.get("/v1/public/tie-break.csv"))) == 6


def test_signed_heads_are_passed_on_unchanged(intem):
    signed = intem.history(disputes.SERVICE).all(HeadsSigned)
    public = client(intem).get("/v1/public/heads").json()
    assert signed
    assert [HeadsSigned(**each) for each in public] == signed[::-1]


def test_no_public_route_holds_an_offer_price_a_contract_or_a_statement(intem):
    """An offer price that sets the Market Price is out, but not whose it is."""
    public = client(intem)
    offered = {
        price
        for offer in intem.history(offers.SERVICE).all(GeneratorOfferReceived)
        for terms in offer.units.values()
        for price in (terms.price(2), terms.price(2, short_run=True), terms.price(3))
    }
    plans = intem.history(dispatch.SERVICE).all(PreDispatchPublished)
    set_a_price = {price for plan in plans for price in plan.prices} | {
        each.price
        for day in intem.history(pricing.SERVICE).all(PriceDetermined)
        for each in day.prices
    }
    statements = intem.history(settlement.SERVICE).all(StatementIssued)
    secret_figures = (offered - set_a_price) | {abs(e.total) for e in statements if e.total}
    secrets = {f"{each:.2f}" for each in secret_figures if each} | {"VESTING", "set_by", "mlf"}
    assert len(secrets) > 30
    paths = [each for each in public.app.openapi()["paths"] if each.startswith("/v1/public")]
    for path in (each for each in paths if not each.endswith((".xlsx", "/status"))):
        response = public.get(path.format(day=TUESDAY))
        assert response.status_code == 200, path
        assert not set(re.findall(r"\w+(?:\.\d+)?", response.text)) & secrets, path


def test_what_is_published_replays(intem):
    assert_replays(intem)


@pytest.mark.parametrize("kind", ["incidents", "notices"])
def test_an_announcement_is_amended_withdrawn_and_stays_text(market, kind):
    url, controller = f"/v1/public/{kind}", client(market, "system_controller")
    first = {"day": "2025-03-03", "reference": "A", "title": "=1+1", "text": "Line\ntrip"}
    second = first | {"reference": "B"}
    assert client(market, "generator", "GENA").post(url, json=first).status_code == 403
    for each in (first, second, first | {"text": "Restored"}):
        assert controller.post(url, json=each).json()["events"]
    assert [(row["title"], row["text"]) for row in rows(client(market).get(f"{url}.csv"))] == [
        ("'=1+1", "Restored"),
        ("'=1+1", "Line\ntrip"),
    ]
    controller.post(url, json=first | {"withdrawn": True})
    assert [each["reference"] for each in client(market).get(url).json()] == ["B"]


@pytest.mark.parametrize("kind", ["incidents", "notices"])
def test_an_announcement_says_when_it_was_amended_or_withdrawn(market, kind):
    url, controller, public = (
        f"/v1/public/{kind}",
        client(market, "system_controller"),
        client(market),
    )
    posted, amended, withdrawn, again = (f"2025-03-01T0{n}:00:00+09:30" for n in range(1, 5))

    def send(at, body):
        market.advance_to(darwin(at[:16]))
        response = controller.post(url, json=body)
        assert response.status_code == 200, response.text
        (shown,) = public.get(url, params={"include_withdrawn": True}).json()
        (row,) = rows(public.get(f"{url}.csv", params={"include_withdrawn": True}))
        said = [shown[name] for name in ("text", "posted_at", "amended_at", "withdrawn_at")]
        assert list(row.values())[3:] == [each or "" for each in said]
        return said, response.json()["notes"]

    first = {"day": "2025-03-03", "reference": "A", "title": "Trip", "text": "C9"}
    controller.post(url, json=first | {"reference": "NEVER PUBLIC", "withdrawn": True})
    assert send(posted, first)[0] == ["C9", posted, None, None]
    (as_read,) = public.get(url).json()
    assert send(amended, as_read | {"text": "C8"})[0] == ["C8", posted, amended, None]
    assert send(withdrawn, first | {"withdrawn": True})[0] == ["", posted, amended, withdrawn]
    assert (public.get(url).json(), rows(public.get(f"{url}.csv"))) == ([], [])
    said, notes = send(again, first)
    assert said == ["C9", posted, again, None]
    assert "A had been withdrawn, and is public again." in notes


def test_the_overview_names_the_first_day_that_is_still_open(market):
    market.advance_to(darwin("2025-02-28 12:29"))
    gate = client(market).get("/v1/public/market").json()["next_gate"]
    assert gate == {"day": "2025-03-03", "closes_at": "2025-02-28T12:30:00+09:30"}
    market.advance_to(darwin("2025-02-28 12:30"))
    assert client(market).get("/v1/public/market").json()["next_gate"]["day"] == "2025-03-04"


def test_with_no_market_every_route_still_answers():
    with Market(Scratch()) as nothing:
        public = client(nothing)
        assert public.get("/v1/public/market").json()["market"] is None
        assert public.get(f"{DAY}/report").json()["figures"] is None
        paths = (each for each in public.app.openapi()["paths"] if each.startswith("/v1/public"))
        statuses = {public.get(path.format(day=MONDAY)).status_code for path in paths}
        assert statuses <= {200, 401, 404}
