"""Endings, changes without a first day, and the market's own days, through the commands."""

import pytest

import ntem_standing_data.service as standing
from ntem_common.errors import Refused
from ntem_common.events import standing as events
from ntem_standing_data.commands.register import open_market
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
from tests.support import MONDAY, assert_replays

Contract = events.ContractRegistered
POINT = {"nmi": "2500000999", "participant": "RETA", "mlf": 1, "dlf": 1}
UNIT = {"unit": "X1", "participant": "GENA", "zone": "darwin", "technology": "gas"}
UNIT |= {"min_stable_mw": 1, "base_max_mw": 30}
RATE = {"service": "black_start", "provider": "GENB", "dollars_per_mwh": 2}
TRADER = {"participant": "NEW", "name": "New", "role": "retailer"}


def hedged_mw(market, *days):
    return on_days(market, Contract, "HEDGE", "mw", *days)


@pytest.mark.parametrize(
    ("section", "kind", "entry", "field", "value"),
    [
        ("contracts", Contract, HEDGE, "mw", 5),
        ("connection_points", events.ConnectionPointRegistered, POINT, "participant", "RETB"),
        ("units", events.UnitRegistered, UNIT, "base_max_mw", 20),
        ("ancillary_rates", events.AncillaryRateSet, RATE, "dollars_per_mwh", 3),
        ("participants", events.ParticipantRegistered, TRADER, "name", "Renamed"),
    ],
)
def test_an_entry_that_is_changed_and_then_ended_stays_ended(
    market, section, kind, entry, field, value
):
    changed = entry | {field: value, "first_day": march(5)}
    for step in (entry | {"first_day": march(1)}, changed):
        record(market, **{section: [step]})
    ending = {section: [changed | {"last_day": march(6)}]}
    (note,) = record(market, **ending).notes
    assert note.endswith("ends on 2025-03-06. Nothing applies after that.")
    assert on_days(market, kind, kind(**entry).key, field, 4, 6, 7) == [entry[field], value, None]
    assert record(market, **ending) == []


def test_parties_who_end_a_contract_that_they_had_cut_have_ended_it(market):
    cut = HEDGE | {"mw": 5, "first_day": march(5)}
    for terms in (HEDGE, cut, cut | {"last_day": march(6)}):
        agree(market, terms)
    assert hedged_mw(market, 4, 6, 7) == [50, 5, None]


def test_a_parameter_returns_to_its_earlier_value_and_the_receipt_says_so(market):
    host = {"name": "host_retailer", "value": "RETB", "first_day": march(5)}
    record(market, parameters=[host])
    (note,) = record(market, parameters=[host | {"last_day": march(11)}]).notes
    assert note.endswith("From 2025-03-12, its entry from 2025-03-03 applies again: value RETA.")
    assert on_days(market, events.ParameterSet, "host_retailer", "value", 11, 12) == [
        "RETB",
        "RETA",
    ]


def test_without_the_amendment_an_undated_contract_restates_all_history(settled):
    repeal(settled, "undated-means-next")
    before = energy_amount(settled, "RETA")
    record(settled, contracts=[HEDGE])
    assert hedged_mw(settled, 3) == [50]
    assert energy_amount(settled, "RETA") > before


def test_once_a_day_is_settled_an_undated_change_starts_on_the_next_day(settled):
    """The worked case ends at 04:00 on 5 March, as that day begins."""
    before = energy_amount(settled, "RETA")
    changes = {"contracts": [HEDGE], "parameters": [{"name": "return_residue", "value": True}]}
    answer = record(settled, **changes)
    assert [each.event.first_day for each in answer] == [march(6)] * 2
    assert "contracts.0: HEDGE has no first day, so it applies from 2025-03-06." in answer.notes
    assert energy_amount(settled, "RETA") == before
    set_clock(settled, "2025-03-08 12:00")
    assert record(settled, **changes) == []
    assert_replays(settled)


def test_until_a_day_is_settled_an_undated_change_starts_with_the_market(market):
    set_clock(market, "2025-03-04 12:00")
    record(market, contracts=[HEDGE], parameters=[{"name": "host_retailer", "value": "RETB"}])
    assert hedged_mw(market, 3) == [50]
    assert on_days(market, events.ParameterSet, "host_retailer", "value", 3) == ["RETB"]


@pytest.mark.parametrize(
    ("change", "mw_on_the_5th_7th_and_9th"),
    [
        ({"withdrawn": True}, [50, None, None]),
        ({"last_day": march(7)}, [50, 5, None]),
        ({"mw": 5, "last_day": march(7)}, [50, 5, None]),
        ({"mw": 7}, [50, 7, 7]),
    ],
)
def test_an_undated_ending_leaves_the_past_alone(settled, change, mw_on_the_5th_7th_and_9th):
    repeal(settled, "undated-means-next")
    record(settled, contracts=[HEDGE])
    record(settled, parameters=[{"name": "undated-means-next", "value": True, "first_day": MONDAY}])
    record(settled, contracts=[HEDGE | {"mw": 5}])
    record(settled, contracts=[HEDGE | change])
    assert hedged_mw(settled, 5, 7, 9) == mw_on_the_5th_7th_and_9th
    assert record(settled, contracts=[HEDGE | change]) == []


def test_an_undated_entry_is_withdrawn_from_history_by_naming_the_first_day(market):
    record(market, contracts=[HEDGE])
    record(market, contracts=[HEDGE | {"first_day": MONDAY, "withdrawn": True}])
    assert hedged_mw(market, 3, 9) == [None, None]


def test_an_undated_change_that_has_already_ended_needs_its_first_day(settled):
    with pytest.raises(Refused, match=r"contracts\.0, first_day: is needed"):
        record(settled, contracts=[HEDGE | {"last_day": MONDAY}])
    with pytest.raises(Refused, match=r"^first_day: is needed"):
        state(settled, "GENB", HEDGE | {"last_day": MONDAY})


def test_narrowing_the_market_says_that_its_days_stay(market):
    opened = market.history(standing.SERVICE).latest(events.MarketOpened)
    later = opened.model_copy(update={"first_day": march(4)})
    answer = market.execute(standing.SERVICE, open_market, later)
    assert answer == []
    assert answer.notes[0].startswith("first_day stays 2025-03-03, and is not 2025-03-04")
