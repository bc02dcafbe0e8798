"""What an owner's outage requests can do to others, at their extremes."""

import pytest

import ntem_standing_data.service as standing
from ntem_common.errors import Refused
from ntem_common.events.outages import OutageRecorded
from ntem_standing_data.commands import outages
from tests.standing_data.support import HEDGE, desk, march, record, repeal, set_clock
from tests.support import client, darwin

OUTAGE = {"reference": "O1", "unit": "K1", "start": "2025-03-10T08:00", "end": "2025-03-20T08:00"}
SOLD = {"unit": "K1", "participant": "GENB", "first_day": march(15)}
UNIT = {"zone": "katherine", "technology": "gas", "min_stable_mw": 2, "base_max_mw": "8.5"}
SALE = {"units": [SOLD | UNIT], "connection_points": [SOLD | {"nmi": "2500000109", "mlf": 1}]}


def ask(market, **changes):
    request = outages.OutageRequest(**OUTAGE | changes)
    return market.execute(standing.SERVICE, outages.request_outage, request, desk("GENA"))


def step(market, command, reference="O1"):
    return market.execute(standing.SERVICE, command, outages.OutageStep(reference=reference))


def latest(market, reference="O1"):
    return market.history(standing.SERVICE).latest(OutageRecorded, key=reference)


@pytest.mark.parametrize(("amended", "noticed"), [(False, "2025-02-17"), (True, "2025-03-18")])
def test_a_blanket_request_is_not_notice_of_a_later_breakdown(market, amended, noticed):
    if not amended:
        repeal(market, "outage-notice")
    ask(market)
    set_clock(market, "2025-03-18 09:00")
    ask(market, start="2025-03-18T10:00")
    assert str(latest(market).requested_at.date()) == noticed


def test_an_owner_cannot_ask_for_a_day_that_has_ended(market):
    set_clock(market, "2025-03-11 09:00")
    with pytest.raises(Refused, match="start: is before 04:00 on 2025-03-11"):
        ask(market)
    (warning,) = ask(market, start="2025-03-11T05:00").warnings
    assert "had passed" in warning.cause
    (warning,) = step(market, outages.approve_outage).warnings
    assert "changes intervals that have passed" in warning.cause
    repeal(market, "outage-notice")
    assert ask(market, reference="O2")


def test_reusing_a_reference_says_what_it_amends_and_what_is_lost(market):
    ask(market)
    step(market, outages.approve_outage)
    (note,) = ask(market, start="2025-04-01T08:00", end="2025-04-02T08:00").notes
    assert "the approved outage of K1 from 08:00 on 2025-03-10 to 08:00 on 2025-03-20" in note
    assert "It is no longer approved." in note


def test_a_request_that_is_sent_again_is_told_where_it_stands(market):
    ask(market)
    assert "O1 still waits for System Control" in ask(market).notes[0]
    step(market, outages.postpone_outage)
    again = ask(market, reason="Please")
    assert (list(again), latest(market).status) == ([], "postponed")
    assert "O1 stays postponed, and System Control has not been asked again" in again.notes[0]
    assert "It waits for System Control." in ask(market, available_mw=1).notes[0]
    step(market, outages.approve_outage)
    assert "It stays approved." in ask(market, available_mw=2).notes[0]


def test_the_list_has_each_step_for_the_owner_alone(market):
    ask(market, reason="Borescope")
    step(market, outages.postpone_outage)
    query = {"steps": True, "status": "postponed"}
    own, rivals = (
        client(market, "generator", name).get("/v1/standing/outages", params=query).json()
        for name in ("GENA", "GENB")
    )
    steps = [(each["status"], each["reason"]) for each in own]
    assert (steps, rivals) == ([("requested", "Borescope"), ("postponed", None)], [])


@pytest.mark.parametrize("amended", [False, True])
def test_a_sellers_outages_end_when_its_unit_is_sold(market, amended):
    if not amended:
        repeal(market, "sale-ends-commitments")
    ask(market)
    ask(market, reference="O2", start="2025-03-25T08:00", end="2025-03-26T08:00")
    step(market, outages.approve_outage)
    notes = record(market, **SALE).notes
    end = darwin("2025-03-15 04:00" if amended else "2025-03-20 08:00")
    assert (latest(market).status, latest(market).end) == ("approved", end)
    assert latest(market, "O2").status == ("withdrawn" if amended else "requested")
    on_the_16th = market.history(standing.SERVICE).latest(OutageRecorded, march(16))
    assert on_the_16th.status == ("withdrawn" if amended else "approved")
    assert len(notes) == (3 if amended else 0)


def test_a_seller_cannot_ask_for_the_buyers_days(market):
    record(market, **SALE)
    with pytest.raises(Refused, match="end: is after K1 is sold on 2025-03-15"):
        ask(market)
    assert ask(market, end="2025-03-15T04:00")


def test_a_contract_that_follows_a_unit_is_ended_in_the_request_that_sells_it(market):
    follows = HEDGE | {"seller": "GENA", "kind": "follows_unit", "mw": None, "unit": "K1"}
    record(market, contracts=[follows])
    with pytest.raises(Refused, match=r"HEDGE still names K1.*end or move it in the same request"):
        record(market, **SALE)
    assert record(market, **SALE, contracts=[follows | {"last_day": march(14)}])


def test_open_requests_and_their_steps_are_limited_for_each_participant(market):
    limits = {"open_outage_limit": 2, "request_version_limit": 2}
    record(market, parameters=[{"name": name, "value": most} for name, most in limits.items()])
    for changes in ({}, {"reference": "O2"}, {"available_mw": 1}):
        ask(market, **changes)
    with pytest.raises(Refused, match="the request_version_limit"):
        ask(market, available_mw=2)
    with pytest.raises(Refused, match="GENA has 2 open requests"):
        ask(market, reference="O3")
    step(market, outages.withdraw_outage)
    assert ask(market, reference="O3")
