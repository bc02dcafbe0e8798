"""What two parties may agree, and what becomes of a proposal."""

import pytest

import ntem_standing_data.service as standing
from ntem_common.errors import Refused
from ntem_common.events.standing import ContractRegistered
from ntem_standing_data.commands.register import CONTRACTS
from tests.standing_data.support import (
    HEDGE,
    agree,
    energy_amount,
    march,
    on_days,
    record,
    repeal,
    set_clock,
    state,
)
from tests.support import MONDAY, TUESDAY, assert_replays, client

PROPOSALS = "/v1/standing/contract-proposals"
HUGE = {"contract": "HUGE", "seller": "RETB", "buyer": "GENB", "kind": "fixed", "mw": 1000}
HUGE |= {"first_day": MONDAY, "last_day": TUESDAY}
FROM_THE_10TH = HEDGE | {"first_day": "2025-03-10"}


def closures(market):
    history = market.history(standing.SERVICE)
    return [each.closed for each in CONTRACTS.proposals(history, now=market.now())]


def test_without_the_amendments_two_parties_back_date_a_third_partys_bill(settled):
    """GENA follows RETB's load, so it must supply 500 MWh more in each interval."""
    repeal(settled, "forward-contracts")
    repeal(settled, "follows-own-load")
    repeal(settled, "shortfall-sharing")
    before = energy_amount(settled, "GENA")
    set_clock(settled, "2025-04-30 10:00")
    agree(settled, HUGE)
    assert round(energy_amount(settled, "GENA") - before, -4) == -4_860_000


def test_only_the_operator_can_back_date_and_a_follower_supplies_only_load(settled):
    before = energy_amount(settled, "GENA")
    with pytest.raises(Refused, match="first_day: this would change HUGE on 2025-03-03, which has"):
        state(settled, "RETB", HUGE)
    record(settled, contracts=[HUGE])
    assert before > energy_amount(settled, "GENA") > before - 100_000
    assert_replays(settled)


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"mw": 5}, "first_day"),
        ({"mw": 5, "first_day": march(12)}, "first_day"),
        ({"withdrawn": True}, "first_day"),
        ({"last_day": march(11)}, "last_day"),
    ],
)
def test_parties_cannot_change_a_day_that_has_begun(market, change, place):
    agree(market, FROM_THE_10TH)
    set_clock(market, "2025-03-12 04:00")
    with pytest.raises(Refused, match=f"^{place}: this would change HEDGE on 2025-03-1"):
        state(market, "RETA", FROM_THE_10TH | change)
    agree(market, FROM_THE_10TH | {"last_day": march(12)})
    assert on_days(market, ContractRegistered, "HEDGE", "mw", 12, 13) == [50, None]


def test_parties_undated_contract_starts_on_the_next_day_and_is_confirmed_with_that_day(market):
    set_clock(market, "2025-03-03 12:00")
    assert "It lapses at 04:00 on 2025-03-04." in state(market, "GENB", HEDGE).notes[-1]
    state(market, "RETA", HEDGE | {"first_day": TUESDAY})
    assert on_days(market, ContractRegistered, "HEDGE", "mw", 3, 4) == [None, 50]


def test_a_contract_is_only_for_days_on_which_both_are_registered(market):
    entrant = {"participant": "RETC", "name": "C", "role": "retailer", "first_day": march(11)}
    record(market, participants=[entrant])
    with pytest.raises(Refused, match="buyer: RETC is not registered on 2025-03-10"):
        state(market, "GENB", FROM_THE_10TH | {"buyer": "RETC"})
    agree(market, HEDGE | {"buyer": "RETC", "first_day": march(11)})
    assert on_days(market, ContractRegistered, "HEDGE", "buyer", 11) == ["RETC"]


def test_a_proposal_lapses_when_its_first_day_begins(market):
    state(market, "GENB", FROM_THE_10TH)
    set_clock(market, "2025-03-10 03:59")
    assert closures(market) == [None]
    set_clock(market, "2025-03-10 04:00")
    assert closures(market) == ["lapsed"]
    with pytest.raises(Refused, match="has begun"):
        state(market, "RETA", FROM_THE_10TH)


@pytest.mark.parametrize(
    ("step", "by", "not_by", "closed"),
    [("withdrawal", 0, 1, "withdrawn"), ("refusal", 1, 0, "declined")],
)
def test_a_proposal_is_withdrawn_by_its_side_or_declined_by_the_other(
    market, step, by, not_by, closed
):
    sides = client(market, "generator", "GENB"), client(market, "retailer", "RETA")
    state(market, "GENB", FROM_THE_10TH)
    path = f"{PROPOSALS}/HEDGE/{step}"
    for other in (sides[not_by], client(market, "retailer", "RETB")):
        assert other.post(path).status_code == 404
    assert f"GENB's proposal for HEDGE is {closed}." in sides[by].post(path).json()["notes"]
    assert sides[by].post(path).json()["events"] == []
    assert sides[0].get(PROPOSALS).json() == []
    assert [e["closed"] for e in sides[0].get(f"{PROPOSALS}?closed=true").json()] == [closed]
    state(market, "RETA", FROM_THE_10TH)
    assert on_days(market, ContractRegistered, "HEDGE", "mw", 10) == [None]


def test_a_receipt_says_which_proposal_is_replaced_and_which_is_not_confirmed(market):
    state(market, "GENB", FROM_THE_10TH)
    replaced = state(market, "GENB", FROM_THE_10TH | {"mw": 40}).notes
    assert "It replaces your open proposal, which had mw 50." in replaced
    countered = state(market, "RETA", FROM_THE_10TH).notes
    assert "It does not confirm GENB's, which has mw 40." in countered


def test_open_proposals_and_their_versions_are_limited_for_each_participant(market):
    limits = {"open_proposal_limit": 2, "request_version_limit": 3}
    record(market, parameters=[{"name": name, "value": most} for name, most in limits.items()])
    state(market, "GENB", FROM_THE_10TH)
    for mw in (1, 2, 3):
        state(market, "GENB", HEDGE | {"contract": "B", "mw": mw, "first_day": march(20)})
    with pytest.raises(Refused, match="the request_version_limit"):
        state(market, "GENB", HEDGE | {"contract": "B", "mw": 4, "first_day": march(20)})
    third = HEDGE | {"contract": "C", "first_day": march(20)}
    with pytest.raises(Refused, match="GENB has 2 open proposals"):
        state(market, "GENB", third)
    assert state(market, "RETA", third | {"contract": "D"})
    set_clock(market, "2025-03-10 04:00")
    assert state(market, "GENB", third)
