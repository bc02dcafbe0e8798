"""Each amendment on prices: what release 0.1 published without it, and the figure with it."""

import csv
from contextlib import contextmanager
from decimal import Decimal

import pytest

import ntem_dispatch_engine.service as dispatch
import ntem_offer_intake.service as offers
import ntem_pricing.service as pricing
import ntem_settlement.service as settlement
import ntem_standing_data.service as standing
from ntem_cli.folder import read_folder
from ntem_cli.market import Market
from ntem_cli.storage import Scratch
from ntem_common.errors import Refused
from ntem_common.events.dispatch import DispatchInstructed
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.ramps import RampLogged
from ntem_common.events.settlement import DaySettled
from ntem_common.market.market_price import logged_ramps
from ntem_common.market.time import interval_start
from ntem_common.runtime.views import book_on
from ntem_disputes.analysis.explain import working
from ntem_offer_intake.commands.cost_submissions import submit_costs
from ntem_offer_intake.commands.generator_offers import submit_offer
from ntem_offer_intake.rules.generator_offers import OfferSubmission
from ntem_standing_data.commands.register import adopt_amendments, record
from tests import intem
from tests.compatibility import cases
from tests.compatibility.cases import desk, do
from tests.support import MONDAY, TUESDAY, TWO_DAYS, assert_replays, client, darwin

D = Decimal
GENA, GENB = desk("GENA", "generator"), desk("GENB", "generator")


@pytest.fixture
def old(stored):
    @contextmanager
    def opened(name):
        with Market(stored(name)) as market:
            market.drain()
            yield market

    return opened


def restate(market, name):
    fields = {"names": [name], "first_day": MONDAY, "restate": True, "reason": "Ruling"}
    do(market, standing, adopt_amendments, **fields)


def prices(market, *days):
    found = (market.history(pricing.SERVICE).latest(PriceDetermined, day) for day in days)
    return [each for day in found for each in day.prices]


def top(market, *days):
    return max(prices(market, *days), key=lambda each: each.price)


def submit(market, unit, *bands, actor=GENA, day=MONDAY, **costs):
    costs["bands"] = [{"mw": mw, "cost": cost} for mw, cost in bands]
    do(market, offers, submit_costs, actor, unit=unit, trading_day=day, costs=costs)


@pytest.mark.slow
def test_a_solar_start_cost_sets_no_price(old):
    with old("cost-limits") as market:
        assert round(top(market, MONDAY).price) == 5853
        restate(market, "cost-limits")
        assert top(market, MONDAY).price == D("117.11")


@pytest.mark.slow
def test_a_block_is_at_least_an_interval_of_minimum_load(old):
    """K1 starts for $300 and sends out 0.1 MWh, at $161.20. Its minimum load is 2 MW."""
    with old("cost-limits-band-1") as market:
        assert top(market, MONDAY).price == D("3251.93")  # (161.20 + 300 / 0.1) / 0.9721
        restate(market, "cost-limits")
        assert top(market, MONDAY).price == D("474.44")  # (161.20 + 300 / 1) / 0.9721


@pytest.mark.slow
def test_a_price_is_held_to_the_cap_and_its_working_says_so(old):
    with old("sunk-start-cost") as market:
        assert top(market, TUESDAY).price > 100_000
        restate(market, "cost-limits")
        assert str(top(market, TUESDAY).price) == "10000.00"
        assert "held to the limit" in working(top(market, TUESDAY))


@pytest.mark.slow
def test_a_start_keeps_the_cost_at_which_it_was_instructed(old):
    with (TWO_DAYS / "expected" / "prices.csv").open() as file:
        honest = [D(row["price"]) for row in csv.DictReader(file)]

    def paid_by_reta():
        charges = market.history(settlement.SERVICE).latest(DaySettled, TUESDAY).charges
        return -sum(each.amount for each in charges if each.participant == "RETA")

    with old("sunk-start-cost") as market:
        before = paid_by_reta()
        restate(market, "sunk-start-cost")
        assert before - paid_by_reta() > 10_000_000
        assert [each.price for each in prices(market, MONDAY, TUESDAY)] == honest
        assert_replays(market)


