"""What each write may do to others, and what its receipt says. It is 17 February 2025."""

from decimal import Decimal

import pytest

from ntem_capacity.service import SERVICE
from ntem_client import ApiError, Client
from ntem_common.events.capacity import CapacityContractRegistered, FacilityAssessed
from tests.capacity.test_capacity_api import CAPACITY, SALE, desks, forecast, post, refusal
from tests.support import MONDAY, TUESDAY, assert_replays, client, darwin

__all__ = ["desks"]

D = Decimal
CONTRACTS, PROPOSALS = f"{CAPACITY}/contracts", f"{CAPACITY}/contract-proposals"
FORECASTS = f"{CAPACITY}/retailer-forecasts"
K1 = SALE | {"unit": "K1", "mw": 8, "buyer": "RETB", "first_day": str(MONDAY)}


def agree(desks, terms):
    for side in ("seller", "buyer"):
        post(desks[terms[side]], CONTRACTS, terms)


def change(market, **sections):
    post(client(market, "market_operator"), "/v1/standing/changes", sections)
    market.drain()


def end(market, amendment):
    change(market, parameters=[{"name": amendment, "value": False, "first_day": "2025-02-18"}])


def sell_k1(market, to="GENB"):
    unit = {"unit": "K1", "participant": to, "first_day": str(TUESDAY)}
    plant = {"zone": "katherine", "technology": "gas", "min_stable_mw": 2, "base_max_mw": "8.5"}
    meter = {"nmi": "2500000109", "mlf": "0.9721"}
    change(market, units=[unit | plant], connection_points=[unit | meter])


def held_mw(desks, retailer, day=TUESDAY):
    return D(desks[retailer].get(f"{CAPACITY}/days/{day}/positions").json()[retailer]["held_mw"])


def said(desk, path, body):
    answer = desk.post(path, json=body)
    assert answer.status_code == 200, answer.text
    receipt = answer.json()
    return " ".join(
        [*receipt["notes"], *(f"{e['place']}: {e['cause']}" for e in receipt["warnings"])]
    )


def test_a_proposal_is_withdrawn_or_declined_or_lapses(market, desks):
    seller, buyer, rival = (Client(desks[n], attempts=1).capacity for n in ("GENA", "RETA", "RETB"))
    for name in ("S1", "S2", "S3"):
        seller.state_contract(CapacityContractRegistered(**SALE | {"contract": name}))
    for step in (buyer.withdraw_proposal, seller.decline_proposal, rival.decline_proposal):
        with pytest.raises(ApiError, match="there is no proposal"):
            step("S1")
    seller.withdraw_proposal("S1")
    buyer.decline_proposal("S2")
    assert [each.key for each in buyer.contract_proposals()] == ["S3"]
    assert post(desks["RETA"], CONTRACTS, SALE) == ["CapacityContractProposed"]
    market.advance_to(darwin("2025-03-03 04:00"))
    market.drain()
    assert list(buyer.contract_proposals()) == list(buyer.contracts()) == []
    closed = desks["GENA"].get(f"{PROPOSALS}?closed=true").json()
    assert [each["closed"] for each in closed if each["by"] == "GENA"] == [
        "withdrawn",
        "declined",
        "lapsed",
    ]


def test_proposals_and_forecasts_have_limits(market, desks):
    limits = {"open_proposal_limit": 2, "capacity_forecast_version_limit": 2}
    change(
        market,
        parameters=[{"name": n, "value": v, "first_day": "2025-01-01"} for n, v in limits.items()],
    )
    own = {"year": "2025-26", "participant": "RETA"}
    for number in (1, 2):
        post(desks["GENA"], CONTRACTS, SALE | {"contract": f"S{number}"})
        post(desks["RETA"], FORECASTS, own | {"peak_day_mw": [number] * 48})
    third, own = SALE | {"contract": "S3"}, own | {"peak_day_mw": [3] * 48}
    assert "open_proposal_limit" in refusal(desks["GENA"], CONTRACTS, third)
    post(desks["GENA"], f"{PROPOSALS}/S1/withdrawal")
    post(desks["GENA"], CONTRACTS, third)
    assert "version_limit" in refusal(desks["RETA"], FORECASTS, own)
    post(desks["manager"], FORECASTS, own)
    assert "over 10 years away" in refusal(desks["RETA"], FORECASTS, own | {"year": "2035-36"})
    assert "no day left" in refusal(desks["RETA"], FORECASTS, own | {"year": "2023-24"})


def test_what_was_changed_and_then_ended_stays_ended(market, desks):
    cut = SALE | {"mw": 5, "first_day": "2025-04-01"}
    for terms in (SALE, cut, cut | {"last_day": "2025-04-30"}):
        agree(desks, terms)
    derated = {"unit": "C8", "capacity_mw": 20, "first_day": "2025-03-01"}
    eased = derated | {"capacity_mw": 30, "first_day": "2025-04-01"}
    for entry in (derated, eased, eased | {"last_day": "2025-04-30"}):
        post(desks["manager"], f"{CAPACITY}/facilities", entry)
    for kind in (CapacityContractRegistered, FacilityAssessed):
        in_force = market.history(SERVICE).in_force
        assert [
            len(in_force(kind, darwin(day).date())) for day in ("2025-04-30", "2025-05-01")
        ] == [1, 0]


