from dataclasses import replace

import pytest

from ntem_common.events.dispatch import Method, Quantity, Reason
from ntem_dispatch_engine.optimiser import scheduler, solve
from ntem_dispatch_engine.rules.central.checker import Audit
from ntem_dispatch_engine.rules.central.problem import Limits, Schedule, State, Storage
from ntem_dispatch_engine.rules.central.reasons import reasons
from tests.dispatch_engine.plain import OFF, ON, equation, pattern, problem, solved, unit

G1, G2 = unit("G1", (100, 10), (100, 15)), unit("G2", (100, 12), (100, 50))
FLEXIBLE = unit("FLEXIBLE", (100, 100))


def first_period(audit):
    return {name: mw[0] for name, mw in audit.schedule.mw.items()}


def test_dispute_paragraph_57_clears_at_15():
    audit = solved(problem([G1, G2], [250]))
    assert first_period(audit) == {"G1": 150, "G2": 100}
    assert audit.schedule.prices.darwin == [15]
    assert reasons(audit, 0) == {}


def test_dispute_paragraph_59_clears_at_50():
    audit = solved(problem([G1, G2], [250], equation({"G1": 1}, "<=", 120)))
    assert first_period(audit) == {"G1": 120, "G2": 130}
    assert audit.schedule.prices.darwin == [50]
    assert audit.schedule.prices.equations == [{0: -35}]
    assert reasons(audit, 0) == {"G1": Reason.SECURITY}


def test_a_term_that_names_an_unknown_unit_is_an_error():
    with pytest.raises(ValueError, match="unknown unit, G3"):
        problem([G1, G2], [250], equation({"G1": 1, "G3": 1}, "<=", 120))


@pytest.mark.parametrize(
    ("start_cost", "spare", "total"), [(1500, "00000000", 11360), (300, "01111110", 10940)]
)
def test_sprint_or_start_4_2_2(start_cost, spare, total):
    """A three-hour peak needs 8 MW more: 24 MWh of sprint at $120, or another unit at $90."""
    running = unit("RUNNING", (40, 53), (8, 120), min_mw=15, before=ON)
    other = unit("SPARE", (20, 90), min_mw=5, start_cost=start_cost, before=OFF)
    audit = solved(problem([running, other], [40, *[48] * 6, 40]))
    assert pattern(audit, "SPARE") == spare
    assert audit.cost() == pytest.approx(total)


@pytest.mark.parametrize(
    ("cost", "before", "terms", "demand", "expected"),
    [
        (500, State(True, 1, 10), {"min_run": 3}, [50] * 4, "1100"),
        (500, State(True, 3, 10), {"min_run": 3}, [50] * 4, "0000"),
        (500, State(True, 1, 10), {"min_run": 9}, [50] * 4, "1111"),
        (10, State(False, 1), {"min_down": 3}, [50] * 4, "0011"),
        (500, OFF, {"min_run": 3}, [110, 50, 50, 50], "1110"),
        (500, OFF, {"min_run": 3}, [50, 50, 50, 110], "0001"),
        (500, State(True, 9, 10), {"min_down": 3}, [110, 50, 50, 110], "1111"),
        (500, State(True, 9, 10), {"min_down": 3}, [110, 110, 110, 50], "1110"),
        (10, State(True, 1, 10), {"max_run": 2, "min_down": 2}, [50] * 4, "1001"),
        (500, None, {"min_run": 3}, [110, 50, 50, 50], "1000"),
    ],
)
def test_minimum_times_at_the_ends_of_the_horizon(cost, before, terms, demand, expected):
    timed = unit("TIMED", (20, cost), min_mw=10, before=before, **terms)
    audit = solved(problem([FLEXIBLE, timed], demand))
    if "max_run" in terms:  # Resting at once does as well.
        assert pattern(audit, "TIMED") in (expected, "0011")
    else:
        assert pattern(audit, "TIMED") == expected


def test_a_unit_climbs_from_its_start_and_comes_down_before_its_stop():
    ramps = {"ramp_up_mw": 15, "ramp_down_mw": 20, "start_mw": 12, "stop_mw": 10}
    slow = unit("SLOW", (50, 10), min_mw=10, before=OFF, **ramps)
    audit = solved(problem([FLEXIBLE, slow], [60] * 6 + [0]))
    assert audit.schedule.mw["SLOW"] == [12, 27, 42, 50, 30, 10, 0]


def test_equal_costs_share_pro_rata_and_the_line_curtails_only_the_south():
    farms = [unit("A", (30, 0), south=True), unit("B", (10, 0), south=True), unit("C", (10, 0))]
    audit = solved(problem([FLEXIBLE, *farms], [100], south_mw=5, line_mw=(15, 15)))
    assert first_period(audit) == {"FLEXIBLE": 75, "A": 15, "B": 5, "C": 10}
    assert reasons(audit, 0) == {"A": Reason.SECURITY, "B": Reason.SECURITY}


