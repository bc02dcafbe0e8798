"""Each running unit, and the line, is tripped in turn in random small systems."""

from collections import Counter
from dataclasses import replace
from functools import cache
from random import Random

import pytest

from ntem_common.events.dispatch import Sense
from ntem_common.events.standing import UnitRegistered
from ntem_common.parameters.dispatch import DispatchParameters
from ntem_dispatch_engine.optimiser import scheduler
from ntem_dispatch_engine.rules.central import contingencies, priority_list
from ntem_dispatch_engine.rules.central.problem import Cycle, Period, Problem
from ntem_dispatch_engine.rules.central.reports import security_of
from ntem_dispatch_engine.rules.central.reserves import enablement
from ntem_dispatch_engine.rules.central.steam import as_fed
from tests.dispatch_engine import test_brute_force as with_times
from tests.dispatch_engine.plain import equation, solved, unit
from tests.dispatch_engine.trips import RELIEF_MW, ROUNDING_MW, STEAM_RATIO, random_system

SEEDS = range(200)


def problem_of(system):
    parameters = DispatchParameters(
        min_frame_units=0,
        spinning_reserve_mw=system.standing_mw,
        reserve_relief_per_frame_mw=RELIEF_MW,
        regulating_reserve_mw=0,
        island_reserve_mw=0,
    )
    register = [
        UnitRegistered(
            unit=each.name,
            participant="GEN",
            zone="katherine" if each.south else "darwin",
            technology=each.kind,
            frame=each.frame,
            min_stable_mw=each.low,
            base_max_mw=each.high,
        )
        for each in system.machines
    ]
    turbines = tuple(each.name for each in system.machines if each.turbine)
    cycles = (Cycle("STEAM", turbines, STEAM_RATIO, [0]),) if turbines else ()
    feeder = equation(dict.fromkeys(sorted(system.feeder), 1), Sense.AT_MOST, system.feeder_mw)
    return Problem(
        tuple(unit(m.name, (m.high, m.cost), min_mw=m.low, south=m.south) for m in system.machines),
        (Period(system.darwin_mw, system.south_mw, system.line_mw, system.line_mw),),
        (feeder, *(each.equation for each in cycles)),
        cycles=cycles,
        covers=(*contingencies.covers(register, parameters, not system.line_mw, [0], cycles),),
    )


@cache
def scheduled(seed):
    system = random_system(seed)
    return system, solved(problem_of(system))


def outputs(audit):
    return {name: mw for name, (mw,) in audit.schedule.mw.items()}


def assert_reported_truly(system, audit):
    mw, report = outputs(audit), security_of(audit, 0)
    margins = system.margins(mw)
    assert (report.shortfall_mw > 0) == (system.lacking(mw) > ROUNDING_MW)
    assert report.shortfall_cost == pytest.approx(report.shortfall_mw * 1000, abs=1)
    assert float(report.worst.margin_mw) == pytest.approx(min(margins.values()), abs=ROUNDING_MW)
    assert margins[report.worst.unit] == pytest.approx(min(margins.values()), abs=ROUNDING_MW)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_rest_can_cover_it_or_no_schedule_could(seed):
    system, audit = scheduled(seed)
    mw, secure = outputs(audit), system.secure_schedules()
    if not system.serves(mw):
        assert list(audit.penalties()) and not secure
        return
    assert_reported_truly(system, audit)
    if security_of(audit, 0).shortfall_mw:
        assert not secure
    else:
        assert system.cost(mw) <= min(map(system.cost, secure), default=1e9) + ROUNDING_MW
        enabled = dict(enablement(audit, 0).raise_mw)
        assert system.lacking(mw, spare=enabled) < ROUNDING_MW
        assert all(share <= system.headroom(mw).get(n, 0) + 1e-6 for n, share in enabled.items())


def test_the_systems_have_every_kind_of_worst_case_both_secure_and_short():
    kinds = Counter()
    for system, audit in map(scheduled, SEEDS):
        if system.serves(outputs(audit)):
            report = security_of(audit, 0)
            kind = {None: "line", "T1": "turbine", "K": "south", "A": "darwin"}
            kinds[kind.get(report.worst.unit), bool(report.shortfall_mw)] += 1
    assert len([kind for kind, _ in kinds if kind]) == 8


def test_the_check_fails_schedules_that_hold_no_cover():
    insecure = 0
    for system in map(random_system, SEEDS[:40]):
        mw = outputs(solved(replace(problem_of(system), covers=())))
        insecure += bool(system.lacking(mw) and system.secure_schedules())
    assert insecure >= 10


def test_the_priority_list_reports_truly_too_and_is_mostly_secure():
    could = was = 0
    for system in map(random_system, SEEDS):
        problem = problem_of(system)
        audit = scheduler.checked(problem, priority_list.commit(problem))
        if system.serves(mw := outputs(audit)):
            assert_reported_truly(system, audit)
            if not system.feeder and system.secure_schedules():
                could, was = could + 1, was + (not system.lacking(mw))
    assert was >= 0.8 * could > 0


@pytest.mark.parametrize("seed", range(150))
def test_steam_has_a_schedule_whatever_its_turbines_times_and_ramps(seed):
    problem, random = with_times.random_problem(seed), Random(seed)
    turbines, ratio = random.choice(["A", "AB"]), random.choice([0.4, 1, 2])
    cycle = Cycle("C", (*turbines,), ratio, range(with_times.PERIODS))
    equations = (*problem.equations, cycle.equation)
    problem = as_fed(replace(problem, cycles=(cycle,), equations=equations))
    for audit in (solved(problem), scheduler.checked(problem, priority_list.commit(problem))):
        mw = audit.schedule.mw
        for t, steam_mw in enumerate(mw["C"]):
            assert steam_mw <= ratio * sum(mw[name][t] for name in turbines) + 0.002
