import json
from itertools import groupby, pairwise, product
from random import Random

import numpy as np
import pytest

from ntem_common.errors import Refused
from ntem_dispatch_engine.formats import pglib
from ntem_dispatch_engine.rules.central.problem import Limits
from tests.support import ROOT, ntem, shared

CASES = ROOT / "examples" / "unit-commitment"
SLACK = 1e-5


def cost_by_the_format(case, answer):
    """Checks an answer against pglib-uc's own statement of the model, and costs it."""
    mw = {name: np.array(values) for name, values in answer["mw"].items()}
    assert sum(mw.values()) == pytest.approx(case["demand"], abs=SLACK)
    for name, unit in case["renewable_generators"].items():
        assert all(mw[name] >= np.array(unit["power_output_minimum"]) - SLACK)
        assert all(mw[name] <= np.array(unit["power_output_maximum"]) + SLACK)
    total, reserve = 0, 0
    for name, unit in case["thermal_generators"].items():
        low, high = unit["power_output_minimum"], unit["power_output_maximum"]
        on = np.array([unit["unit_on_t0"], *answer["on"][name]])
        above = np.array([unit["power_output_t0"], *mw[name]]) - low * on
        starts, stops = np.diff(on) > 0, np.append(np.diff(on)[1:] < 0, False)
        ceiling = np.min(
            [
                on[1:] * (high - low),
                np.where(starts, unit["ramp_startup_limit"] - low, high),
                np.where(stops, unit["ramp_shutdown_limit"] - low, high),
                above[:-1] + unit["ramp_up_limit"],
            ],
            axis=0,
        )
        assert all((above[1:] >= -SLACK) & (above[1:] <= ceiling + SLACK))
        assert all(-np.diff(above) <= unit["ramp_down_limit"] + SLACK)
        assert all(on[1:] >= unit["must_run"])
        reserve += ceiling - above[1:]
        history = [on[0]] * max(unit["time_up_t0"], unit["time_down_t0"]) + list(on[1:])
        for (running, length), _ in pairwise((k, len(list(g))) for k, g in groupby(history)):
            assert length >= unit["time_up_minimum" if running else "time_down_minimum"]
            total += 0 if running else max(s["cost"] for s in unit["startup"] if s["lag"] <= length)
        curve = [[point[key] for point in unit["piecewise_production"]] for key in ("mw", "cost")]
        total += np.interp(mw[name], *curve) @ on[1:]
    assert all(reserve >= np.array(case["reserves"]) - SLACK)
    if extra := case.get("x_ntem"):
        frames = np.sum([answer["on"][name] for name in extra["frame_units"]], axis=0)
        flow = sum(mw[name] for name in extra["katherine_units"]) - extra["katherine_demand"]
        assert min(frames) >= extra["min_frame_on"]
        assert max(abs(flow)) <= extra["line_limit"] + SLACK
    return total


def answer_to(case, **limits):
    return pglib.answer(pglib.read_case("case.json", json.dumps(case).encode()), Limits(**limits))


def assert_near_the_best(case, answer, best_known):
    assert answer["cost"] == pytest.approx(cost_by_the_format(case, answer), abs=0.05)
    assert answer["bound"] <= best_known
    assert answer["cost"] <= 1.01 * best_known


@pytest.mark.parametrize(
    ("name", "best_known"), [("wet_peak", 875_708), ("dry_mild_distinct", 601_409)]
)
def test_darwin_sized_cases_are_proven_within_one_percent(name, best_known):
    case = json.loads((CASES / f"{name}.json").read_text())
    answer = answer_to(case, gap=0.01)
    assert_near_the_best(case, answer, best_known)
    assert answer["bound"] >= 0.99 * answer["cost"]
    assert answer_to(case, gap=0.01) == answer


@pytest.mark.parametrize(
    ("day", "best_known"), [("2020-01-27", 1_230_475), ("2020-07-06", 3_729_195)]
)
@pytest.mark.slow
def test_rts_gmlc_comes_within_one_percent_of_the_best_known(day, best_known):
    case = json.loads(shared(f"data/unit-commitment/rts_gmlc_{day}.json").read_text())
    assert_near_the_best(case, answer_to(case, gap=0.012), best_known)


@pytest.fixture
def case():
    generator = {
        "power_output_minimum": 10,
        "power_output_maximum": 30,
        **{f"ramp_{kind}_limit": 30 for kind in ("up", "down", "startup", "shutdown")},
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "time_up_t0": 0,
        "time_down_t0": 5,
        "power_output_t0": 0,
        "unit_on_t0": 0,
        "must_run": 0,
        "startup": [{"lag": 1, "cost": 7}, {"lag": 3, "cost": 70}],
        "piecewise_production": [{"mw": 10, "cost": 500}, {"mw": 30, "cost": 900}],
    }
    return {
        "time_periods": 3,
        "demand": [20, 0, 30],
        "reserves": [0, 0, 0],
        "thermal_generators": {"G": generator},
        "renewable_generators": {},
    }


def test_the_command_prints_a_cold_start_and_then_a_hot_one(case, tmp_path):
    (tmp_path / "case.json").write_text(json.dumps(case))
    answer = json.loads(ntem("schedule", tmp_path / "case.json", "--gap", 0).stdout)
    assert (answer["on"], answer["mw"]) == ({"G": [1, 0, 1]}, {"G": [20, 0, 30]})
    assert answer["cost"] == answer["bound"] == 70 + 700 + 7 + 900


