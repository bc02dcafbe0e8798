"""Ancillary services. The scenario's README works out the figures that these tests start from."""

from decimal import Decimal

import pytest

from ntem_common.events.ancillary import AncillaryContractAwarded
from ntem_common.events.dispatch import (
    DispatchInstructed,
    DispatchLogged,
    LineOutageLogged,
    UnitTripped,
)
from ntem_common.events.settlement import DaySettled
from ntem_common.events.standing import ParameterSet, ParticipantRegistered
from ntem_settlement.commands.procurement import EmsData, record_contract, record_ems_data
from tests.settlement.support import APRIL_1, APRIL_2, MARCH_31
from tests.support import client

V1 = "/v1/settlement"
CONTRACTS = f"{V1}/ancillary-contracts"
TENDER = {
    "tender": "T1",
    "service": "contingency_raise",
    "mw": 25,
    "first_day": "2025-05-01",
    "last_day": "2025-05-31",
    "closes_at": "2025-04-10T12:00",
    "enabled_share": "0.5",
    "dispatches_per_day": "0.1",
}


def instruction(unit, mw=0, **enabled):
    return {"unit": unit, "action": "run", "mw": mw, "reason": "energy", **enabled}


def test_contingency_is_accounted_by_whether_the_line_was_in_service(desk):
    desk.publish(LineOutageLogged(start="2025-03-31T20:00", end="2025-03-31T21:45"))
    assert desk.charges(MARCH_31, "ancillary_services", by="account") == {
        "contingency_raise/line_in_service": "5017.41",
        "contingency_raise/line_out_of_service": "421.76",
        "regulating": "4791.65",
        None: "-10230.82",
    }


def test_inertia_is_tracked_but_not_paid_while_it_has_no_rate(desk):
    no_rate = ParameterSet(name="inertia_dollars_per_mwh", value=None, first_day=MARCH_31)
    desk.record(parameters=[no_rate])
    assert desk.charges(MARCH_31, "inertia") == {}
    (held,) = desk.books.latest(DaySettled, MARCH_31).support
    assert (held.unit, held.reason) == ("P1", "inertia")
    assert held.sent_out_mwh == {29: 5, 30: 5, 31: 5, 32: 5}


def test_a_unit_that_the_price_keeps_whole_gets_nothing_more(desk):
    desk.price(APRIL_2, 137)  # 19.6 MWh x $137 = $2,685.20, against a cost of $2,700.
    assert desk.charges(APRIL_2, "make_whole") == {"PEAK": "14.80"}
    desk.price(APRIL_2, 138)
    assert desk.charges(APRIL_2, "make_whole") == {}


def test_a_run_started_for_reserve_counts_after_the_unit_is_released(desk):
    held = {"unit": "P1", "kind": "constrained", "start": "2025-04-02T18:00", "reason": "reserve"}
    desk.publish(DispatchLogged(**held, end="2025-04-02T18:30"))
    desk.price(APRIL_2, 130)  # Alone, the held interval would claim 600 + 300 - 637 = $263.
    assert desk.charges(APRIL_2, "make_whole") == {"PEAK": "152.00"}


def test_each_interval_is_settled_by_the_reason_logged_for_it(desk):
    later = {"start": "2025-04-02T19:30", "end": "2025-04-02T20:00", "reason": "inertia"}
    desk.publish(DispatchLogged(unit="P1", kind="constrained", **later))
    assert desk.charges(APRIL_2, "inertia") == {"PEAK": "306.00", "NET": "-306.00"}
    assert desk.charges(APRIL_2, "make_whole") == {"PEAK": "1218.00"}


def test_without_a_network_provider_retailers_bear_voltage_control(desk):
    gone = {"first_day": "2020-07-01", "last_day": MARCH_31, "role": "network_provider"}
    desk.record(participants=[ParticipantRegistered(participant="NET", name="Gone", **gone)])
    assert desk.charges(APRIL_1, "network_support") == {}
    assert desk.charges(APRIL_1, "voltage_control_recovery") == {
        "HOST": "-192.36",
        "SHOP": "-47.64",
    }


