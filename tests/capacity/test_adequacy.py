"""Studies, against published figures, full enumeration and a plain hour-by-hour simulation."""

import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ntem_capacity.adequacy.accreditation import Study
from ntem_capacity.adequacy.convolution import MAX_STATES, CapacityTable, exact_risk
from ntem_capacity.adequacy.simulation import Trials, simulated_risk
from ntem_capacity.adequacy.system import Facility, System
from ntem_capacity.formats.adequacy_files import read_load, read_units
from ntem_common.events.standing import Technology
from tests.support import ROOT

BATTERY, RESPONSE, SOLAR = Technology.BATTERY, Technology.DEMAND_RESPONSE, Technology.SOLAR


def system(demand_mw, *facilities, **options):
    return System(facilities, np.array(demand_mw, float), **options)


@pytest.fixture(scope="module")
def rts():
    units, load = (ROOT / f"examples/adequacy/rts-79-{name}.csv" for name in ("units", "load"))
    return read_load("", load.read_bytes()).served_by(read_units("", units.read_bytes()))


def test_the_test_system_gives_its_published_figures(rts):
    risk = exact_risk(rts)
    assert (round(risk.loss_of_load_hours, 5), round(risk.unserved_mwh)) == (9.39418, 1176)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_simulation_agrees_with_the_exact_study_within_its_stated_error(rts, seed):
    exact, simulated = exact_risk(rts), simulated_risk(rts, 2000, seed)
    assert simulated.hours_error < 0.05 * exact.loss_of_load_hours
    assert abs(simulated.loss_of_load_hours - exact.loss_of_load_hours) < 3 * simulated.hours_error
    assert abs(simulated.unserved_mwh - exact.unserved_mwh) < 3 * simulated.unserved_error_mwh
    assert simulated.hours_by_period.sum() == pytest.approx(simulated.loss_of_load_hours)


def test_the_stated_error_is_the_spread_between_seeds():
    small = system([15] * 200, Facility("A", 10, 0.1, 20), Facility("B", 10, 0.2, 5))
    risks = [simulated_risk(small, 100, seed) for seed in range(100)]
    hours = np.array([each.loss_of_load_hours for each in risks])
    assert hours.std() == pytest.approx(np.mean([each.hours_error for each in risks]), rel=0.2)
    assert hours.mean() == pytest.approx(200 * (1 - 0.9 * 0.8), rel=0.015)
    assert simulated_risk(small, 100, 7).unserved_mwh == risks[7].unserved_mwh


@pytest.mark.parametrize("rate", [0, 1e-9, 0.3, 0.9, 0.999, 1])
@pytest.mark.parametrize("repair_hours", [0.1, 6, 1e9])
def test_a_simulated_unit_is_out_at_its_rate_whatever_its_repair_time(rate, repair_hours):
    risk = simulated_risk(system([5] * 50, Facility("A", 10, rate, repair_hours)), 4000, 1)
    assert risk.loss_of_load_hours / 50 == pytest.approx(rate, abs=0.02)


@given(
    st.lists(st.tuples(st.integers(0, 400), st.integers(0, 100)), max_size=6),
    st.lists(st.integers(-50, 2500), min_size=1, max_size=8),
)
def test_convolution_agrees_with_enumerating_every_state(units, loads):
    """In tenths of a MW, which floats cannot hold, so that ties are tested too."""
    loads += [sum(size for size, _ in units[:2])]
    hours = unserved = 0
    for up in product([False, True], repeat=len(units)):
        states = list(zip(up, units, strict=True))
        chance = math.prod((100 - rate if on else rate) / 100 for on, (_, rate) in states)
        capacity = sum(size for on, (size, _) in states if on)
        hours += chance * sum(capacity < load for load in loads) / 2
        unserved += chance * sum(max(load - capacity, 0) for load in loads) / 20
    fleet = [Facility(str(n), size / 10, rate / 100) for n, (size, rate) in enumerate(units)]
    risk = exact_risk(system([load / 10 for load in loads], *fleet, period_hours=0.5))
    assert (risk.loss_of_load_hours, risk.unserved_mwh) == pytest.approx((hours, unserved))


def test_capacities_too_fine_for_the_table_are_rounded():
    table = CapacityTable.of([Facility("A", 300.000001, 0.5), Facility("B", 200, 0.5)])
    assert len(table.below) < MAX_STATES
    assert list(table.chance_of_loss(np.array([100, 250, 400, 501]) * 10**6)) == [
        0.25,
        0.5,
        0.75,
        1,
    ]