@pytest.mark.slow
def test_a_day_without_offers_is_held_even_if_it_was_published(old):
    with old("no-offer-no-price") as market:
        assert {each.price for each in prices(market, MONDAY)} == {0}
        restate(market, "no-offer-no-price")
        operator = client(market, "market_operator")
        assert "had an offer (C4," in operator.get("/v1/pricing/days/2025-03-03").json()["detail"]
        assert "had an offer" in operator.get("/v1/settlement/months/2025-03").text


@pytest.mark.slow
def test_a_held_day_is_priced_once_its_offers_are_loaded(tmp_path):
    with Market(Scratch()) as market:
        cases.no_offer_no_price(market, tmp_path)
        assert market.history(pricing.SERVICE).all(PriceDetermined) == []
        cases.run(market, TWO_DAYS)
        assert top(market, MONDAY).price == D("457.77")
        assert client(market, "regulator").get("/v1/pricing/days/2025-03-03").is_success
        assert_replays(market)


@pytest.mark.slow
def test_a_misplaced_point_is_refused_and_one_that_was_taken_is_capped(old, tmp_path):
    with old("registered-capacity") as market:
        issued = market.history(dispatch.SERVICE).all(DispatchInstructed, MONDAY)
        assert round(max(e.mw for i in issued for e in i.instructions if e.unit == "C8")) >= 93
        restate(market, "registered-capacity")
        book = book_on(market.history(offers.SERVICE), MONDAY)
        assert book.active_at(darwin("2025-03-03 12:00"))["C8"].costs.capacity_mw == D("45.5")
    with Market(Scratch()) as market, pytest.raises(Refused) as refusal:
        cases.registered_capacity(market, tmp_path)
    assert "line 5, bands: 185 MW in all is above the unit's limit of 45.5 MW" in str(refusal.value)


def test_costs_are_taken_up_to_their_limits_and_no_further(market):
    submit(market, "C8", (16, -1000), ("29.5", 10_000), available_mw="45.5")
    for unit, actor, band, costs, fault in [
        ("C8", GENA, (16, "10000.01"), {}, "band 1: 10,000.01 is outside -1,000 to 10,000"),
        ("C8", GENA, (16, "-1000.01"), {}, "band 1: -1,000.01 is outside"),
        ("C8", GENA, ("45.51", 60), {"available_mw": 30}, "bands: 45.51 MW in all is above"),
        ("C8", GENA, (16, 60), {"available_mw": 46}, "available_mw: 46 MW in all is above"),
        ("KS1", desk("SUNCO", "generator"), (25, 0), {"start_cost": 1}, "has no start cost"),
    ]:
        for day in (MONDAY, None):
            with pytest.raises(Refused, match=fault):
                submit(market, unit, band, actor=actor, day=day, **costs)


def test_an_overload_capacity_is_the_limit(market):
    unit = {"unit": "C8", "participant": "GENA", "zone": "darwin", "technology": "gas"}
    unit |= {"min_stable_mw": 16, "base_max_mw": 35, "overload_mw": 42, "first_day": MONDAY}
    do(market, standing, record, units=[unit])
    submit(market, "C8", (42, 60))
    with pytest.raises(Refused, match="limit of 42 MW"):
        submit(market, "C8", (43, 60))


def test_an_offer_has_the_same_limits():
    with intem.open_intem("intem-2020") as market:
        row = intem.row("A1", 70, band3_mw=185, band3_price=10_001)
        with pytest.raises(Refused) as refusal:
            intem.offer(market, intem.IN_TIME, {"A1": 70}, units=[row])
    places = [each.place.rpartition(".")[2] for each in refusal.value.faults]
    assert places == ["band3_price", "band3_mw"]


