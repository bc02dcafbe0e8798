"""What is ended stays ended, and a temporary change reverts."""

from datetime import date

import pytest

from ntem_common.events.base import in_force, timeline
from ntem_common.events.standing import ConnectionPointRegistered, ContractRegistered
from ntem_common.market.endings import revision


def march(day):
    return day and date(2025, 3, day)


def contract(mw, first, last=None, withdrawn=False):
    terms = {"contract": "K", "seller": "GEN", "buyer": "RET", "kind": "fixed", "mw": mw}
    return ContractRegistered(
        **terms, first_day=march(first), last_day=march(last), withdrawn=withdrawn
    )


def recorded_in_turn(*entries):
    log, notes = [], []
    for entry in entries:
        added, notes = revision(entry, timeline(log))
        log += added
    return timeline(log), notes


@pytest.mark.parametrize(
    ("steps", "mw_from_the_first"),
    [
        ([(5, 3), (5, 3, 4)], [50, 50, 5, 5, 0, 0, 0, 0]),
        ([(5, 3), (50, 1, 4)], [50, 50, 5, 5, 0, 0, 0, 0]),
        ([(5, 3), (5, 4, 5)], [50, 50, 5, 5, 5, 0, 0, 0]),
        ([(5, 3), (7, 4), (7, 4, 5)], [50, 50, 5, 7, 7, 0, 0, 0]),
        ([(50, 1, 6), (5, 3, 6), (5, 3, 4)], [50, 50, 5, 5, 0, 0, 0, 0]),
        ([(5, 3), (50, 1, 2)], [50, 50, 5, 5, 5, 5, 5, 5]),
        ([(5, 3), (9, 7), (5, 3, 4)], [50, 50, 5, 5, 0, 0, 9, 9]),
        ([(5, 3, 5)], [50, 50, 5, 5, 5, 50, 50, 50]),
        ([(5, 3, 5), (5, 3, 4)], [50, 50, 5, 5, 50, 50, 50, 50]),
        ([(5, 3, 5), (50, 1, 4)], [50, 50, 5, 5, 0, 0, 0, 0]),
        ([(5, 3), (5, 3, None, True)], [50] * 8),
    ],
)
def test_what_applies_after_each_way_of_ending_a_contract_of_50_mw(steps, mw_from_the_first):
    entries, _ = recorded_in_turn(contract(50, 1), *(contract(*step) for step in steps))
    days = (in_force(entries, march(day)) for day in range(1, 9))
    assert [each["K"].mw if each else 0 for each in days] == mw_from_the_first


def test_a_temporary_change_says_what_returns():
    _, notes = recorded_in_turn(contract(50, 1), contract(5, 3, 5))
    assert notes == [
        "K's entry ends on 2025-03-05."
        " From 2025-03-06, its entry from 2025-03-01 applies again: mw 50."
    ]


def test_ending_one_retailers_entry_leaves_the_next_retailers():
    def point(retailer, first, last=None):
        days = {"first_day": march(first), "last_day": march(last)}
        return ConnectionPointRegistered(nmi="1", participant=retailer, mlf=1, dlf=1, **days)

    entries, _ = recorded_in_turn(point("OLD", 1), point("NEW", 3), point("OLD", 1, 5))
    assert in_force(entries, march(9))["1"].participant == "NEW"
