from datetime import date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

import ntem_standing_data.service as standing
from ntem_common.changes import Changes
from ntem_common.errors import Refused
from ntem_common.events.base import stretches
from ntem_common.events.standing import RuleSetAdopted
from ntem_common.runtime.views import register_on
from ntem_standing_data.commands import register
from tests.support import MONDAY, TUESDAY, client, open_two_days

APRIL = {"first_day": "2025-04-01"}
GENA = {"participant": "GENA", "name": "A", "role": "generator", "first_day": "2015-05-27"}
C4 = {"unit": "C4", "participant": "GENA", "zone": "darwin", "technology": "gas"}
C4 |= {"min_stable_mw": 10, "base_max_mw": 30}
C4_METER = {"nmi": "2500000100", "participant": "GENA", "unit": "C4", "mlf": 1}
SOLD = {"participant": "GENB"} | APRIL
TOP_UP = {"contract": "MORE", "seller": "GENB", "buyer": "RETB", "kind": "follows_load"}
HEDGE = {"contract": "HEDGE", "seller": "GENB", "buyer": "RETA", "kind": "fixed", "mw": 3}
CONTRACTS = "/v1/standing/contracts"


@pytest.fixture(scope="module")
def unchanging():
    with open_two_days(play_all=False) as opened:
        yield opened


def record(market, **sections):
    return market.execute(standing.SERVICE, register.record, Changes(**sections))


@pytest.mark.parametrize(
    ("sections", "cause"),
    [
        (
            {"units": [C4 | SOLD]},
            "units.0: 2500000100 still names C4, but C4 does not belong to GENA on 2025-04-01",
        ),
        (
            {
                "units": [C4 | SOLD],
                "connection_points": [C4_METER | SOLD | {"last_day": "2025-04-30"}],
            },
            "C4 does not belong to GENA on 2025-05-01",
        ),
        ({"connection_points": [C4_METER | SOLD]}, "unit: C4 does not belong to GENB"),
        ({"participants": [GENA | {"last_day": "2025-03-31"}]}, "not registered on 2025-04-01"),
        (
            {"participants": [GENA | {"last_day": "2025-03-30"}, GENA | APRIL]},
            "GENA is not registered on 2025-03-31",
        ),
        ({"participants": [GENA | APRIL | {"role": "regulator"}]}, "not a generator or a retailer"),
        ({"participants": [GENA | {"withdrawn": True}]}, "still names GENA"),
        ({"units": [C4 | {"withdrawn": True}]}, "2500000100 still names C4"),
        ({"units": [C4 | APRIL | {"withdrawn": True}]}, "C4 has no entry from 2025-04-01"),
        ({"units": [C4 | {"unit": "c4"}]}, "'c4' could be mistaken for 'C4'"),
        ({"connection_points": [C4_METER | {"provider": "MDP"}]}, "MDP is not a registered"),
        ({"connection_points": [C4_METER | {"provider": "GENB"}]}, "not a meter_data_provider"),
        ({"units": [C4, C4]}, "units.1: C4 is given twice"),
        ({"participants": [GENA | {"participant": "mo"}]}, "the market operator's own name"),
    ],
)
def test_a_change_that_would_contradict_the_register_is_refused(unchanging, sections, cause):
    with pytest.raises(Refused, match=cause):
        record(unchanging, **sections)


def test_a_unit_is_sold_with_its_meter_and_the_sale_is_undone_whole(market):
    record(market, units=[C4 | SOLD], connection_points=[C4_METER | SOLD])
    undone = SOLD | {"withdrawn": True}
    with pytest.raises(Refused, match="C4 does not belong to GENA on 2025-04-01"):
        record(market, connection_points=[C4_METER | undone])
    assert record(market, units=[C4 | undone], connection_points=[C4_METER | undone])


def test_a_meter_that_once_measured_a_unit_keeps_its_later_entries(market):
    load = {"nmi": "2500000999", "participant": "GENA", "mlf": 1, "dlf": 1, "first_day": TUESDAY}
    record(market, units=[C4 | {"unit": "NEW"}], connection_points=[load])
    record(market, connection_points=[load | {"unit": "NEW", "mlf": 2, "first_day": MONDAY}])
    history = market.history(standing.SERVICE)
    assert [register_on(history, day).unit_mlf("NEW") for day in (MONDAY, TUESDAY)] == [2, 1]


@given(st.dictionaries(st.integers(0, 9), st.none() | st.integers(0, 5), min_size=1))
def test_stretches_agree_with_asking_day_by_day(lengths):
    days = [date(2025, 1, 1) + timedelta(n) for n in range(20)]
    entries = [
        RuleSetAdopted(
            rule_set="ntem", first_day=days[n], last_day=None if more is None else days[n + more]
        )
        for n, more in sorted(lengths.items())
    ]
    for day in days:
        expected = [each for each in entries if each.period.covers(day)][-1:]
        assert [entry for span, entry in stretches(entries) if span.covers(day)] == expected


def test_a_seller_does_not_learn_of_the_buyers_other_contracts_by_asking(market):
    seller, buyer = client(market, "generator", "GENB"), client(market, "retailer", "RETB")
    assert seller.post(CONTRACTS, json=TOP_UP).status_code == 200
    assert buyer.post(CONTRACTS, json=TOP_UP).json()["faults"][0]["place"] == "kind"
    assert "MORE" not in buyer.get(CONTRACTS).text


def test_a_side_can_take_back_a_proposal(market):
    seller, buyer = client(market, "generator", "GENB"), client(market, "retailer", "RETA")

    def hedged_mw():
        return [each["mw"] for each in buyer.get(CONTRACTS).json() if each["contract"] == "HEDGE"]

    seller.post(CONTRACTS, json=HEDGE)
    seller.post(CONTRACTS, json=HEDGE | {"withdrawn": True})
    assert buyer.get("/v1/standing/contract-proposals").json() == []
    buyer.post(CONTRACTS, json=HEDGE)
    assert hedged_mw() == []
    for side, mw in [(seller, 3), (seller, 9), (seller, 3), (buyer, 9)]:
        assert side.post(CONTRACTS, json=HEDGE | {"mw": mw}).status_code == 200
    assert hedged_mw() == ["3"]


def test_connection_points_are_found_by_nmi_and_day_and_only_by_their_holder(market):
    moved = {"nmi": "2500000200", "participant": "RETB", "mlf": 1, "dlf": 1, "first_day": TUESDAY}
    record(market, connection_points=[moved])
    regulator, loser = client(market, "regulator"), client(market, "retailer", "RETA")

    def holders(api, **query):
        found = api.get("/v1/standing/connection-points", params={"nmi": moved["nmi"]} | query)
        return [each["participant"] for each in found.json()]

    assert holders(regulator) == ["RETA", "RETB"]
    assert holders(regulator, day=TUESDAY) == holders(regulator, participant="RETB") == ["RETB"]
    assert (holders(loser, day=MONDAY), holders(loser, day=TUESDAY)) == (["RETA"], [])


def test_the_holidays_of_a_year_can_be_read(unchanging):
    holidays = client(unchanging, "regulator").get("/v1/standing/holidays?year=2025").json()
    assert {"day": "2025-07-25", "name": "Darwin Show Day"} in holidays
