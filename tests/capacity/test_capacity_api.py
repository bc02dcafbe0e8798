"""Outages, contracts and studies through the routes. The clock is at 04:00 on 17 February 2025."""

from decimal import Decimal
from threading import Event, Thread

import pytest

from ntem_capacity.calculations import studies
from ntem_capacity.service import SERVICE
from ntem_common.events.capacity import AdequacyStudied
from ntem_common.events.outages import OutageRecorded
from ntem_common.runtime import Now
from tests.support import MONDAY, TUESDAY, assert_replays, client, darwin

D = Decimal
OUTAGES, CAPACITY = "/v1/standing/outages", "/v1/capacity"
OUTAGE = {"reference": "O1", "unit": "C8", "start": "2025-03-03T08:00", "end": "2025-03-03T16:00"}
SALE = {
    "contract": "S1",
    "seller": "GENA",
    "buyer": "RETA",
    "unit": "C8",
    "mw": 30,
    "first_day": "2025-03-01",
}
RESALE = SALE | {"contract": "S2", "seller": "RETA", "buyer": "RETB", "mw": 10}


@pytest.fixture
def desks(market):
    roles = {"GENA": "generator", "GENB": "generator", "RETA": "retailer", "RETB": "retailer"}
    return {name: client(market, role, name) for name, role in roles.items()} | {
        "control": client(market, "system_controller"),
        "manager": client(market, "reliability_manager"),
    }


def post(desk, path, body=None):
    answer = desk.post(path, json=body)
    assert answer.status_code == 200, answer.text
    return [each["type"] for each in answer.json()["events"]]


def refusal(desk, path, body=None):
    answer = desk.post(path, json=body)
    assert answer.status_code == 422, answer.text
    return answer.text


def forecast(market, desks, year="2024-25", peak_mw=100):
    post(desks["manager"], f"{CAPACITY}/peak-forecasts", {"year": year, "peak_mw": peak_mw})
    for name, mw in (("RETA", 75), ("RETB", 25)):
        own = {"year": year, "participant": name, "peak_day_mw": [mw] * 48}
        post(desks[name], f"{CAPACITY}/retailer-forecasts", own)
    market.drain()


def test_a_request_is_checked_then_approved_or_postponed(market, desks):
    """Months beyond the market's open days, against the year's peak: 263.2 MW less 140."""
    forecast(market, desks, "2025-26", peak_mw=140)
    august = OUTAGE | {"start": "2025-08-04T08:00", "end": "2025-08-08T16:00"}
    post(desks["GENA"], OUTAGES, august)
    post(desks["GENA"], OUTAGES, august | {"reference": "O2", "unit": "C9"})

    def checks():
        market.drain()
        found = desks["control"].get(f"{CAPACITY}/reserve-checks").json()
        return [(D(each["reserve_mw"]), each["sufficient"]) for each in found]

    assert checks() == [(D("88.2"), True)] * 2
    assert desks["GENA"].post(f"{OUTAGES}/O1/approval").status_code == 403
    post(desks["control"], f"{OUTAGES}/O1/approval")
    assert checks() == [(D("88.2"), True), (D("53.2"), False)]
    post(desks["control"], f"{OUTAGES}/O2/postponement", {"reason": "C8 is out then"})
    assert [each["status"] for each in desks["GENA"].get(OUTAGES).json()] == [
        "approved",
        "postponed",
    ]
    ahead = desks["RETA"].get(f"{CAPACITY}/reserve?first_day=2025-08-05&days=1").json()
    assert {D(each) for each in ahead[0]["reserve_mw"]} == {D("88.2")}
    assert_replays(market)


def test_a_generator_reaches_only_its_own_requests(market, desks):
    post(desks["GENA"], OUTAGES, OUTAGE)
    market.drain()
    rival = desks["GENB"]
    assert rival.get(OUTAGES).json() == rival.get(f"{CAPACITY}/reserve-checks").json() == []
    assert rival.get(f"{OUTAGES}/O1").status_code == 404
    assert rival.post(f"{OUTAGES}/O1/withdrawal").status_code == 404
    assert rival.post(OUTAGES, json=OUTAGE).status_code == 403
    assert "taken" in refusal(rival, OUTAGES, OUTAGE | {"unit": "H1"})