def test_a_case_that_cannot_be_met_gets_a_schedule_and_its_shortfall(case):
    answer = answer_to(case | {"demand": [20, 0, 32]})
    assert answer["shortfalls"] == [{"period": 3, "of": "unserved", "size": 2, "cost": 200_000}]
    assert answer["mw"] == {"G": [20, 0, 30]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"demand": [1, 2]}, "demand: has 2 values for 3 periods"),
        ({"demand": [1, float("nan"), 2]}, "demand.1: must be a finite number"),
        ({"x_ntem": {"frame_units": ["H"]}}, "x_ntem.frame_units: H is not a generator"),
        ({"thermal_generators": {"G": {}}}, "G.power_output_minimum: is missing"),
    ],
)
def test_a_faulty_case_is_refused_with_its_place(case, change, message):
    with pytest.raises(Refused, match=message):
        answer_to(case | change)


@pytest.mark.parametrize("data", [b"", b"{", b"[]", b"[" * 100_000, b'{"a": 1, "a": 2}'], ids=len)
def test_other_files_are_refused(data):
    with pytest.raises(Refused, match=r"case\.json"):
        pglib.read_case("case.json", data)


def test_a_falling_cost_curve_gives_the_true_least_cost():
    """50 MW costs $4,000 from A, whose second half is the cheap one, and $3,000 from B."""
    case = json.loads((ROOT / "tests/cases/schedules/falling-cost.json").read_text())
    assert answer_to(case, gap=0)["cost"] == 3000
    assert answer_to(case | {"demand": [100]}, gap=0)["mw"] == {"A": [100], "B": [0]}


@pytest.mark.parametrize("seed", range(25))
def test_any_curves_cost_what_trying_every_whole_mw_does(case, seed):
    random, usual = Random(seed), case["thermal_generators"]["G"] | {"startup": []}
    curves = {name: np.cumsum([random.randint(0, 90) for _ in range(4)]) for name in "ABC"}
    units = {
        name: usual
        | {"power_output_minimum": 2, "power_output_maximum": 8}
        | {"piecewise_production": [{"mw": 2 * k, "cost": int(e)} for k, e in enumerate(curve, 1)]}
        for name, curve in curves.items()
    }
    demand = [random.randint(2, 24) for _ in range(3)]
    answer = answer_to(case | {"demand": demand, "thermal_generators": units}, gap=0)

    def cost(outputs):
        pairs = zip(outputs, curves.values(), strict=True)
        return sum(np.interp(mw, [2, 4, 6, 8], curve) for mw, curve in pairs if mw)

    every = list(product([0, *range(2, 9)], repeat=3))
    least = sum(min(cost(each) for each in every if sum(each) == mw) for mw in demand)
    assert (answer["cost"], answer["bound"]) == pytest.approx((least, least), abs=0.01)


def changed(case, **terms):
    return case | {"thermal_generators": {"G": case["thermal_generators"]["G"] | terms}}


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"must_run": 1, "ramp_startup_limit": 5}, "must run, but its ramp_startup_limit is below"),
        (
            {"unit_on_t0": 1, "power_output_t0": 90, "ramp_down_limit": 5},
            "cannot go on from its power_output_t0 of 90 MW",
        ),
    ],
)
def test_a_unit_with_no_course_is_refused_by_name(case, terms, cause):
    with pytest.raises(Refused, match=f"thermal_generators.G: {cause}"):
        answer_to(changed(case, **terms))


@pytest.mark.parametrize(
    ("terms", "doubt"),
    [
        ({"must_run": 1, "time_down_minimum": 9}, "must run, but has not rested"),
        ({"power_output_t0": 12}, "begins off, so its power_output_t0 of 12 MW is not used"),
        ({"ramp_startup_limit": 5}, "can never start"),
        ({"ramp_shutdown_limit": 5}, "can never stop"),
        (
            {"startup": [{"lag": 1, "cost": 9}, {"lag": 2, "cost": 1}]},
            "has a start that costs less",
        ),
    ],
)
def test_a_limit_that_gives_way_is_warned_of_by_name(case, terms, doubt, caplog):
    answer_to(changed(case, **terms))
    assert f"case.json, thermal_generators.G: {doubt}" in caplog.text


def test_running_out_of_time_is_never_a_reason_to_shed_load():
    case = json.loads((CASES / "wet_peak.json").read_text())
    answer = answer_to(case, seconds=1e-9)
    assert answer["cost"] == pytest.approx(cost_by_the_format(case, answer), abs=0.05)
    assert (answer["method"], answer["shortfalls"]) == ("optimised", [])
    assert "this is the first after that" in answer["note"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "best_known", "seconds"),
    [("ca_2014-12-01_reserves_1", 39_265, 600), ("ferc_2015-01-01_lw", 84_790_283, 1)],
)
def test_the_large_cases_have_a_good_schedule_and_a_bound(name, best_known, seconds):
    case = json.loads(shared(f"data/unit-commitment/{name}.json").read_text())
    answer = answer_to(case, seconds=seconds)
    assert answer["cost"] == pytest.approx(cost_by_the_format(case, answer), rel=1e-6)
    assert answer["shortfalls"] == [] and 0 < answer["bound"] <= best_known
    assert answer["note"] or answer["cost"] <= 1.01 * best_known
    assert bool(answer["note"]) == (seconds == 1)