def test_a_trip_cuts_availability(desk):
    trip = UnitTripped(unit="P1", start="2025-04-01T05:10", end="2025-04-01T07:00", available_mw=3)
    desk.publish(trip)  # 5 MW fewer for four intervals, at $1.50.
    assert desk.charges(APRIL_1, "ancillary_availability")["PEAK"] == "273.00"


def test_a_units_mw_are_paid_for_once_however_many_contracts_it_has(desk):
    terms = {"availability_price": 1, "enablement_price": 100, "first_day": APRIL_1}
    second = AncillaryContractAwarded(
        contract="RAISE2", service="contingency_raise", provider="PEAK", unit="P1", mw=10, **terms
    )
    desk.send(record_contract, second)
    orders = [instruction("P1", raise_mw=9)]
    desk.publish(DispatchInstructed(day=APRIL_1, interval=40, instructions=orders))
    # Of P1's 12 MW the first contract has 8, and of the 9 enabled it has 8.
    assert desk.charges(APRIL_1, "ancillary_availability")["PEAK"] == f"{288 + 4 * 24}.00"
    assert desk.charges(APRIL_1, "ancillary_enablement")["PEAK"] == f"{4 * 5 + 50}.00"


@pytest.mark.parametrize(("interval", "paid"), [(14, "240.00"), (15, "90.00"), (40, "90.00")])
def test_dispatch_support_follows_the_instructed_flow_where_none_is_logged(desk, interval, paid):
    """Interval 15 has a logged flow, and interval 40 has no sun."""
    line = {"northward_mw": 50, "limit_mw": 50, "limit_without_batteries_mw": 40}
    system = {"demand_mw": 140, "line": line}
    desk.publish(DispatchInstructed(day=APRIL_1, interval=interval, instructions=(), system=system))
    assert desk.charges(APRIL_1, "dispatch_support") == {"GEN": paid, "SUN": f"-{paid}"}


def test_regulation_falls_on_retailers_when_nothing_has_strayed(desk):
    steady = [{"time": "2025-04-01T10:00", "actual_mw": 40, "expected_mw": 40}]
    assert desk.charges(APRIL_1, "regulating_recovery") == {"SUN": "-796.00"}
    desk.send(record_ems_data, EmsData(day=APRIL_1, series="S1", samples=steady))
    assert desk.charges(APRIL_1, "regulating_recovery") == {"HOST": "-638.01", "SHOP": "-157.99"}


def test_a_provider_sees_only_its_own_part_of_the_operating_log(unmetered):
    control = client(unmetered, "system_controller")
    held = {each["contract"]: each["provider"] for each in control.get(CONTRACTS).json()}
    when = {"day": "2025-04-02", "interval": 1}
    flow = when | {"northward_mw": "7", "limit_without_batteries_mw": "40"}
    entries = [when | {"contract": name, "available": False} for name in held]
    control.post(f"{V1}/operating-log", json={"services": entries, "line_flows": [flow]})
    whole, own = (
        each.get(f"{V1}/days/2025-04-02/operating-log").json()
        for each in (control, client(unmetered, "generator", "PEAK"))
    )
    assert {each["contract"] for each in whole["services"]} == held.keys()
    assert flow in whole["line_flows"]
    assert {held[each["contract"]] for each in own["services"]} == {"PEAK"} != {*held.values()}
    assert own["line_flows"] == []


def test_a_contract_for_a_day_that_pays_none_says_so(unmetered):
    control = client(unmetered, "system_controller")
    terms = {"contract": "EARLY", "service": "black_start", "provider": "GEN", "mw": 5}
    for day, is_unpaid in (("2025-03-31", True), ("2025-04-01", False)):
        notes = control.post(CONTRACTS, json=terms | {"first_day": day}).json()["notes"]
        assert any("paid only under the long-term rules" in each for each in notes) is is_unpaid


