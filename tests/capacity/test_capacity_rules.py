"""The rules of the capacity mechanism, against the specification's figures and hand sums."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ntem_capacity.rules import capacity_price, purchases, requirement
from ntem_capacity.rules.holdings import Holdings
from ntem_capacity.rules.out_of_balance import Presentation, day_charges, imbalances
from ntem_capacity.rules.plant import Limit, available_mw
from ntem_capacity.rules.scaling_factor import (
    notice_business_days,
    outage_factor,
    prevailing_factor,
)
from ntem_common.events.capacity import Accreditation, CapacityContractRegistered
from ntem_common.market.calendar import Calendar
from ntem_common.parameters.capacity import CapacityParameters
from tests.support import darwin

D = Decimal
DEFAULTS = CapacityParameters()
PRICE = D(10)


def factor_at(reserve_mw):
    return prevailing_factor(D(reserve_mw), D(40), DEFAULTS.scaling_curve)


def unit(owner, undertaken, available, accredited=40, approved=()):
    return Presentation(owner, D(accredited), D(undertaken), D(available), approved)


def amounts(factor, *units):
    return {each.participant: each.amount for each in imbalances(1, units, PRICE, D(factor))}


def megawatts(**by_name):
    return {name: D(each) for name, each in by_name.items()}


@pytest.mark.parametrize(("factor", "dollars_an_hour"), [(3, 1200), (1, 400), (0, 0)])
def test_the_specifications_40_mw_outage(factor, dollars_an_hour):
    assert 2 * amounts(factor, unit("G", 40, 0))["G"] == -dollars_an_hour


@pytest.mark.parametrize(
    ("scenario", "reserve_mw", "notice_days", "factor"),
    [
        ("unplanned, low reserve", 40, None, 3),
        ("unplanned, no reserve", -5, None, 3),
        ("unplanned, moderate reserve", 80, None, 1),
        ("unplanned, high reserve", 100, None, D("0.5")),
        ("unplanned, high reserve", 120, None, 0),
        ("unplanned, high reserve", 500, None, 0),
        ("approved, compliant", 40, 10, 0),
        ("approved, non-compliant", 40, 9, 2),
        ("approved, non-compliant", 60, 1, 1),
        ("approved, non-compliant, minimum 0", 100, 5, 0),
        ("approved with less than a day's notice", 40, 0, 3),
    ],
)
def test_table_3(scenario, reserve_mw, notice_days, factor):
    prevailing = factor_at(reserve_mw)
    planned = notice_days is not None
    approved = [(outage_factor(prevailing, notice_days, DEFAULTS), D(0))] if planned else []
    assert amounts(prevailing, unit("G", 40, 0, approved=approved)) == {"G": -200 * factor}


@pytest.mark.parametrize(
    ("requested", "starts", "notice_days"),
    [
        ("2025-03-03 16:00", "2025-03-17 09:00", 10),
        ("2025-03-04 00:30", "2025-03-17 09:00", 9),
        ("2025-03-03 16:00", "2025-03-17 03:00", 9),  # Sunday's trading day
        ("2025-04-07 09:00", "2025-04-22 09:00", 9),  # over Easter
        ("2025-03-03 04:00", "2025-03-04 20:00", 1),
        ("2025-03-03 04:01", "2025-03-04 20:00", 0),
        ("2025-03-07 09:00", "2025-03-09 09:00", 0),  # Friday, for Sunday
    ],
)
def test_notice_is_in_business_days_before_the_trading_day(requested, starts, notice_days):
    calendar = Calendar(frozenset({date(2025, 4, 18), date(2025, 4, 21)}))
    assert notice_business_days(calendar, darwin(requested), darwin(starts)) == notice_days


def test_a_generator_that_meets_its_undertakings_in_all_is_in_balance():
    assert amounts(3, unit("G", 30, 0), unit("G", 10, 40)) == {}


def test_an_approval_excuses_only_its_own_megawatts():
    derated_then_tripped = unit("G", 40, 0, approved=[(D(0), D(25))])
    assert amounts(3, derated_then_tripped) == {"G": -10 * 3 * 25 / 2}


def test_an_approved_outage_that_is_not_taken_costs_nothing():
    assert amounts(3, unit("G", 40, 40, approved=[(D(2), D(0))])) == {}


def test_charges_pay_for_surplus_up_to_accreditation_and_the_rest_goes_to_retailers():
    units = unit("G", 40, 0), unit("H", 10, 99, accredited=20)
    day = imbalances(1, units, PRICE, D(3))
    charges = day_charges(day, megawatts(R=200, S=100), PRICE)
    paid = {each.participant: each.amount for each in charges}
    assert paid == {"G": -600, "H": 150, "R": 300, "S": 150}


def test_payments_are_scaled_down_when_charges_fall_short():
    units = unit("G", 10, 0), unit("H", 0, 40), unit("J", 20, 40)
    assert amounts(1, *units) == {"G": -50, "H": D("33.33"), "J": D("16.67")}
    assert amounts(3, *units[1:]) == {}


MW = st.decimals(0, 50, places=3)


@given(st.lists(st.tuples(st.sampled_from("GHJ"), MW, MW, MW)), st.decimals(0, 3, places=4))
def test_the_operator_nets_to_zero(units, factor):
    fleet = [unit(owner, min(sold, top), ready, top) for owner, sold, ready, top in units]
    day = imbalances(1, fleet, D("14.629836"), factor)
    charges = list(day_charges(day, megawatts(R=1, S=2), PRICE))
    assert sum(each.amount for each in charges) == 0
    assert all(each.amount > 0 for each in charges if each.participant in "RS")


def test_availability_is_the_mean_over_the_interval():
    start = darwin("2025-03-03 14:00")
    derated = Limit(darwin("2025-03-03 08:00"), darwin("2025-03-03 14:20"), D(30))
    tripped = Limit(darwin("2025-03-03 14:10"), darwin("2025-03-03 14:15"), D(0))
    assert available_mw(D(42), [derated, tripped], start) == D(15 * 30 + 10 * 42) / 30
    assert available_mw(D(42), [Limit(derated.start, start, D(0))], start) == 42


def test_the_reference_plant_costs_what_the_specification_says():
    yearly = capacity_price.price_per_mw_year(DEFAULTS, None)
    assert round(yearly, -3) == 128_000
    assert int(capacity_price.price_per_mw_hour(yearly)) == 14
    repaid = sum(float(yearly) / 1.096**year for year in range(1, 26))
    assert repaid == pytest.approx(1_200_000, abs=0.1)


def test_the_long_term_price_buys_enough_plant_to_carry_one_more_megawatt():
    free_capital = CapacityParameters(reference_plant_rate=0)
    assert capacity_price.price_per_mw_year(free_capital, D(24)) == 48_000 * 30 / 24


def test_a_retailers_peak_is_its_ten_highest_half_hours():
    # Intervals 27 to 36 run from 17:00 to 22:00, so four of them end by 19:00.
    demand_mw = [D(50)] * 26 + [D(100)] * 5 + [D(80)] * 5 + [D(79)] * 12
    assert requirement.peak_demand_mw(demand_mw) == 90
    assert requirement.daylight_share(demand_mw, DEFAULTS) == Fraction(4, 10)
    morning_mw = [D(0)] * 3 + [D(1)] * 10 + [D(0)] * 35  # 05:30 to 10:30
    assert requirement.daylight_share(morning_mw, DEFAULTS) == Fraction(3, 10)


ACCREDITED = {
    "gas": Accreditation(participant="G", mw=D(100)),
    "old": Accreditation(participant="H", mw=D(30)),
    "sun": Accreditation(participant="H", mw=D(10), renewable=True),
}


def holdings(*sales):
    contracts = [
        CapacityContractRegistered(contract="C", seller=seller, buyer=buyer, unit=name, mw=mw)
        for seller, buyer, name, mw in sales
    ]
    return Holdings.of(ACCREDITED, contracts, ["R", "S"])


def test_contracts_count_up_to_accreditation_and_follow_secondary_trades():
    held = holdings(("H", "R", "old", 40), ("R", "S", "old", 10))
    assert (held.held_mw("R"), held.held_mw("S")) == (D("22.5"), D("7.5"))


def test_the_manager_buys_the_shortfall_pro_rata_from_uncontracted_units():
    held = holdings(("G", "R", "gas", 60))
    positions, trade = purchases.reliability_purchases(megawatts(R=50, S=16), held, D(0))
    assert trade == purchases.Trade(megawatts(R=0, S=16), megawatts(gas=8, old=6, sun=2))
    assert positions["S"].shortfall_mw == 0


def test_the_renewable_minimum_binds_a_retailer_that_holds_enough_in_all():
    held = holdings(("G", "R", "gas", 60))
    positions, trade = purchases.reliability_purchases(megawatts(R=60, S=20), held, D("0.25"))
    # They need 15 and 5 MW of the 10 MW of solar. The rest of S's 20 MW comes from any unit.
    assert trade.bought_mw == {"R": D("7.5"), "S": 20}
    assert trade.sold_mw == {"gas": 10, "old": D("7.5"), "sun": 10}
    assert [each.shortfall_mw for each in positions.values()] == [D("7.5"), D("2.5")]


@pytest.mark.parametrize(
    ("held", "bought", "sold"),
    [
        (megawatts(R=130, S=40), 10, {"R": 10}),
        (megawatts(R=104, S=40), 10, {"R": 4, "G": 4, "H": 2}),
        (megawatts(R=100, S=0), 30, {"G": 20, "H": 10}),
        (megawatts(R=101, S=51), 0, {}),
    ],
)
def test_the_true_up_takes_retailers_surplus_first(held, bought, sold):
    trade = purchases.true_up(megawatts(R=100, S=50), held, megawatts(G=20, H=10))
    assert trade.bought_mw == {"R": 0, "S": bought}
    assert {name: each for name, each in trade.sold_mw.items() if each} == sold
