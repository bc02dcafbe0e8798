from datetime import timedelta
from decimal import Decimal
from random import Random

import pytest

import ntem_dispatch_engine.service as dispatch
import ntem_offer_intake.service as offers
import ntem_standing_data.service as standing
from ntem_common.events.dispatch import (
    Action,
    Cause,
    DispatchInstructed,
    DispatchLogged,
    InstructionOverridden,
    LineOutageLogged,
    Method,
    PreDispatchPublished,
    Reason,
    Status,
    SystemObserved,
    UnitTripped,
)
from ntem_common.market.costs import Band, Costs
from ntem_common.market.time import day_end
from ntem_common.runtime import Now
from ntem_dispatch_engine.calculations.central import check_instructions, check_plan
from ntem_dispatch_engine.commands.control_room import (
    log_dispatch,
    log_line_outage,
    log_trip,
    observe,
    override,
)
from ntem_dispatch_engine.optimiser import solve
from ntem_offer_intake.commands.cost_submissions import submit_costs
from ntem_offer_intake.rules.cost_submissions import CostSubmission
from ntem_standing_data.commands import outages
from tests.dispatch_engine.scheduled import (
    AMENDED,
    SETTINGS,
    SUBMISSIONS,
    UNITS,
    Scheduled,
    forecast_rows,
)
from tests.support import MONDAY, TUESDAY, darwin

HEADINGS = "trading_day,interval,series,mw\n"


def at(clock, day=MONDAY):
    return darwin(f"{day} {clock}")


@pytest.fixture
def open_market(tmp_path):
    """Whatever a test does to its market must then replay."""
    opened = []
    yield lambda **files: opened.append(Scheduled(tmp_path, **files)) or opened[-1]
    with opened[-1] as market:
        market.assert_replays()


def test_the_plan_reaches_the_end_of_the_next_day_and_each_interval_is_dispatched(open_market):
    market = open_market()
    market.until("05:00")
    plan, orders = market.plan(), market.orders(3)
    assert (plan.run.ends, plan.run.method) == (day_end(TUESDAY), Method.OPTIMISED)
    assert plan.cost == 24 * (10 * 120 + 10 * 50 + 40 * 60)
    assert set(plan.prices) == {60}
    assert market.mw(3) == {"BASE": 50, "FRAME": 10}
    assert market.dispatched(4) is None
    assert market.logged() == ["FRAME constrained inertia 04:00 05:30"]
    assert sum(each.raise_mw for each in orders.values()) == pytest.approx(10, abs=0.001)
    assert sum(each.regulating_mw for each in orders.values()) == pytest.approx(2, abs=0.001)
    assert market.dispatched(3).system.line.northward_mw == -10


def test_a_trip_recommits_after_the_start_time_and_the_shortfall_is_priced(open_market):
    market = open_market()
    market.until("04:10")
    market.send(log_trip, UnitTripped(unit="BASE", start=at("04:10"), end=at("05:30")))
    assert market.plan().run.causes == (Cause.TRIP,)
    market.until("07:00")
    short = market.dispatched(2).system
    assert market.mw(2) == {"FRAME": 30, "SOUTH": 20}
    assert (short.unserved_mw, short.marginal_price) == (10, 10_000)
    assert market.equation(2, "contingency_raise").status is Status.VIOLATED
    assert market.orders(3)["PEAK"].action is Action.START
    assert "PEAK start energy 05:00" in market.logged()
    # Back at 05:30, BASE has still to serve two hours' down time from 04:30.
    assert [i for i in range(1, 8) if "BASE" in market.mw(i)] == [6, 7]
    assert market.plan().units["BASE"].mw[0] == 50


def test_a_minimum_run_is_carried_across_runs_and_days(open_market):
    market = open_market()
    market.until("2025-03-04 02:40")
    order = InstructionOverridden(
        unit="PEAK",
        start=at("03:00", TUESDAY),
        end=at("03:30", TUESDAY),
        mw=20,
        reason=Reason.TEST,
        explanation="Proving a repair",
    )
    market.send(override, order)
    market.until("2025-03-04 05:00")
    assert market.plan(TUESDAY).run.causes == (Cause.HORIZON,)
    assert [market.mw(i)["PEAK"] for i in (47, 48)] == [20, 5]
    assert [market.mw(i, TUESDAY).get("PEAK") for i in (1, 2, 3)] == [5, 5, None]