def test_sold_capacity_passes_with_its_unit(market, desks):
    forecast(market, desks)
    agree(desks, K1)
    assert desks["GENB"].get(CONTRACTS).json() == []
    sell_k1(market)
    assert [each["contract"] for each in desks["GENB"].get(CONTRACTS).json()] == ["S1"]
    assert "K1" in desks["GENB"].get(f"{CAPACITY}/years/2024-25").json()[0]["accredited"]

    more = K1 | {"contract": "S2", "buyer": "RETA", "mw": "0.5"}
    for terms in (more, more | {"first_day": str(TUESDAY)}, K1 | {"last_day": str(MONDAY)}):
        assert f"GENA does not own K1 on {TUESDAY}" in refusal(desks["GENA"], CONTRACTS, terms)
    assert "does not own" in refusal(
        desks["manager"], CONTRACTS, more | {"first_day": str(TUESDAY)}
    )
    agree(desks, more | {"last_day": str(MONDAY)})

    own = more | {"contract": "S3", "seller": "GENB"}
    assert f"GENB does not own K1 on {MONDAY}" in refusal(desks["GENB"], CONTRACTS, own)
    own["first_day"] = str(TUESDAY)
    assert "GENB would sell more" in refusal(desks["GENB"], CONTRACTS, own | {"mw": 1})
    agree(desks, own | {"contract": "BACK", "seller": "RETB", "buyer": "GENB", "mw": 3})
    agree(desks, own | {"mw": "3.5"})
    assert (held_mw(desks, "RETA"), held_mw(desks, "RETB")) == (D("3.5"), 5)
    assert_replays(market)


def test_unamended_a_former_owner_sells_what_the_buyer_must_present(market, desks):
    end(market, "sale-ends-commitments")
    forecast(market, desks)
    sell_k1(market)
    agree(desks, K1 | {"first_day": str(TUESDAY)})
    assert held_mw(desks, "RETB") == 8


@pytest.mark.parametrize(("amended", "expected_mw"), [(True, "1.25"), (False, "0.0625")])
def test_a_second_sale_cannot_dilute_the_first(market, desks, amended, expected_mw):
    """KS1 has 25 MW, and is accredited with 1.25."""
    if not amended:
        end(market, "accredited-sales")
    post(desks["manager"], f"{CAPACITY}/facilities", {"unit": "KS1", "storage_backed": True})
    forecast(market, desks)
    desks["SUNCO"] = client(market, "generator", "SUNCO")
    first = SALE | {"seller": "SUNCO", "unit": "KS1", "mw": "1.25"}
    assert "count only pro rata" in said(desks["SUNCO"], CONTRACTS, first | {"mw": 25})
    agree(desks, first)
    second = first | {"contract": "S2", "buyer": "RETB", "mw": "23.75"}
    if amended:
        assert "lessen what another buyer holds" in refusal(desks["SUNCO"], CONTRACTS, second)
    else:
        agree(desks, second)
    assert held_mw(desks, "RETA") == D(expected_mw)


def test_lawful_but_implausible_figures_get_a_warning(market, desks):
    forecast(market, desks, peak_mw=140)
    own, peak = {"year": "2025-26", "participant": "RETA"}, {"year": "2025-26", "peak_mw": 143}
    for path, body, expected in [
        ("peak-forecasts", peak, ""),
        ("peak-forecasts", peak | {"peak_mw": "14.3"}, "far below its last version of 143.0 MW"),
        ("peak-forecasts", peak | {"year": "2030-31", "peak_mw": 1430}, "units' capacity"),
        ("peak-forecasts", peak | {"fcas_mw": 600}, "fcas_mw: 600 MW is more than the peak"),
        ("retailer-forecasts", own | {"peak_day_mw": [110] * 48}, ""),
        ("retailer-forecasts", own | {"peak_day_mw": [0] * 48}, "is 0 MW at its peak"),
        ("retailer-forecasts", own | {"peak_day_mw": [1100] * 48}, "whole system's forecast"),
        ("hourly-forecasts", {"year": "2025-26", "demand_mw": [1] * 8760}, "far below the year's"),
        ("facilities", {"unit": "C8", "forced_outage_rate": "0.8"}, "broken down 80% of the time"),
        ("facilities", {"unit": "C9", "capacity_mw": 0}, "0 counts C9 for nothing"),
        ("contracts", SALE | {"mw": 0}, "sells nothing"),
    ]:
        answer = desks["manager"].post(f"{CAPACITY}/{path}", json=body).json()
        warnings = " ".join(f"{each['place']}: {each['cause']}" for each in answer["warnings"])
        assert answer["events"]
        assert expected in warnings if expected else warnings == ""


def test_the_manager_is_told_which_days_a_change_settles_again(market, desks):
    forecast(market, desks)
    market.advance_to(darwin("2025-03-05 09:00"))
    market.drain()
    again = f"settled again from {MONDAY} to {TUESDAY}"
    assert again in said(desks["manager"], CONTRACTS, SALE)
    assert again in said(
        desks["manager"], f"{CAPACITY}/peak-forecasts", {"year": "2024-25", "peak_mw": 110}
    )
    ahead = SALE | {"contract": "S2", "mw": 1, "first_day": "2025-03-06"}
    assert "again" not in said(desks["manager"], CONTRACTS, ahead)