def test_an_offer_price_that_looks_like_a_slip_is_taken_with_a_warning():
    with intem.open_intem("intem-2020") as market:
        intem.offer(market, intem.IN_TIME, {"A1": 70, "A2": 80})
        slip = OfferSubmission(**intem.offer_json({"A1": 700, "A2": 81}, version=2))
        answer = market.execute(offers.SERVICE, submit_offer, slip, GENA)
    assert list(map(str, answer.warnings)) == ["A1, long_run_price: is $700, where it was $70"]


def test_versions_have_a_limit(market):
    do(market, standing, record, parameters=[{"name": "max_offer_versions", "value": 2}])
    for cost in (61, 62, 62):
        submit(market, "C8", (16, cost))
    with pytest.raises(Refused, match="2 versions for 2025-03-03 have been received"):
        submit(market, "C8", (16, 63))


def test_a_default_ends_when_its_unit_is_sold(market):
    def standing_for(day):
        found = book_on(market.history(offers.SERVICE), day).defaults.get("K1")
        return found and found.participant

    sold = {"unit": "K1", "participant": "GENB", "first_day": TUESDAY}
    unit = {"zone": "katherine", "technology": "gas", "min_stable_mw": 2, "base_max_mw": "8.5"}
    meter = {"nmi": "2500000109", "mlf": "0.9721"}
    do(market, standing, record, units=[sold | unit], connection_points=[sold | meter])
    assert (standing_for(MONDAY), standing_for(TUESDAY)) == ("GENA", None)
    as_before = {"start_cost": 300, "start_minutes": 15, "min_run_minutes": 60}
    submit(market, "K1", (2, 145), ("6.5", "161.2"), actor=GENB, day=None, **as_before)
    submit(market, "K1", (2, 150), ("6.5", 170), actor=GENA, day=None)
    assert (standing_for(MONDAY), standing_for(TUESDAY)) == ("GENA", "GENB")


@pytest.mark.parametrize(
    ("direction", "at", "interval"),
    [("up", "04:40", 2), ("up", "04:29", 2), ("down", "05:40", 4), ("down", "06:05", 4),
     ("down", "05:30", 3), ("up", "05:00", 3)],
)  # fmt: skip
def test_a_logged_ramp_belongs_to_an_interval_of_its_run(direction, at, interval):
    ramp = RampLogged(unit="A", direction=direction, at=f"2025-03-03 {at}", excludes=True)
    assert logged_ramps([ramp], MONDAY, {1: 0, 2: 5, 3: 20, 4: 5, 5: 0}) == {interval: True}


@pytest.mark.slow
def test_system_control_logs_a_ramp_and_the_price_follows():
    with Market(Scratch()) as market:
        cases.demo(market, "intem-2020")
        setter = next(each for each in prices(market, MONDAY)[5:] if each.price)
        at = interval_start(MONDAY, setter.interval)
        ramp = {"unit": setter.set_by, "direction": "up", "at": at.isoformat()}
        control = client(market, "system_controller")
        for excludes in (True, None):
            assert control.post("/v1/dispatch/ramps", json=ramp | {"excludes": excludes}).is_success
            market.drain()
            found = market.history(pricing.SERVICE).latest(PriceDetermined, MONDAY)
            barred = found.why_not(setter.interval).get(setter.set_by)
            assert (barred and barred.why) == (excludes and "ramping")
        assert_replays(market)


def test_a_folder_logs_ramps(tmp_path):
    (cases.copied(TWO_DAYS, tmp_path) / "ramps.csv").write_text(
        "unit,direction,at,excludes\nW2,up,2025-03-03 05:25,No\nW2,down,2025-03-03 09:00,\n"
    )
    sent = (cue.act.request for cue in read_folder(tmp_path)[1] if "ramps.csv, line" in cue.place)
    assert [each.excludes for each in sent] == [False, None]