def test_asking_for_less_keeps_an_approval_and_moving_starts_again(market, desks):
    def state():
        latest = desks["GENA"].get(f"{OUTAGES}/O1").json()[-1]
        return latest["status"], latest["requested_at"][:10]

    post(desks["GENA"], OUTAGES, OUTAGE)
    post(desks["control"], f"{OUTAGES}/O1/approval")
    market.advance_to(darwin("2025-02-19 09:00"))
    assert post(desks["GENA"], OUTAGES, OUTAGE) == []
    post(desks["GENA"], OUTAGES, OUTAGE | {"available_mw": 10})
    assert state() == ("approved", "2025-02-17")
    post(desks["GENA"], OUTAGES, OUTAGE | {"start": "2025-03-04T08:00", "end": "2025-03-05T04:00"})
    assert state() == ("requested", "2025-02-19")
    history = market.history(SERVICE)
    assert history.latest(OutageRecorded, MONDAY).status == "withdrawn"
    assert history.latest(OutageRecorded, TUESDAY).span == (TUESDAY, TUESDAY)


def test_an_outage_under_way_can_only_be_ended_early(market, desks):
    soon = OUTAGE | {"start": "2025-02-17T05:00", "end": "2025-02-17T12:00"}
    post(desks["GENA"], OUTAGES, soon)
    post(desks["control"], f"{OUTAGES}/O1/approval")
    market.advance_to(darwin("2025-02-17 09:00"))
    assert "has begun" in refusal(desks["GENA"], f"{OUTAGES}/O1/withdrawal")
    for change in ({"end": "2025-02-17T13:00"}, {"start": "2025-02-17T06:00"}, {"available_mw": 5}):
        assert "has begun" in refusal(desks["GENA"], OUTAGES, soon | change)
    assert "had passed" in refusal(desks["GENA"], OUTAGES, soon | {"end": "2025-02-17T08:00"})
    assert post(desks["GENA"], OUTAGES, soon | {"end": "2025-02-17T10:00"}) == ["OutageRecorded"]


def test_a_side_takes_back_its_proposal_as_it_does_for_energy(market, desks):
    forecast(market, desks)
    path = f"{CAPACITY}/contracts"
    post(desks["GENA"], path, SALE)
    assert len(desks["RETA"].get(f"{CAPACITY}/contract-proposals").json()) == 1
    post(desks["GENA"], path, SALE | {"withdrawn": True})
    assert desks["RETA"].get(f"{CAPACITY}/contract-proposals").json() == []
    assert post(desks["RETA"], path, SALE) == ["CapacityContractProposed"]


def test_a_contract_needs_both_sides_and_can_be_resold(market, desks):
    forecast(market, desks)
    path = f"{CAPACITY}/contracts"
    assert "more of C8 than it has" in refusal(desks["RETA"], path, RESALE)
    assert post(desks["GENA"], path, SALE) == ["CapacityContractProposed"]
    assert post(desks["GENA"], path, SALE) == []
    assert post(desks["RETA"], path, SALE | {"mw": 31}) == ["CapacityContractProposed"]
    assert post(desks["RETA"], path, SALE)[-1] == "CapacityContractRegistered"
    assert desks["GENA"].get(f"{CAPACITY}/contract-proposals").json() == []
    for name in ("RETA", "RETB"):
        post(desks[name], path, RESALE)
    assert "RETA would sell more" in refusal(desks["GENA"], path, SALE | {"last_day": "2025-03-31"})
    assert desks["GENB"].get(path).json() == []
    assert desks["GENB"].post(path, json=SALE).status_code == 403

    own = desks["RETB"].get(f"{CAPACITY}/days/{MONDAY}/positions").json()
    figures = {name: D(each) for name, each in own.pop("RETB").items()}
    assert figures == {"obligation_mw": 51, "held_mw": 10, "bought_mw": 0, "shortfall_mw": 41}
    assert own == {}
    (year,) = desks["RETB"].get(f"{CAPACITY}/years/2024-25").json()
    assert (list(year["obligations_mw"]), list(year["accredited"])) == (["RETB"], ["C8"])