def test_an_island_is_served_by_its_own_units_and_its_shortfall_is_priced():
    local = unit("K1", (8, 160), min_mw=2, south=True)
    audit = solved(problem([FLEXIBLE, local], [50], south_mw=6))
    assert first_period(audit) == {"FLEXIBLE": 50, "K1": 6}
    assert reasons(audit, 0) == {"K1": Reason.NETWORK_SUPPORT}
    short = solved(problem([FLEXIBLE, local], [50], south_mw=11))
    assert list(short.penalties()) == [(0, "unserved", 3, 3 * 10_000 / 2)]
    assert (short.schedule.prices.darwin, short.schedule.prices.south) == ([100], [10_000])


def test_reserve_and_inertia_hold_units_on():
    frame, peaker = unit("FRAME", (12, 150), min_mw=10), unit("PEAKER", (30, 200), min_mw=5)
    inertia = equation({"FRAME": 1}, ">=", 1, Quantity.ONLINE, reason=Reason.INERTIA)
    everyone = dict.fromkeys(("FLEXIBLE", "FRAME", "PEAKER"), 1)
    reserve = equation(everyone, ">=", 25, Quantity.HEADROOM, reason=Reason.RESERVE)
    audit = solved(problem([FLEXIBLE, frame, peaker], [95], inertia, reserve))
    assert first_period(audit) == {"FLEXIBLE": 80, "FRAME": 10, "PEAKER": 5}
    assert reasons(audit, 0) == {"FRAME": Reason.INERTIA, "PEAKER": Reason.RESERVE}


def battery(**storage):
    made = unit("BATTERY", (20, 5), storage=Storage(**storage))
    return replace(made, offers=(replace(made.offers[0], min_mw=-20),))


def test_a_battery_shifts_energy_less_its_losses():
    plant = unit("PLANT", (100, 50), (50, 300))
    store = battery(capacity_mwh=50, stored_mwh=0, efficiency=0.8)
    audit = solved(problem([plant, store], [60, 130]))
    assert audit.schedule.mw["BATTERY"] == [-20, 16]
    assert audit.courses["BATTERY"].stored_mwh == pytest.approx([8, 0])


def test_a_battery_holds_only_the_reserve_that_its_charge_sustains():
    store = battery(capacity_mwh=50, stored_mwh=1, reserve_hours=0.25)
    reserve = equation({"BATTERY": 1}, ">=", 12, Quantity.HEADROOM)
    assert solved(problem([FLEXIBLE, store], [50], reserve)).schedule.mw["BATTERY"] == [-4]


def test_a_full_battery_cannot_burn_a_surplus():
    stuck = unit("STUCK", (30, 50), min_mw=30, must_run=True)
    store = battery(capacity_mwh=10, stored_mwh=10, efficiency=0.5)
    audit = solved(problem([stuck, store], [27]))
    assert [(name, size) for _, name, size, _ in audit.penalties()] == [("surplus", 3)]


def test_a_cheaper_upper_band_is_costed_in_its_turn():
    audit = solved(problem([unit("ODD", (10, 90), (10, 10))], [12]))
    assert audit.cost() == (10 * 90 + 2 * 10) / 2


def broken_solver(*_):
    raise RuntimeError("out of memory")


def lying_solver(case, _):
    return solve.Solved(Schedule({"G1": [True], "G2": [True]}, {"G1": [250], "G2": [0]}, [0]), 0)


@pytest.mark.parametrize(
    ("solver", "note"), [(broken_solver, "out of memory"), (lying_solver, "checker refused")]
)
def test_a_solver_failure_falls_back_to_the_priority_list(monkeypatch, solver, note):
    monkeypatch.setattr(solve, "commit", solver)
    outcome = scheduler.commit(problem([G1, G2], [250]), Limits())
    assert outcome.method is Method.PRIORITY_LIST
    assert note in outcome.note
    assert first_period(outcome.audit) == {"G1": 150, "G2": 100}


@pytest.mark.parametrize(
    ("mw", "terms", "fault"),
    [
        ([5, 10, 10], {}, "outside 10.000 to 20.000 in period 1"),
        ([10, 0, 0], {"min_run": 2}, "minimum run time in period 2"),
        ([10, 0, 10], {"min_down": 2}, "minimum down time in period 3"),
        ([10, 10, 10], {"max_run": 2}, "run limit in period 3"),
        ([10, 20, 20], {"ramp_up_mw": 5}, "outside 10.000 to 15.000 in period 2"),
        ([20, 10, 10], {"ramp_down_mw": 5}, "outside 15.000 to 20.000 in period 2"),
        ([20, 20, 20], {"start_mw": 12}, "outside 10.000 to 12.000 in period 1"),
        ([20, 0, 0], {"stop_mw": 12}, "outside 10.000 to 12.000 in period 1"),
        ([0, 10, 10], {"can_start": False}, "start time in period 2"),
        ([10, 0, 10], {"must_run": True}, "must run, and is off in period 2"),
    ],
)
def test_the_checker_finds_each_kind_of_fault(mw, terms, fault):
    case = problem([unit("U", (20, 50), min_mw=10, before=OFF, **terms)], mw)
    schedule = Schedule({"U": [each > 0 for each in mw]}, {"U": mw}, [0] * 3)
    assert fault in next(Audit(case, schedule).faults())