def test_a_tender_goes_to_the_cheapest_sealed_bids(unmetered):
    control = client(unmetered, "system_controller")
    gen, peak = (client(unmetered, "generator", name) for name in ("GEN", "PEAK"))
    assert control.post(f"{V1}/tenders", json=TENDER).status_code == 200

    def bid(caller, provider, unit, mw, **terms):
        body = {"tender": "T1", "provider": provider, "unit": unit, "mw": mw, **terms}
        return caller.post(f"{V1}/bids", json=body).status_code

    # Dollars per MW for a day: 24 x (1 + 6 / 2) = 96; 24 x 3 + 100 / 10 = 82; 24 x 3.5 = 84.
    assert bid(gen, "GEN", "G1", 30, availability_price=1, enablement_price=6) == 200
    assert bid(peak, "PEAK", "P1", 10, availability_price=3, dispatch_price=1000) == 200
    assert bid(gen, "GEN", "B1", 20, availability_price=9) == 200
    assert bid(gen, "GEN", "B1", 12, availability_price="3.5") == 200
    assert bid(gen, "PEAK", "P1", 1) == 403
    assert bid(gen, "GEN", "P1", 1) == 422
    assert [each["unit"] for each in peak.get(f"{V1}/tenders/T1/bids").json()] == ["P1"]
    assert control.get(f"{V1}/tenders/T1/bids").json() == []
    assert control.post(f"{V1}/tenders/T1/award").status_code == 422

    unmetered.until("2025-04-10T12:00")
    assert bid(peak, "PEAK", "P1", 12) == 422
    assert len(control.get(f"{V1}/tenders/T1/bids").json()) == 3
    assert control.post(f"{V1}/tenders/T1/award").status_code == 200
    assert control.post(f"{V1}/tenders/T1/award").json()["events"] == []
    won = [each for each in control.get(f"{V1}/ancillary-contracts").json() if each["tender"]]
    assert [(each["unit"], each["mw"]) for each in won] == [("P1", "10"), ("B1", "12"), ("G1", "3")]
    assert {each["provider"] for each in peak.get(f"{V1}/ancillary-contracts").json()} == {"PEAK"}


def test_a_withdrawn_bid_leaves_a_shortfall(unmetered):
    control, gen = client(unmetered, "system_controller"), client(unmetered, "generator", "GEN")
    control.post(f"{V1}/tenders", json=TENDER)
    for terms in ({"unit": "G1"}, {"unit": "B1"}, {"unit": "G1", "withdrawn": True}):
        gen.post(f"{V1}/bids", json={"tender": "T1", "provider": "GEN", "mw": 15, **terms})
    unmetered.until("2025-04-11T00:00")
    control.post(f"{V1}/tenders/T1/award")
    (status,) = gen.get(f"{V1}/tenders").json()
    assert Decimal(status["award"]["shortfall_mw"]) == 10


def test_faulty_records_are_refused_with_their_place(unmetered):
    control = client(unmetered, "system_controller")
    entry = {"day": "2025-04-01", "interval": 3, "contract": "REG"}
    sample = {"time": "2025-04-01T04:00", "actual_mw": 1, "expected_mw": 2}
    ems = {"day": "2025-04-01", "series": "S1", "samples": [sample]}
    for route, body, place in [
        ("operating-log", {"services": [entry, entry]}, "services.1"),
        ("operating-log", {"services": [entry | {"day": "2025-03-31"}]}, "services.0"),
        ("ems-data", ems | {"series": "X9"}, "series"),
        ("ems-data", ems | {"day": "2025-03-31"}, "samples.0"),
        ("ems-data", ems | {"samples": [sample, sample]}, "samples.1"),
        ("tenders", TENDER | {"closes_at": "2025-04-01T00:00"}, "closes_at"),
    ]:
        faults = control.post(f"{V1}/{route}", json=body).json()["faults"]
        assert [fault["place"] for fault in faults] == [place]