def test_an_override_takes_effect_at_once(open_market):
    market = open_market()
    market.until("04:10")
    order = InstructionOverridden(
        unit="BASE", start=at("04:10"), mw=35, reason=Reason.SECURITY, explanation="Vibration"
    )
    market.send(override, order)
    assert (market.dispatched(1).version, market.mw(1)) == (2, {"BASE": 35, "FRAME": 25})
    assert "BASE constrained security 04:00 04:30" in market.logged()
    assert market.plan().run.causes == (Cause.OVERRIDE,)


def test_a_small_forecast_error_is_dispatched_and_a_large_one_recommits(open_market):
    market = open_market()
    market.until("04:20")
    market.send(observe, SystemObserved(at=at("04:20"), mw={"darwin": 54}))
    market.until("05:20")
    assert market.plan().version == 1
    assert [market.mw(i)["BASE"] for i in (2, 3)] == [54, Decimal("53.5")]
    market.send(observe, SystemObserved(at=at("05:20"), mw={"darwin": 85}))
    assert market.plan().run.causes == (Cause.FORECAST_MISS,)
    assert market.plan().demand_mw[3] == 95


def test_a_changed_submission_and_an_approved_outage_recommit(open_market):
    market = open_market()
    asked = outages.OutageRequest(
        reference="O1",
        unit="BASE",
        kind="outage",
        start=at("05:00"),
        end=at("06:00"),
        available_mw=40,
    )
    market.execute(standing.SERVICE, outages.request_outage, asked)
    market.until("04:10")
    assert market.plan().units["BASE"].mw[2] == 50
    market.execute(standing.SERVICE, outages.approve_outage, outages.OutageStep(reference="O1"))
    market.drain()
    assert market.plan().run.causes == (Cause.OUTAGE,)
    assert market.plan().units["BASE"].mw[1:5] == (50, 40, 40, 50)
    cheap = Costs(bands=(Band(mw=10, cost=20), Band(mw=20, cost=20)))
    amended = CostSubmission(unit="FRAME", trading_day=MONDAY, costs=cheap, cause="New fuel")
    market.execute(offers.SERVICE, submit_costs, amended)
    market.until("04:30")
    assert market.plan().run.causes == (Cause.SUBMISSION,)
    assert market.mw(2) == {"BASE": 30, "FRAME": 30}


def test_katherine_islanded_is_network_support(open_market):
    market = open_market()
    market.send(log_line_outage, LineOutageLogged(start=at("04:30"), end=at("05:00")))
    market.until("05:00")
    assert market.mw(2) == {"BASE": 40, "FRAME": 10, "SOUTH": 10}
    assert market.orders(2)["SOUTH"].reason is Reason.NETWORK_SUPPORT
    assert market.orders(2)["SOUTH"].raise_mw == 3
    assert not market.dispatched(2).system.line.in_service
    assert "SOUTH" not in market.mw(3)


def test_a_darwin_battery_lets_more_solar_north_until_it_trips(open_market):
    market = open_market(
        settings="line_limit_mw = 10\nmin_frame_units = 1\n"
        + SETTINGS.replace("min_frame_units = 1", ""),
        units=UNITS
        + "SUN1,GENB,katherine,solar,no,0,45\nSUN2,GENB,katherine,solar,no,0,15\n"
        + "CELL,GENA,darwin,battery,no,0,20\n",
        submissions=SUBMISSIONS + "SUN1,,,,,,,,,,45,0\nSUN2,,,,,,,,,,15,0\nCELL,,,,,,,,,,20,900\n",
        forecast=HEADINGS + forecast_rows(darwin=70, katherine=10, SUN1=45, SUN2=15),
        trips="unit,start\nCELL,2025-03-03 04:30\n",
    )
    market.until("04:30")
    line = market.dispatched(1).system.line
    assert (line.northward_mw, line.limit_mw, line.limit_without_batteries_mw) == (20, 20, 10)
    assert line.battery_available_mw == {"CELL": 20}
    assert market.equation(1, "line_northward").marginal_value == 60
    assert [(market.mw(i)["SUN1"], market.mw(i)["SUN2"]) for i in (1, 2)] == [(22.5, 7.5), (15, 5)]
    assert market.orders(1)["CELL"].raise_mw > 0
    assert market.orders(1)["SUN1"].reason is Reason.SECURITY


