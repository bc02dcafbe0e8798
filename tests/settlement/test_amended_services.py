"""Each amendment to a payment for services, without it and with it. See the scenario's README."""

from datetime import date

import pytest

import ntem_settlement.service as settlement
from ntem_cli.market import Market
from ntem_cli.storage import Scratch
from ntem_common.events.ancillary import AncillaryContractAwarded
from ntem_common.events.dispatch import LineOutageLogged
from ntem_common.events.settlement import DaySettled
from ntem_settlement.commands.procurement import OperatingLog, log_operations, record_contract
from tests.compatibility import cases
from tests.compatibility.markets import HERE, unpacked
from tests.settlement.support import APRIL_1, APRIL_2, MARCH_31, warnings_of
from tests.support import assert_replays, client


def line_rate(desk, provider, state):
    """Retailers take 2,590.08 MWh, and 200.84 of them while the line is out."""
    desk.publish(LineOutageLogged(start="2025-03-31T20:00", end="2025-03-31T21:45"))
    rate = {"service": "contingency_raise", "dollars_per_mwh": 3, "first_day": MARCH_31}
    desk.record(ancillary_rates=[rate | {"provider": provider, "line_state": state}])
    return desk.charges(MARCH_31, "ancillary_services")[provider]


@pytest.mark.parametrize(("state", "paid"), [("out", "602.52"), ("in", "7167.72")])
def test_a_rate_is_paid_only_in_its_state_of_the_line(desk, state, paid):
    assert line_rate(desk, "PEAK", state) == paid
    desk.without("rates-by-line-state")
    assert desk.charges(MARCH_31, "ancillary_services")["PEAK"] == "7770.24"


def test_a_rate_for_one_state_takes_the_place_of_the_providers_rate_for_both(desk):
    """4,791.65 for regulating, 2,389.24 MWh at $2.10, and 200.84 MWh at $3."""
    assert line_rate(desk, "GEN", "out") == "10411.57"


def test_inertia_is_paid_only_where_the_price_is_below_the_units_cost(desk):
    """Each interval costs P1 $600 and a quarter of its $300 start, and sells 4.9 MWh."""
    desk.price(MARCH_31, 137)
    assert desk.charges(MARCH_31, "inertia")["PEAK"] == "240.00"
    desk.price(MARCH_31, 137, {30: 138, 31: 500})
    assert desk.charges(MARCH_31, "inertia")["PEAK"] == "120.00"
    desk.price(MARCH_31, 138)
    assert desk.charges(MARCH_31, "inertia") == {}
    (tracked,) = desk.books.latest(DaySettled, MARCH_31).support
    assert tracked.total_mwh == 20
    desk.without("rates-by-line-state")
    assert desk.charges(MARCH_31, "inertia")["PEAK"] == "240.00"


def test_a_unit_that_ignores_its_instruction_is_not_paid_for_a_start(desk):
    desk.meter(APRIL_1, p1=0)
    assert desk.charges(APRIL_1, "network_support")["PEAK"] == "0.00"
    workings = [each.working or "" for each in desk.books.latest(DaySettled, APRIL_1).charges]
    assert any("its meter shows no start in interval 29" in each for each in workings)
    desk.without("delivered-starts")
    assert desk.charges(APRIL_1, "network_support")["PEAK"] == "300.00"


def test_each_network_provider_bears_its_own_units(desk):
    """P1 is paid $1,524 in Katherine. Voltage control is $240 with no unit, and $48 from G1."""

    def borne():
        lines = (desk.charges(APRIL_1, e) for e in ("network_support", "voltage_control_recovery"))
        return [{name: each[name] for name in each.keys() - {"PEAK"}} for each in lines]

    def name(**providers):
        named = {"name": "network_providers", "value": providers, "first_day": MARCH_31}
        desk.record(parameters=[named])

    terms = {"contract": "V2", "service": "voltage_control", "provider": "GEN", "unit": "G1"}
    desk.send(
        record_contract,
        AncillaryContractAwarded(**terms, mw=1, availability_price=2, first_day=APRIL_1),
    )
    assert borne() == [{"NET": "-1524.00"}, {"NET": "-288.00"}]
    city = {"participant": "CITY", "name": "City", "role": "network_provider"}
    desk.record(participants=[city | {"first_day": MARCH_31}])
    halves = [{"CITY": "-762.00", "NET": "-762.00"}, {"CITY": "-144.00", "NET": "-144.00"}]
    assert borne() == halves
    charges = desk.books.latest(DaySettled, APRIL_1).charges
    assert any("no network provider is named" in (each.working or "") for each in charges)
    name(katherine="NET", darwin="CITY")
    assert borne() == [{"NET": "-1524.00"}, {"CITY": "-168.00", "NET": "-120.00"}]
    name(katherine="NET", P1="CITY")
    assert borne()[0] == {"CITY": "-1524.00"}
    name(katherine="NET")
    desk.without("own-network-support")
    assert borne() == [{"CITY": "-1524.00"}, {"CITY": "-288.00"}]
    assert_replays(desk)


def paid_to_peak(market):
    charges = market.history(settlement.SERVICE).latest(DaySettled, APRIL_2).charges
    return sum(e.amount for e in charges if e.participant == "PEAK" and "ancillary" in e.line)


def test_the_seller_of_a_unit_is_no_longer_paid_for_it(tmp_path):
    """Release 0.1 paid it $288 for availability, $20 for enablement and $250 for a dispatch."""
    stored = unpacked(HERE / "0.1" / "sale-ends-commitments.sqlite.xz", tmp_path / "old")
    with Market(stored) as old, Market(Scratch()) as new:
        assert paid_to_peak(old) == 558
        cases.sale_ends_commitments(new, tmp_path / "folder")
        assert paid_to_peak(new) == 0
        assert "make_whole" not in str(new.history(settlement.SERVICE).latest(DaySettled, APRIL_2))
        (contract,) = (
            client(new, "generator", "PEAK").get("/v1/settlement/ancillary-contracts").json()
        )
        assert contract["last_day"] == "2025-04-01"
        entry = {"day": APRIL_2, "interval": 1, "contract": "RAISE", "dispatches": 1}
        logged = new.execute(settlement.SERVICE, log_operations, OperatingLog(services=[entry]))
        assert "ended when P1 was sold" in warnings_of(logged)


def test_buying_a_unit_back_does_not_revive_its_contract(desk):
    """B1's contract pays $120 a day."""

    def lower():
        return desk.charges(APRIL_2, "ancillary_availability", by="account").get(
            "contingency_lower"
        )

    terms = {"contract": "LOWER", "service": "contingency_lower", "provider": "GEN", "unit": "B1"}
    desk.sell("B1", "PEAK", APRIL_1)
    desk.sell("B1", "GEN", APRIL_2)
    assert lower() == "120.00", "its entry starts after the sale, so it was for the buying back"
    earlier = AncillaryContractAwarded(**terms, mw=5, availability_price=1, first_day=MARCH_31)
    desk.send(record_contract, earlier.model_copy(update={"first_day": APRIL_1, "withdrawn": True}))
    assert "B1 is another's from 2025-04-01" in warnings_of(desk.send(record_contract, earlier))
    assert lower() is None
    desk.send(record_contract, earlier.model_copy(update={"first_day": date(2025, 4, 2)}))
    assert lower() == "120.00"
