"""Hand calculations. The fast-start unit has 10 + 20 MW at $80, or $230 if short, and 8 at $240."""

from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ntem_common.market.market_price import Offered, UnitOutput, market_prices
from ntem_common.market.time import INTERVALS
from ntem_common.market.unit_offers import FastStart, SelfCommitment
from ntem_common.parameters.pricing import PricingParameters

BANDS = {"band1_mw": 10, "band2_mw": 20, "band3_mw": 8, "band3_price": 240}
SELF = SelfCommitment(**BANDS, band2_price=60)


def fast(price=80, **terms):
    return FastStart(**BANDS, long_run_price=price, short_run_price=price + 150, **terms)


def unit(mw, name="G", terms=None, known=INTERVALS, **log):
    average_mw = {interval: Decimal(mw.get(interval, 0)) for interval in known}
    offers = dict.fromkeys(INTERVALS, Offered(terms or fast()))
    return UnitOutput(name, name[0], average_mw, offers, **log)


def steady(first, last, mw=20):
    return dict.fromkeys(range(first, last + 1), mw)


def prices(*units):
    return [each.price for each in market_prices(units, PricingParameters()).prices]


@pytest.mark.parametrize(("mw", "price"), [(10, 0), ("10.001", 60), (30, 60), (31, 240), (99, 240)])
def test_a_self_committed_unit_is_priced_in_the_band_that_holds_its_output(mw, price):
    assert prices(unit(steady(1, 48, mw), terms=SELF))[5] == price


@pytest.mark.parametrize(
    ("first", "last", "price"), [(11, 18, 230), (11, 19, 80), (1, 3, 80), (47, 48, 80)]
)
def test_a_run_of_eight_intervals_or_fewer_is_short_unless_it_reaches_the_edge(first, last, price):
    assert set(prices(unit(steady(first, last, 10)))[first - 1 : last]) == {price}


def test_a_run_across_four_in_the_morning_is_measured_whole():
    known = range(-7, 57)
    assert prices(unit(steady(-4, 3), known=known))[0] == 230
    assert prices(unit(steady(-5, 3), known=known))[0] == 80
    assert prices(unit(steady(47, 54), known=known))[47] == 230


def test_only_the_ends_of_a_run_are_ramping():
    assert prices(unit({5: 9, 6: 9, 7: 20, 8: "9.9"}))[3:9] == [0, 0, 230, 230, 0, 0]


def test_a_constrained_unit_and_one_that_cannot_regulate_set_no_price():
    all_day = steady(1, 48)
    units = [
        unit(all_day, "A"),
        unit(all_day, "B", fast(90), constrained=[2]),
        unit(all_day, "C", fast(99), can_regulate=False),
    ]
    found = market_prices(units, PricingParameters())
    assert [(each.price, each.set_by) for each in found.prices[:2]] == [(90, "B"), (80, "A")]
    assert [(each.why, each.price) for each in found.passed_over["C"]] == [("cannot_regulate", 99)]


def evening(stops_after, **log):
    """B1 is the dearest. It runs to interval 40, and again from 44."""
    return (
        unit(steady(1, 48), "A1", fast(75)),
        unit(steady(1, 40) | steady(44, 48), "B1", fast(80)),
        unit(steady(1, stops_after), "B2", fast(70, decommitment_order=1), **log),
    )


def test_the_papers_b1_sets_no_price_while_it_stays_on_for_b2s_decommitment():
    assert prices(*evening(32)) == [80] * 32 + [75] * 11 + [80] * 5


def test_a_stop_before_six_or_a_trip_holds_no_unit():
    assert prices(*evening(27))[33] == prices(*evening(32, forced_off=[33]))[33] == 80


@given(st.data())
def test_the_order_of_units_never_changes_a_price(data):
    outputs = st.dictionaries(st.integers(27, 34), st.sampled_from([5, 20, 35]))
    terms = st.sampled_from([SELF, fast(60), fast(80), fast(70, decommitment_order=1)])
    units = [unit(data.draw(outputs), name, data.draw(terms)) for name in ("A1", "A2", "A3", "B1")]
    shuffled = data.draw(st.permutations(units))
    assert market_prices(units, PricingParameters()) == market_prices(shuffled, PricingParameters())
