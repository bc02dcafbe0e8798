from datetime import date
from decimal import ROUND_HALF_UP, Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ntem_common.market.calendar import Calendar, public_holidays
from ntem_common.market.money import allocate, cents
from ntem_common.market.time import interval_end, interval_of, trading_day
from tests.support import MONDAY, darwin

CALENDAR = Calendar(frozenset(public_holidays([2024, 2025, 2026])))


@pytest.mark.parametrize(
    ("day", "gate"),
    [
        ("2025-03-04", "2025-03-03"),
        ("2025-03-08", "2025-03-07"),
        ("2025-03-10", "2025-03-07"),
        ("2025-07-28", "2025-07-24"),  # Darwin Show Day
        ("2025-08-05", "2025-08-01"),  # Picnic Day
        ("2025-12-29", "2025-12-24"),  # Christmas Eve is a holiday only in the evening
    ],
)
def test_the_gate_closes_on_the_last_business_day_before(day, gate):
    assert CALENDAR.gate_closure(date.fromisoformat(day)) == darwin(f"{gate} 12:30")


@pytest.mark.parametrize(("day", "deadline"), [(4, 5), (6, 7), (7, 10), (9, 10)])
def test_out_of_hours_deadline(day, deadline):
    expected = darwin(f"2025-03-{deadline:02} 09:00")
    assert CALENDAR.out_of_hours_deadline(date(2025, 3, day)) == expected


def test_the_trading_day_runs_from_four_to_four():
    assert interval_end(MONDAY, 1) == darwin("2025-03-03 04:30")
    assert trading_day(darwin("2025-03-03T18:29:59Z")) == MONDAY
    assert interval_of(MONDAY, darwin("2025-03-04 03:59")) == 48


@given(st.decimals(-1000, 1000, places=3))
def test_cents_agree_with_the_decimal_module(amount):
    assert cents(amount) == amount.quantize(Decimal("0.01"), ROUND_HALF_UP)


@given(
    st.decimals(-1000, 1000, places=2),
    st.dictionaries(st.sampled_from("ABCDE"), st.integers(-5, 99)).filter(
        lambda w: sum(w.values())
    ),
)
def test_shares_sum_to_the_whole_and_each_is_within_a_cent(amount, weights):
    shares = allocate(amount, weights)
    assert sum(shares.values()) == amount
    for name, share in shares.items():
        assert abs(share - amount * weights[name] / sum(weights.values())) < Decimal("0.01")