def test_a_batterys_charge_is_carried_and_corrected_by_observation(open_market):
    market = open_market(
        units=UNITS + "CELL,GENA,darwin,battery,no,0,20\n",
        submissions=SUBMISSIONS + "CELL,,,,,,,,,,20,900\n",
        overrides="unit,start,end,mw,reason,explanation\n"
        "CELL,2025-03-03 04:00,2025-03-03 05:30,-5,test,Charging test\n",
        observations="at,series,stored_mwh\n2025-03-03 04:45,CELL,10\n",
    )
    market.until("05:00")
    stored = [float(market.orders(i)["CELL"].stored_mwh) for i in (1, 2, 3)]
    assert stored == pytest.approx([14 + 2.2, 14 + 4.4, 10 + 1.1 + 2.2])


def test_demand_response_is_called_for_no_longer_than_its_run_limit(open_market):
    market = open_market(
        units=UNITS + "CHILLER,GENB,darwin,demand_response,no,0,8\n",
        submissions=SUBMISSIONS + "CHILLER,1,0,0,60,60,,,,,8,10\n",
        settings=SETTINGS.replace("2025-03-04", "2025-03-03"),
    )
    market.until("08:00")
    calls = "".join("1" if "CHILLER" in market.mw(i) else "0" for i in range(1, 10))
    assert "11" in calls
    assert "111" not in calls
    assert "101" not in calls


def test_a_slow_unit_is_brought_down_for_its_planned_stop(open_market):
    slow = SUBMISSIONS.replace("BASE,1000,15,60,120,,,", "BASE,1000,15,60,120,,0.5,0.5")
    falling = "".join(f"{MONDAY},{i},darwin,{60 if i < 6 else 14}\n" for i in range(1, 49))
    market = open_market(submissions=slow, forecast=HEADINGS + falling)
    market.until("06:30")
    planned = market.plan().units["BASE"].mw[:6]
    assert planned[2:] == (45, 30, 15, 0)
    assert tuple(market.mw(i).get("BASE", 0) for i in range(1, 7)) == planned


def test_constraint_sets_are_reported_as_slack_binding_or_violated(open_market):
    market = open_market(
        constraint_sets="set,equation,unit,coefficient,sense,limit\n"
        "NORMAL,EASY,BASE,1,<=,500\n"
        "WORKS,FEEDER,BASE,2,\N{LESS-THAN OR EQUAL TO},80\n"
        "WORKS,HOPELESS,SOUTH,1,>=,21\n",
        constraint_invocations="set,start,end\nNORMAL,2025-03-01 00:00,\n"
        "WORKS,2025-03-03 04:30,2025-03-03 05:00\n",
        forecast=HEADINGS + forecast_rows(darwin=65, katherine=10),
    )
    market.until("05:00")
    results = [
        market.equation(2, name) for name in ("NORMAL/EASY", "WORKS/FEEDER", "WORKS/HOPELESS")
    ]
    assert [(each.status, each.marginal_value) for each in results] == [
        (Status.SLACK, 0),
        (Status.BINDING, (120 - 60) / 2),
        (Status.VIOLATED, 30_000),
    ]
    assert market.orders(2)["BASE"].reason is Reason.SECURITY
    assert market.equation(3, "WORKS/FEEDER") is None
    assert market.equation(3, "NORMAL/EASY")


def test_a_correction_to_the_log_is_not_written_over(open_market):
    market = open_market()
    market.until("04:40")
    corrected = DispatchLogged(
        unit="FRAME", kind="constrained", start=at("04:00"), end=at("04:20"), reason=Reason.INERTIA
    )
    market.send(log_dispatch, corrected)
    market.until("05:00")
    assert market.logged() == [
        "FRAME constrained inertia 04:00 04:20",
        "FRAME constrained inertia 05:00 05:30",
    ]


