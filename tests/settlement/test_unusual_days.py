"""The review of unusual days: the rule on plain numbers, and then through the services."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

import ntem_settlement.service as settlement
import ntem_standing_data.service as standing
from ntem_cli.market import Market
from ntem_cli.storage import Scratch
from ntem_client import Client
from ntem_common.events.capacity import CapacityCharged
from ntem_common.events.settlement import StatementsRequested
from ntem_common.events.unusual import DayFlagged, DayReviewed
from ntem_common.parameters.settlement import SettlementParameters
from ntem_common.runtime.unusual_days import unusual_days
from ntem_settlement.commands import billing, procurement
from ntem_settlement.rules.unusual import Screen
from ntem_standing_data.commands.register import record
from tests.compatibility import cases
from tests.compatibility.markets import HERE, unpacked
from tests.settlement.support import APRIL_1, APRIL_2, MARCH_31, transfer, warnings_of
from tests.support import MONDAY, TUESDAY, assert_replays, client, edit, open_two_days

D = Decimal
V1 = "/v1/settlement"


def top_price_limits(price, recent):
    days = {MONDAY + timedelta(days=n): D(each) for n, each in enumerate(recent)}
    found = Screen(SettlementParameters(), D(1000)).top_price(D(price), days)
    return [(each.unusual.low, each.unusual.high) for each in found]


@pytest.mark.parametrize(
    ("recent", "low", "high"),
    [
        ([], "0.01", 1000),
        ([100], 25, 1000),
        ([100] * 7, 25, 500),
        ([100] * 6 + [9000], 25, 500),
        ([100, 400] * 4, 25, 1000),
        ([2000] * 7, 500, 3000),
    ],
)
def test_the_limits_on_the_top_price(recent, low, high):
    low, high, cent = D(low), D(high), D("0.01")
    assert top_price_limits(low, recent) == top_price_limits(high, recent) == []
    assert top_price_limits(low - cent, recent) == [(low, high)]
    assert top_price_limits(high + cent, recent) == [(low, high)]


def test_a_young_markets_wrong_days_do_not_vouch_for_each_other():
    assert top_price_limits(9000, [9000, 9000]) != []


def first_causes(market, day):
    flag = market.history(settlement.SERVICE).latest(DayFlagged, day)
    return {
        each.participant or each.figure: f"{each.causes[0].kind} {each.causes[0].name}"
        for each in (flag.figures if flag else ())
    }


def test_honest_days_are_not_flagged():
    with open_two_days(play_all=True) as market:
        assert market.history(settlement.SERVICE).all(DayFlagged) == []


@pytest.mark.parametrize(
    ("slip", "participant", "cause"),
    [
        (lambda desk: desk.meter(APRIL_2, g1=500), "GEN", "reading G1"),
        (lambda desk: desk.meter(APRIL_2, g1=500), "HOST", "reading G1"),
        (lambda desk: desk.meter(APRIL_2, shop=1000), "HOST", "reading SHOP"),
        (lambda desk: desk.meter(APRIL_2, shop=1000), "GEN", "reading SHOP"),
    ],
)
def test_a_reading_is_traced_through_the_host_and_through_contracts(desk, slip, participant, cause):
    slip(desk)
    desk.drain()
    assert first_causes(desk, APRIL_2)[participant] == cause


def test_the_terms_of_a_service_are_traced_to_those_who_pay_for_it(desk):
    rate = {"service": "regulating", "provider": "GEN", "first_day": MARCH_31}
    desk.record(ancillary_rates=[rate | {"dollars_per_mwh": 1850}])
    terms = {"contract": "LOWER", "service": "contingency_lower", "provider": "GEN", "unit": "B1"}
    dear = terms | {
        "mw": 5,
        "availability_price": 100_000,
        "first_day": APRIL_1,
        "last_day": APRIL_1,
    }
    cases.do(desk, settlement, procurement.record_contract, **dear)
    calls = {"day": APRIL_2, "contract": "RAISE", "dispatches": 1000}
    log = [calls | {"interval": interval} for interval in range(1, 49)]
    cases.do(desk, settlement, procurement.log_operations, services=log)
    assert set(first_causes(desk, MARCH_31).values()) == {"rate regulating/GEN"}
    assert first_causes(desk, APRIL_1)["HOST"] == "ancillary_contract LOWER"
    assert first_causes(desk, APRIL_2)["PEAK"] == "operating_log RAISE"
    assert_replays(desk)


def test_a_capacity_charge_is_screened_too(desk):
    desk.publish(transfer(CapacityCharged, APRIL_1, "capacity_purchase", "SHOP", "GEN", 900))
    desk.publish(transfer(CapacityCharged, APRIL_2, "capacity_purchase", "SHOP", "GEN", 90_000))
    desk.drain()
    assert first_causes(desk, APRIL_1) == {}
    assert first_causes(desk, APRIL_2) == dict.fromkeys(("GEN", "SHOP"), "charge capacity_purchase")


def test_a_flag_is_reviewed_reopened_and_cleared(desk):
    http = client(desk, "market_operator")
    operator = Client(http).settlement

    def state():
        desk.drain()
        (day,) = operator.unusual_days()
        waiting = http.get(f"{V1}/months/2025-04").json()["unusual_days"]
        assert bool(waiting) == bool(list(operator.unusual_days("2025-04", unreviewed=True)))
        return day.state, waiting

    desk.meter(APRIL_2, g1=500)
    assert state() == ("open", ["2025-04-02"])
    asked = desk.send(billing.request_statements, StatementsRequested(month="2025-04"))
    assert "2025-04-02: is unusual, and not yet reviewed: GEN's amount" in warnings_of(asked)
    generator = client(desk, "generator", "GEN")
    assert generator.get(f"{V1}/unusual-days/2025-04-02").status_code == 403
    assert generator.get(f"{V1}/months/2025-04").json()["unusual_days"] == []

    review = {"day": "2025-04-02", "version": 1, "conclusion": "The meter is right"}
    assert http.post(f"{V1}/day-reviews", json=review | {"day": "2025-04-01"}).status_code == 404
    assert http.post(f"{V1}/day-reviews", json=review | {"version": 2}).status_code == 422
    operator.review_day(DayReviewed(**review))
    assert state() == ("reviewed", [])
    desk.meter(APRIL_2, g1=501)
    assert state() == ("reviewed", [])
    desk.meter(APRIL_2, g1=600)
    assert state() == ("open", ["2025-04-02"])
    desk.meter(APRIL_2)
    assert state() == ("cleared", [])
    assert_replays(desk)


def test_a_flag_does_not_hold_the_final(desk):
    desk.meter(MARCH_31, g1=500, price=2000)
    desk.until("2025-05-01T00:00")
    assert first_causes(desk, MARCH_31)
    assert desk.statements("2025-03")[-1].stage == "final"


def test_a_day_that_the_first_release_settled_is_screened_once_it_is_settled_again(tmp_path):
    """RETB and GENB back-dated 1,000 MW, and GENA follows RETB's load."""
    with Market(unpacked(HERE / "0.1" / "forward-contracts.sqlite.xz", tmp_path / "old")) as market:
        market.drain()
        assert unusual_days(market.history(settlement.SERVICE)) == []
        late = {"contract": "LATE", "seller": "GENB", "buyer": "RETB", "kind": "fixed", "mw": 1001}
        cases.do(market, standing, record, contracts=[late | {"first_day": MONDAY}])
        for day in (MONDAY, TUESDAY):
            assert set(first_causes(market, day).values()) == {"contract LATE"}