def test_solar_takes_its_expected_output_off_each_hours_demand():
    solar = Facility("S", 20, 0.5, technology=SOLAR)
    sunny = system([15, 15, 15], Facility("A", 10, 0), solar, sunshine=np.array([0, 0.2, 0.5]))
    assert (exact_risk(sunny).loss_of_load_hours, exact_risk(sunny).unserved_mwh) == (2, 5 + 3)


def test_a_battery_runs_flat_and_recharges_at_a_loss():
    battery = Facility("B", 4, 0, technology=BATTERY, storage_mwh=6, efficiency=0.5)
    # It gives 4 of the 5 short, then its last 2 of 3; takes 4 to hold 2; and gives 2 of 3.
    risk = simulated_risk(system([15, 13, 0, 13], Facility("A", 10, 0), battery), 2, 1)
    assert (list(risk.hours_by_period), risk.unserved_mwh) == ([1, 1, 0, 1], 3)


def test_demand_response_has_its_energy_again_each_day():
    response = Facility("D", 5, 0, technology=RESPONSE, storage_mwh=10)
    risk = simulated_risk(system([15] * 48, Facility("A", 10, 0), response), 2, 1)
    assert list(np.flatnonzero(risk.hours_by_period == 0)) == [0, 1, 24, 25]


def test_skipping_quiet_hours_gives_what_walking_through_every_hour_does():
    stores = (
        Facility("long", 3, 0.1, 4, BATTERY, storage_mwh=12, efficiency=0.5),
        Facility("short", 6, 0.2, 4, BATTERY, storage_mwh=6, efficiency=0.5),
    )
    demand_mw = np.random.default_rng(1).integers(5, 30, 120)
    units = [Facility(name, 10, 0.15, 6) for name in "ABC"]
    trials = Trials.draw(system(demand_mw, *units, *stores), 20, seed=1)
    expected = {}
    for at, spare in enumerate(trials.spare / 1e6):
        if at % 120 == 0:
            held = {each.unit: each.storage_mwh for each in stores}
        for each in stores:
            power = each.capacity_mw * trials.in_service[each.unit][at]
            room = (each.storage_mwh - held[each.unit]) / each.efficiency
            flow = min(spare, power, room) if spare > 0 else -min(-spare, power, held[each.unit])
            held[each.unit] += flow * each.efficiency if flow > 0 else flow
            spare -= flow
        if spare < 0:
            expected[at] = -spare * 1e6
    assert len(expected) > 100
    assert dict(zip(*trials.losses(stores), strict=True)) == pytest.approx(expected, abs=2)


def test_the_surplus_is_the_most_load_that_meets_the_standard(rts):
    surplus_mw = Study(rts, 3, trials=2, seed=1).surplus_mw

    def hours(extra_mw):
        return exact_risk(System(rts.facilities, rts.demand_mw + extra_mw)).loss_of_load_hours

    assert hours(surplus_mw) <= 3 < hours(surplus_mw + 0.01)
    assert surplus_mw < 0


def test_each_technology_is_accredited_with_the_load_that_it_carries():
    """Sure plant, and one evening peak a day that lasts four hours, so that the sums are plain."""
    day = [50] * 17 + [100] * 4 + [50] * 3
    fleet = (
        Facility("gas", 100, 0),
        Facility("solar", 40, 0, technology=SOLAR),
        Facility("response", 7, 0, technology=RESPONSE),
        Facility("battery", 20, 0, technology=BATTERY, storage_mwh=20),
    )
    entrants = (
        Facility("broken", 50, 1),
        Facility("limited", 10, 0, technology=RESPONSE, storage_mwh=12),
    )
    sunshine = np.array(([0] * 7 + [1] * 10 + [0.1] * 4 + [0] * 3) * 7)
    study = Study(system(day * 7, *fleet, sunshine=sunshine), 0.5, 2, 1, entrants)
    carried_mw = {"gas": 100, "solar": 4, "response": 7, "battery": 5, "broken": 0, "limited": 3}
    assert study.carried_mw == carried_mw
    assert (study.surplus_mw, study.requirement_mw) == (16, 100)


def test_a_large_unit_that_fails_carries_less_of_its_size_than_a_small_one(rts):
    carried_mw = Study(rts, 3, trials=2, seed=1).carried_mw
    assert carried_mw["U400_1"] / 400 < 0.7 < 0.9 < carried_mw["U12_1"] / 12 < 1