def test_a_failed_solver_still_gives_a_schedule_and_says_so(open_market, monkeypatch):
    for name in ("commit", "dispatch"):
        monkeypatch.setattr(solve, name, lambda *_: 1 / 0)
    market = open_market()
    market.until("04:00")
    run = market.plan().run
    assert (run.method, run.note, run.bound) == (Method.PRIORITY_LIST, "division by zero", None)
    assert market.dispatched(1).method is Method.PRIORITY_LIST
    assert market.mw(1) == {"BASE": 50, "FRAME": 10}


def test_without_amendments_an_engine_that_was_down_catches_up(open_market):
    market = open_market(settings="amendments = []\n" + SETTINGS)
    engine = market.runners.pop(dispatch.SERVICE.name)
    market.until("2025-03-04 05:00")
    market.runners[dispatch.SERVICE.name] = engine
    market.drain()
    assert market.mw(48) == market.mw(3, TUESDAY) == {"BASE": 50, "FRAME": 10}
    assert market.logged(TUESDAY)[-1] == "FRAME constrained inertia 04:00 05:30"


def test_replay_refuses_a_decision_that_was_tampered_with(open_market):
    market = open_market()
    market.until("04:00")
    history = market.history(dispatch.SERVICE)

    def faults(check, kind, tamper):
        origin = history.recorded(kind)[0].header.origin
        events = [*history.all(kind), *(history.all(DispatchLogged) * (kind is DispatchInstructed))]
        events[0] = kind.model_validate_json(events[0].model_dump_json().replace(*tamper, 1))
        seen, now = history.as_of(origin.seen), Now(origin.derivation.now)
        return "\n".join(check(seen, MONDAY, now, events))

    plan, instructed = (check_plan, PreDispatchPublished), (check_instructions, DispatchInstructed)
    assert faults(*plan, ("", "")) == faults(*instructed, ("", "")) == ""
    assert "BASE is at 70.000 MW, outside" in faults(*plan, ('"50.0000"', '"70"'))
    assert "run.cost: published" in faults(*plan, ('"50.0000"', '"49"'))
    assert "prices[0]: published 61" in faults(*plan, ('"prices":["60.00"', '"prices":["61"'))
    assert "BASE is at 5.000 MW, outside" in faults(*instructed, ('"50.0000"', '"5"'))
    assert "unserved_mw" in faults(*instructed, ('"50.0000"', '"45"'))


def mishap(random, now):
    unit, start = random.choice(["FRAME", "BASE", "PEAK", "SOUTH", "CELL"]), now + minutes(random)
    period = {"start": start, "end": start + minutes(random) + timedelta(minutes=1)}
    mw = random.choice([0, 0, 3, 12, 25, 70])
    order = InstructionOverridden(unit=unit, mw=mw, reason="test", explanation="Drill", **period)
    return random.choice(
        [
            (log_trip, UnitTripped(unit=unit, available_mw=mw, **period)),
            (override, order),
            (log_line_outage, LineOutageLogged(**period)),
            (
                observe,
                SystemObserved(at=now, mw={"darwin": 2 * mw}, stored_mwh={"CELL": mw}),
            ),
        ]
    )


def minutes(random):
    return timedelta(minutes=random.choice([0, 0, 10, 30, 75]))


@pytest.mark.parametrize("seed", range(2))
def test_no_run_of_mishaps_defeats_the_optimiser(open_market, seed):
    random = Random(seed)
    market = open_market(
        settings=AMENDED + "commitment_steps = 1\n" + SETTINGS.replace("2025-03-04", "2025-03-03"),
        units=UNITS + "CELL,GENA,darwin,battery,no,0,20\n",
        submissions=SUBMISSIONS.replace("120,,,,10", "120,,0.4,0.3,10").replace(
            "120,0,,,,5", "120,30,150,1,1,5"
        )
        + "CELL,,,,,,,,,,20,5\n",
    )
    market.until("04:00")
    for _ in range(12):
        market.send(*mishap(random, market.now()))
        market.until(str(market.now() + minutes(random)))
    history = market.history(dispatch.SERVICE)
    runs = [plan.run for plan in history.all(PreDispatchPublished)]
    assert {each.method for each in [*runs, *history.all(DispatchInstructed)]} == {Method.OPTIMISED}
