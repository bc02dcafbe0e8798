"""There is always a schedule, whatever lawful limits it is given."""

from decimal import Decimal
from random import Random

import pytest

import ntem_offer_intake.service as offers
import ntem_standing_data.service as standing
from ntem_common.changes import Changes
from ntem_common.events.dispatch import InstructionOverridden, Limit, Method, UnitTripped
from ntem_common.events.standing import UnitRegistered
from ntem_common.market.costs import Costs
from ntem_dispatch_engine.commands.control_room import log_trip, override
from ntem_dispatch_engine.optimiser import scheduler
from ntem_dispatch_engine.rules.central import plant, priority_list
from ntem_dispatch_engine.rules.central.contradictions import broken_limits, reconciled
from ntem_dispatch_engine.rules.central.problem import Limits, Period, Problem, State, Unit
from ntem_offer_intake.commands.cost_submissions import submit_costs
from ntem_offer_intake.rules.cost_submissions import CostSubmission
from ntem_standing_data.commands.register import record
from tests.dispatch_engine.odd import Oddities, odd_costs
from tests.dispatch_engine.scheduled import AMENDED, SETTINGS, SUBMISSIONS, UNITS, Scheduled
from tests.support import MONDAY, TUESDAY, client, darwin

PERIODS = 8
WITH_A_BATTERY = {
    "units": UNITS + "CELL,GENA,darwin,battery,no,0,20\n",
    "submissions": SUBMISSIONS + "CELL,,,,,,,,,,20,5\n",
}


def submit(market, unit, day, **terms):
    costs = Costs(bands=[{"mw": 5, "cost": 150}, {"mw": 55, "cost": 150}], **terms)
    submission = CostSubmission(unit=unit, trading_day=day, costs=costs, cause="Plant")
    market.execute(offers.SERVICE, submit_costs, submission)


def contradict(market):
    submit(market, "PEAK", MONDAY, max_run_minutes=60)
    submit(market, "PEAK", TUESDAY, ramp_down_mw_per_minute="0.5")
    market.until("2025-03-03 03:00")
    held = {"start": "2025-03-04 02:00", "end": "2025-03-04 04:00", "explanation": "Test"}
    market.send(override, InstructionOverridden(unit="PEAK", mw=40, reason="test", **held))


@pytest.mark.parametrize("amendments", ["", "amendments = []\n"])
def test_a_run_limit_gives_way_to_a_slow_ramp_and_trips_are_still_answered(tmp_path, amendments):
    """From 40 MW at 15 MW an interval, PEAK gives 25 and 10, and only then can it stop."""
    with Scheduled(tmp_path, settings=amendments + SETTINGS) as market:
        contradict(market)
        run = market.plan().run
        (broken,) = run.broken
        assert run.method is Method.OPTIMISED
        assert (broken.unit, broken.limit, broken.penalty) == ("PEAK", Limit.MAX_RUN, 100_000)
        assert (broken.start, broken.end) == (
            darwin("2025-03-04 04:00"),
            darwin("2025-03-04 05:00"),
        )
        assert market.plan(TUESDAY).units["PEAK"].mw[:3] == (25, 10, 0)
        assert run.cost == market.plan().cost + market.plan(TUESDAY).cost + broken.penalty

        path = "/v1/dispatch/days/2025-03-03/broken-limits"
        seen = {
            name: client(market, "generator", name).get(path).json() for name in ("GENA", "GENB")
        }
        assert seen == {"GENA": [], "GENB": [broken.model_dump(mode="json")]}

        market.send(log_trip, UnitTripped(unit="BASE", start=market.now(), end="2025-03-03 05:00"))
        market.until("04:00")
        assert "PEAK" in market.mw(1)
        assert market.dispatched(1).system.unserved_mw == 0
        market.assert_replays()


@pytest.mark.parametrize(("unit", "technology"), [("CELL", "gas"), ("PEAK", "battery")])
def test_a_unit_that_changes_its_technology_waits_for_that_days_own_run(tmp_path, unit, technology):
    with Scheduled(tmp_path, **WITH_A_BATTERY) as market:
        was = market.history(standing.SERVICE).in_force(UnitRegistered, MONDAY)[unit]
        rebuilt = dict(was) | {"first_day": TUESDAY, "technology": technology, "min_stable_mw": 5}
        market.execute(standing.SERVICE, record, Changes(units=[rebuilt]))
        market.until("04:00")
        (broken,) = market.plan().run.broken
        assert (broken.unit, broken.limit) == (unit, Limit.AVAILABILITY)
        assert broken.start == darwin("2025-03-04 04:00")
        assert not any(market.plan(TUESDAY).units[unit].mw)
        assert market.dispatched(1).system.unserved_mw == 0
        market.assert_replays()


def odd_unit(name, pick):
    """Its terms change once or twice, and it is overridden and derated at random."""
    registered = UnitRegistered(
        unit=name,
        participant="GENA",
        zone="darwin",
        technology="gas",
        min_stable_mw=pick([0, 5, 20]),
        base_max_mw=40,
    )
    costs, offered = odd_costs(pick, 40), []
    for _ in range(PERIODS):
        costs = pick([costs, costs, odd_costs(pick, 40)])
        cap_mw = pick([*[None] * 8, Decimal(0), Decimal(11)])
        held_mw = pick([*[None] * 6, Decimal(0), Decimal(1), Decimal(40), Decimal(40)])
        offered.append(plant.offer(registered, costs, cap_mw, held_mw))
    before = pick([None, State(False, 1), State(False, 99), State(True, 1, 40), State(True, 99, 3)])
    return Unit(name, tuple(plant.with_ramps_eased(offered, before)), before)


def test_any_units_limits_can_be_scheduled_by_the_optimiser_and_without_it():
    pick, broken = Random(0).choice, 0
    for _ in range(30):
        demand = tuple(Period(pick([0, 30, 100])) for _ in range(PERIODS))
        stated = Problem(tuple(odd_unit(name, pick) for name in "ABC"), demand)
        problem = reconciled(stated, overrun_cost=100_000)
        outcome = scheduler.commit(problem, Limits(steps=1))
        assert outcome.method is Method.OPTIMISED, outcome.note
        scheduler.checked(problem, priority_list.commit(problem))
        broken += any(broken_limits(outcome.audit))
    assert broken


@pytest.mark.slow
def test_no_night_of_odd_calls_leaves_an_interval_without_instructions(tmp_path):
    with Scheduled(
        tmp_path, settings=AMENDED + "commitment_steps = 1\n" + SETTINGS, **WITH_A_BATTERY
    ) as market:
        odd = Oddities(market, seed=0)
        market.until("2025-03-04 02:30")
        for clock in ("03:00", "03:30", "04:00", "04:30"):
            assert odd.calls(6, odd.costs, odd.costs, odd.rebuilt, *odd.by_system_control)
            market.until(f"{TUESDAY} {clock}")
        assert all([market.dispatched(48), market.dispatched(2, TUESDAY)])
        market.assert_replays()
