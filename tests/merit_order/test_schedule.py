"""Merit order on small systems, worked by hand. A unit's first letter is its generator."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ntem_dispatch_engine.rules.merit_order.conditions import Past
from tests.merit_order.small_systems import SIX_PM, SYSTEMS, fast, fleets, own, run, running


@pytest.mark.parametrize("rules", ["intem-2016", "intem-2020"])
@pytest.mark.parametrize(("order", "expected"), [("ABCDE", "A B D E"), ("DEABC", "A B D E")])
def test_the_papers_five_units_behind_the_katherine_limit(rules, order, expected):
    """The second example prints D, E, A, but four units are needed."""
    units = [own(name, None, low=0, band2=5, standing={"south": name < "D"}) for name in "ABCDE"]
    assert running(units, [20], rules, order, line_limit_mw=Decimal(10)) == [expected]
    assert running(units, [15], rules, "DEABC", line_limit_mw=Decimal(10)) == ["A D E"]


def test_the_unit_that_the_limit_skips_changes_with_the_day():
    units = [fast(name, 50, 1, 4, standing={"south": name < "D"}) for name in "ABCDE"]
    assert running(units, [20], order="BCDEA", line_limit_mw=Decimal(10)) == ["B C D E"]


def test_the_papers_a1_b1_b2_decommitment_order():
    units = [fast("A1", 80), fast("B1", 80), fast("B2", 70, decommitment_order=1), own("C", "A")]
    falling = [120, 90, 60, 30]
    assert running(units, falling, order="BAC", first=SIX_PM) == [
        "A1 B1 B2 C",
        "A1 B1 C",
        "A1 C",
        "C",
    ]
    assert running(units, falling, order="BAC", first=SIX_PM - 4)[1] == "A1 B2 C"
    assert running(units, falling, order="ABC", first=SIX_PM)[1:3] == ["B1 B2 C", "B1 C"]


def test_a_decommitment_order_passes_over_a_unit_that_security_needs():
    frame = fast("B2", 70, decommitment_order=1, standing={"frame": True})
    units = [fast("B1", 80), frame, fast("B3", 60, decommitment_order=2)]
    assert running(units, [90, 60], first=SIX_PM, min_frame_units=1)[1] == "B1 B2"


def test_a_unit_comes_off_by_its_decommitment_order_only_once():
    units = [fast("B1", 80), fast("B2", 70, decommitment_order=1)]
    found = running(units, [60, 30, 30, 60, 30], first=SIX_PM)
    assert found == ["B1 B2", "B1", "B1", "B1 B2", "B2"]


def test_an_energy_tie_takes_whole_bands_in_2016_and_5_mw_steps_in_2020():
    units = [own("A", "A", band2=12), own("B", "A")]
    assert run(units, [43], "intem-2016", "BA")[0].mw == {"A": 13, "B": 30}
    assert run(units, [33], "intem-2020", "BA")[0].mw == {"A": 15, "B": 18}
    assert run(units, [49], "intem-2020", "BA")[0].mw == {"A": 22, "B": 27}


def test_a_unit_without_a_minimum_load_is_not_off_loaded_and_its_floor_is_in_its_first_step():
    floor = Decimal("0.1")
    solar = [replace(own(name, None, 0, low=0), min_mw=floor) for name in "AB"]
    assert run(solar, [7])[0].mw == {"A": 5, "B": 2}
    assert run([*solar, own("C", "A")], [12])[0].mw == {"A": 2 - floor, "B": floor, "C": 10}


def test_alpha_units_are_off_loaded_before_numeric_ones():
    orders = {"A1": "10", "A2": "2", "A3": "AA", "A4": "B", "A5": "A"}
    units = [own(name, order) for name, order in orders.items()]
    assert running(units, [45, 35, 25, 15]) == ["A1 A2 A3 A4", "A1 A2 A3", "A1 A2", "A1"]


def test_the_generator_with_the_periods_priority_stays_on():
    units = [own("A1", "A"), own("B1", "A")]
    assert [running(units, [15], order=order) for order in ("AB", "BA")] == [["A1"], ["B1"]]
    assert running([own("A1", "A"), own("B1", "1")], [15], order="AB") == ["B1"]


def test_from_2020_the_first_unit_off_is_the_first_back():
    units = [own("A1", "A"), own("A2", "B"), own("A3", "C")]
    assert running(units, [30, 25, 15, 25], "intem-2020")[3] == "A1 A3"
    assert running(units, [30, 15, 25], "intem-2020")[2] == "A1 A3"
    assert running(units, [30, 25, 15, 25], "intem-2016")[3] == "A2 A3"


def test_an_off_loaded_unit_comes_back_ahead_of_a_cheaper_fast_start():
    units = [own("A1", "A"), own("A2", "B"), fast("B1", 5)]
    assert running(units, [15, 45], "intem-2016") == ["A2", "A1 A2"]


def combined_cycle(order):
    block = {"combined_cycle": "block", "open_cycle_mw": Decimal(6)}
    steam = own("A6", "3", low=8, band2=8, standing=block | {"steam": True})
    return [own("A4", "2", standing=block), own("A5", order, standing=block), steam]


def test_the_procedures_off_load_order_1_desynchronises_and_steam_stays_on():
    done = run(combined_cycle("1"), [20], turbines={"block": 2})[0]
    assert (set(done.mw), done.lineup.ranges["A6"]) == ({"A4", "A6"}, (4, 8))


def test_the_procedures_off_load_order_1a_goes_to_open_cycle_minimum_load():
    assert run(combined_cycle("1a"), [20], turbines={"block": 2})[0].mw == {
        "A4": 10,
        "A5": 6,
        "A6": 4,
    }


def test_steam_cannot_run_without_a_turbine():
    assert running([combined_cycle("1")[2], fast("B1", 90)], [12], turbines={"block": 2}) == ["B1"]


def test_a_self_committed_unit_ramps_in_its_first_and_last_intervals():
    units = [own("A1", "A", sync_interval=5, desync_interval=7), own("B1", "A", 60, band2=50)]
    assert [each.mw["A1"] for each in run(units, [50] * 3, first=5)] == [5, 30, 5]


def test_a_fast_start_unit_runs_only_while_it_is_needed():
    units = [own("A1", "A", 90), fast("B1", 70), fast("B2", 60)]
    assert running(units, [30, 31, 61, 60, 30], "intem-2016") == [
        "A1",
        "A1 B2",
        "A1 B1 B2",
        "A1 B2",
        "A1",
    ]


def test_a_unit_left_running_out_of_merit_is_replaced_for_a_long_run_only():
    units, past = [own("A1", "A"), fast("B1", 90), fast("B2", 60)], Past().then(-9, ["A1", "B1"])
    assert running(units, [45] * 9, past=past)[0] == "A1 B2"
    assert running(units, [45] * 8 + [20], past=past)[0] == "A1 B1"


def test_a_cheap_unit_stays_on_while_a_dearer_one_is_needed():
    assert running([fast("A1", 50, 1, 4), fast("B1", 90)], [35, 25]) == ["A1 B1", "A1 B1"]


def test_tied_fast_starts_come_off_first_on_first_off_only_from_2020():
    units, demand = [fast("A1", 80), fast("B1", 80)], [30, 60, 30]
    assert running(units, demand, "intem-2020") == ["A1", "A1 B1", "B1"]
    assert running(units, demand, "intem-2016") == ["A1", "A1 B1", "A1"]


@pytest.mark.parametrize(
    ("rules", "intervals", "expected"),
    [("intem-2020", 8, "B2"), ("intem-2020", 9, "B1"), ("intem-2016", 8, "B1")],
)
def test_a_need_of_four_hours_or_less_goes_by_short_run_prices(rules, intervals, expected):
    units = [own("A1", "A"), fast("B1", 70, short=300), fast("B2", 80, short=200)]
    assert running(units, [45] * intervals + [20], rules)[0] == f"A1 {expected}"


def test_band_3_is_a_commitment_that_ties_with_a_short_run():
    units = [own("A1", "A", band3_mw=8, band3_price=200), fast("B1", 70, 2, short=200)]
    assert run(units, [35, 20], order="AB")[0].mw == {"A1": 35}
    assert run(units, [35, 20], order="BA")[0].mw == {"A1": 30, "B1": 5}
    assert running(units, [35] * 9, order="AB")[0] == "A1 B1"


def test_after_a_surprise_only_a_unit_that_can_reach_minimum_load_in_time_is_started():
    units = [fast("A1", 50, t1_minutes=25, t2_minutes=10), fast("B1", 90, t1_minutes=10)]
    assert running(units, [20], notice=timedelta(minutes=34)) == ["B1"]
    assert running(units, [20], notice=timedelta(minutes=35)) == ["A1"]


def test_t1_t2_and_t4_set_the_shortest_run_and_the_shortest_rest():
    slow = fast("B1", 60, t1_minutes=20, t2_minutes=10, t4_minutes=25)
    found = running([own("A1", "A"), slow, fast("C1", 90)], [40, 25, 25, 40], "intem-2016")
    assert found == ["A1 B1", "A1 B1", "A1", "A1 C1"]


def test_frame_units_come_first_and_are_logged_as_constrained():
    units = [fast("A1", 50), fast("B1", 100, standing={"frame": True})]
    done = run(units, [35], min_frame_units=1)[0]
    assert (done.mw, done.constrained) == ({"A1": 25, "B1": 10}, {"B1": "inertia"})


def test_security_overrides_the_off_load_order():
    units = [own("A1", "A", standing={"frame": True}), own("A2", "B")]
    assert running(units, [15], min_frame_units=1) == ["A1"]


def test_a_unit_started_for_reserve_is_constrained_and_reserve_gives_way_to_balance():
    units = [fast("A1", 50), fast("B1", 90)]
    held, dropped = run(units, [25, 15], reserve_mw=Decimal(20))
    assert (held.mw, held.constrained) == ({"A1": 15, "B1": 10}, {"B1": "reserve"})
    assert dropped.mw == {"A1": 15}


def test_an_islanded_south_runs_its_own_dear_unit():
    units = [fast("A1", 50), fast("B1", 200, 2, 6, standing={"south": True})]
    done = run(units, [20], south_mw=Decimal(5), line_limit_mw=Decimal(0))[0]
    assert (done.mw, done.constrained) == ({"A1": 20, "B1": 5}, {"B1": "network_support"})


@given(fleets(), SYSTEMS, st.data())
def test_the_order_of_units_never_changes_a_dispatch(fleet, system, data):
    shuffled = data.draw(st.permutations(fleet))
    first, second = (
        [(each.mw, each.constrained, each.next_in_line) for each in run(units, **system)]
        for units in (fleet, shuffled)
    )
    assert first == second


@given(fleets(), SYSTEMS)
def test_output_meets_demand_within_every_limit_unless_a_gap_is_reported(fleet, system):
    for done in run(fleet, **system):
        lineup, conditions = done.lineup, done.lineup.conditions
        assert all(
            lineup.ranges[u].low_mw <= mw <= lineup.ranges[u].high_mw for u, mw in done.mw.items()
        )
        if not lineup.surplus_mw:
            assert sum(done.mw.values()) + lineup.energy_short_mw == conditions.demand_mw
        if not lineup.surplus_mw and not lineup.energy_short_mw:
            south_mw = sum(mw for unit, mw in done.mw.items() if conditions.plants[unit].south)
            assert abs(south_mw - conditions.south_mw) <= conditions.line_limit_mw