def test_only_the_manager_may_change_the_past(market, desks):
    forecast(market, desks)
    backdated = SALE | {"first_day": "2025-02-01"}
    assert "only from 2025-02-18" in refusal(desks["GENA"], f"{CAPACITY}/contracts", backdated)
    post(desks["manager"], f"{CAPACITY}/contracts", backdated)
    post(desks["GENA"], f"{CAPACITY}/contracts", backdated | {"last_day": "2025-02-17"})
    lower = {"year": "2024-25", "participant": "RETA", "peak_day_mw": [1] * 48}
    assert "has begun" in refusal(desks["RETA"], f"{CAPACITY}/retailer-forecasts", lower)
    post(desks["manager"], f"{CAPACITY}/retailer-forecasts", lower)


@pytest.fixture
def to_study(market, desks):
    """2025-26 is long term. Only C8 ever fails, half the time; ten hours peak at 250 MW."""
    changes = {
        "rules": [{"rule_set": "ntem", "first_day": "2025-07-01"}],
        "parameters": [{"name": "forced_outage_rate", "value": 0, "first_day": "2025-07-01"}],
    }
    post(client(market, "market_operator"), "/v1/standing/changes", changes)
    post(desks["manager"], f"{CAPACITY}/facilities", {"unit": "C8", "forced_outage_rate": 0.5})
    forecast(market, desks, "2025-26")
    hourly = {"year": "2025-26", "demand_mw": [250] * 10 + [100] * 8750, "sunshine": [0] * 8760}
    post(desks["manager"], f"{CAPACITY}/hourly-forecasts", hourly)


def test_a_study_sets_the_requirement_accreditation_and_price(market, desks, to_study):
    market.drain()
    study = desks["manager"].get(f"{CAPACITY}/years/2025-26/study").json()
    assert D(study["loss_of_load_hours"]) == 5
    assert (D(study["unserved_mwh"]), D(study["surplus_mw"])) == (109, D("-21.8"))
    (year,) = desks["manager"].get(f"{CAPACITY}/years/2025-26").json()
    accredited_mw = {name: D(year["accredited"][name]["mw"]) for name in ("C8", "C9", "KS1")}
    assert accredited_mw == {"C8": 0, "C9": 35, "KS1": 0}
    assert (D(year["requirement_mw"]), D(year["obligations_mw"]["RETB"])) == (250, D("62.5"))
    assert round(D(year["price_per_mw_year"]), -3) == 128_000
    assert_replays(market)


def test_replay_allows_a_study_its_last_bits_and_no_more(market, to_study):
    before = market.history(SERVICE)
    market.drain()
    study = market.history(SERVICE).latest(AdequacyStudied)

    def faults(error_mw):
        altered = study.model_copy(update={"carried_mw": study.carried_mw | {"C9": 35 - error_mw}})
        return list(studies.check_studies(before, MONDAY, Now(market.now()), [altered]))

    assert faults(D("0.01")) == []
    assert faults(D(1)) == ["AdequacyStudied 2025-26 carried_mw C9: published 34, recomputed 35.00"]


def test_commands_do_not_wait_for_a_study_and_it_starts_again_for_them(
    market, desks, to_study, monkeypatch
):
    begun, answered, study = Event(), Event(), studies.StudyInputs.study

    def slow(inputs):
        begun.set()
        assert answered.wait(20)
        return study(inputs)

    monkeypatch.setattr(studies.StudyInputs, "study", slow)
    (worker := Thread(target=market.runners["capacity"].step)).start()
    assert begun.wait(20)
    post(desks["manager"], f"{CAPACITY}/facilities", {"unit": "C8", "forced_outage_rate": 0.1})
    answered.set()
    worker.join()
    market.drain()
    assert [each.loss_of_load_hours for each in market.history(SERVICE).all(AdequacyStudied)] == [1]
