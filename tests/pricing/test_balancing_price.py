"""Hand calculations for a unit with 10 MW at $50, 20 MW at $60 and a $600 start."""

from decimal import Decimal

import pytest

from ntem_common.events.offers import OfferVersionReceived
from ntem_common.market.costs import Band, Costs
from ntem_common.market.time import INTERVALS
from ntem_common.parameters.pricing import PricingParameters
from ntem_pricing.rules.balancing_price import UnitDay, balancing_prices
from tests.support import MONDAY, darwin

SUBMISSION = OfferVersionReceived(
    day=MONDAY,
    unit="G",
    participant="GEN",
    version=1,
    received_at=darwin("2025-02-28 09:00"),
    costs=Costs(start_cost=600, bands=(Band(mw=10, cost=50), Band(mw=20, cost=60))),
)


def unit(sent_out, name="G", mlf="1", **log):
    energy = {interval: Decimal(mwh) for interval, mwh in sent_out.items()}
    return UnitDay(name, Decimal(mlf), energy, dict.fromkeys(INTERVALS, SUBMISSION), **log)


def price(interval, *units):
    found = balancing_prices(units, PricingParameters()).prices[interval - 1]
    return str(found.price), found.set_by


@pytest.mark.parametrize(("mwh", "expected"), [("5", "50.00"), ("5.001", "60.00"), ("99", "60.00")])
def test_the_band_holds_the_average_output(mwh, expected):
    assert price(1, unit({1: mwh})) == (expected, "G")


def test_the_start_is_spread_over_the_block_constrained_intervals_included():
    started = unit({5: 10, 6: 10, 7: 10, 9: 10}, mlf="0.96", starts=[5], constrained=[6])
    assert price(5, started) == ("83.33", "G")  # (60 + 600 / 30) / 0.96
    assert price(6, started) == ("83.33", None)
    assert price(9, started) == ("62.50", "G")


@pytest.mark.parametrize(("instructed", "expected"), [(3, "120.00"), (2, "60.00"), (6, "60.00")])
def test_a_start_belongs_to_production_within_three_intervals(instructed, expected):
    assert price(5, unit({5: 10}, starts=[instructed]))[0] == expected


def test_a_start_before_four_is_recovered_once():
    assert price(1, unit({1: 10}, starts=[0]))[0] == "120.00"
    assert price(1, unit({0: 1, 1: 10}, starts=[0]))[0] == "60.00"


def test_a_tiny_block_counts_as_one_interval_of_band_1():
    assert price(48, unit({48: "0.1"}, starts=[48]))[0] == "170.00"  # 50 + 600 / 5


def test_equals_go_to_the_first_name_and_gaps_borrow_a_price():
    assert price(3, unit({3: 5}, "B"), unit({3: 5}, "A")) == ("50.00", "A")
    assert price(1, unit({3: 5, 4: 9})) == ("50.00", None)
    assert price(1, unit({1: "-0.1"})) == ("0.00", None)


def test_every_other_producer_is_passed_over_for_a_reason():
    units = [
        unit({1: 10, 2: 10}, "A"),
        unit({1: 10, 2: 5}, "B"),
        unit({1: 10, 2: 10}, "C", mlf="0.5", constrained=[1, 2]),
        UnitDay("D", Decimal(1), {2: Decimal(1)}, {}),
    ]
    passed_over = balancing_prices(units, PricingParameters()).passed_over
    assert {
        name: [(each.first, each.last, each.why, each.price) for each in stretches]
        for name, stretches in passed_over.items()
    } == {
        "B": [(1, 1, "later_name", 60), (2, 2, "cheaper", 50)],
        "C": [(1, 2, "constrained", 120)],
        "D": [(2, 2, "no_offer", None)],
    }
