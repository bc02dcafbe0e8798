from datetime import date

import pytest

import ntem_standing_data.service as standing
from ntem_cli.market import Market
from ntem_cli.storage import Scratch
from ntem_common.errors import Refused
from ntem_common.events.standing import (
    ClockAdvanced,
    ConnectionPointRegistered,
    ContractRegistered,
    MarketOpened,
)
from ntem_common.runtime.views import register_on
from ntem_standing_data.commands.register import advance_clock, open_market
from tests.support import MONDAY, TUESDAY, client, darwin

HEDGE = {"contract": "HEDGE", "seller": "GENB", "buyer": "RETA", "kind": "fixed", "mw": "3"}
TOP_UP = {"contract": "MORE", "seller": "GENB", "buyer": "RETB", "kind": "follows_load"}


def change(market, **sections):
    return client(market, "market_operator").post("/v1/standing/changes", json=sections)


def in_force(market, kind, day):
    return market.history(standing.SERVICE).in_force(kind, day)


def test_a_transfer_takes_over_from_its_day_and_can_be_withdrawn(market):
    point = {
        "nmi": "2500000200",
        "participant": "RETB",
        "mlf": 1,
        "dlf": 1,
        "first_day": "2025-03-04",
    }

    def holders():
        points = (in_force(market, ConnectionPointRegistered, day) for day in (MONDAY, TUESDAY))
        return [each["2500000200"].participant for each in points]

    change(market, connection_points=[point])
    assert holders() == ["RETA", "RETB"]
    change(market, connection_points=[point | {"withdrawn": True}])
    assert holders() == ["RETA", "RETA"]


def test_one_fault_refuses_all_the_changes(market):
    response = change(market, contracts=[HEDGE, HEDGE | {"contract": "X", "buyer": "NOBODY"}])
    assert response.status_code == 422
    assert [fault["place"] for fault in response.json()["faults"]] == ["contracts.1, buyer"]
    assert "HEDGE" not in in_force(market, ContractRegistered, MONDAY)


def test_a_retailer_holds_one_load_following_contract_at_a_time(market):
    assert "already holds" in change(market, contracts=[TOP_UP]).text
    earlier = TOP_UP | {"last_day": "2024-06-30"}
    assert change(market, contracts=[earlier]).status_code == 200


def test_a_contract_counts_once_both_sides_state_the_same_terms(market):
    seller, buyer = client(market, "generator", "GENB"), client(market, "retailer", "RETA")
    stranger = client(market, "generator", "GENA")
    assert stranger.post("/v1/standing/contracts", json=HEDGE).status_code == 403
    seller.post("/v1/standing/contracts", json=HEDGE)
    seller.post("/v1/standing/contracts", json=HEDGE)
    buyer.post("/v1/standing/contracts", json=HEDGE | {"mw": "4"})
    assert "HEDGE" not in in_force(market, ContractRegistered, MONDAY)
    buyer.post("/v1/standing/contracts", json=HEDGE)
    assert in_force(market, ContractRegistered, MONDAY)["HEDGE"].mw == 3
    assert "HEDGE" not in stranger.get("/v1/standing/contracts").text


def test_the_operator_can_add_and_remove_holidays(market):
    operator = client(market, "market_operator")
    operator.post("/v1/standing/holidays", json={"day": "2025-03-03", "name": "Cyclone"})
    easter = {"day": "2025-04-21", "name": "Easter Monday", "withdrawn": True}
    operator.post("/v1/standing/holidays", json=easter)
    calendar = register_on(market.history(standing.SERVICE), TUESDAY).calendar
    assert calendar.gate_closure(TUESDAY) == darwin("2025-02-28 12:30")
    assert calendar.is_business_day(date(2025, 4, 21))


def test_a_live_market_refuses_a_simulated_clock():
    live, later = MarketOpened(name="Live", first_day=MONDAY), darwin("2100-01-01 00:00")
    with Market(Scratch(), [standing.SERVICE]) as market:
        market.execute(standing.SERVICE, open_market, live)
        with pytest.raises(Refused, match="only a simulated market"):
            market.execute(standing.SERVICE, advance_clock, ClockAdvanced(to=later))
        with pytest.raises(Refused, match="created live"):
            simulated = live.model_copy(update={"simulated_from": later})
            market.execute(standing.SERVICE, open_market, simulated)