def unamended(case, tmp_path, monkeypatch):
    """Play one of release 0.1's cases on a new market that has no amendment."""

    def copied(source, folder, copy=cases.copied):
        edit(copy(source, folder) / "market.toml", "name =", "amendments = []\nname =")
        return folder

    monkeypatch.setattr(cases, "copied", copied)
    market = Market(Scratch())
    case(market, tmp_path / "folder")
    return market


def wrong_loss_factor(market, folder):
    edit(cases.copied(cases.TWO_DAYS, folder) / "connection_points.csv", "C9,0.9982", "C9,0.01")
    cases.run(market, folder)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "day", "whose", "cause", "source"),
    [
        (cases.instructed_output, MONDAY, "RETA", "submission K1", "DefaultOfferReceived"),
        (cases.sunk_start_cost, TUESDAY, "top_price", "submission C7", "OfferVersionReceived"),
        (cases.reference_costs, date(2025, 4, 1), "NET", "submission P1", "OfferVersionReceived"),
        (wrong_loss_factor, MONDAY, "top_price", "loss_factor C9", "UnitMeterRegistered"),
    ],
)
def test_the_input_is_named(tmp_path, monkeypatch, case, day, whose, cause, source):
    with unamended(case, tmp_path, monkeypatch) as market:
        assert first_causes(market, day)[whose] == cause
        flag = market.history(settlement.SERVICE).latest(DayFlagged, day)
        causes = next(e for e in flag.figures if whose in (e.participant, e.figure)).causes
        assert causes[0].source.type == source
        if case is cases.instructed_output:
            assert "meter shows 0.002 MW. The last file was generators.csv" in causes[1].detail
        assert_replays(market)
