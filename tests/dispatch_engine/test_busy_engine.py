"""Lawful calls cause no needless solve, and hold up neither an instruction nor a trip's answer."""

from itertools import count
from threading import Event

import pytest

import ntem_dispatch_engine.service as dispatch
import ntem_offer_intake.service as offers
import ntem_standing_data.service as standing
from ntem_common.events import Topic
from ntem_common.events.dispatch import Cause, ForecastIssued, UnitTripped
from ntem_common.events.standing import ClockAdvanced
from ntem_common.market.costs import Costs
from ntem_dispatch_engine.commands.control_room import issue_forecast, log_trip
from ntem_dispatch_engine.optimiser import solve
from ntem_offer_intake.commands.cost_submissions import submit_costs
from ntem_offer_intake.rules.cost_submissions import CostSubmission
from ntem_standing_data.commands.register import advance_clock
from tests.common.test_runtime import soon, working
from tests.dispatch_engine.scheduled import Scheduled
from tests.support import MONDAY, TUESDAY, darwin


@pytest.fixture
def market(tmp_path):
    with Scheduled(tmp_path) as market:
        market.until("04:10")
        yield market
        market.assert_replays()


def before_each_solve(monkeypatch, act):
    """Returns the list of the problems that are solved."""
    commit, solved = solve.commit, []

    def noted(problem, *arguments):
        solved.append(problem)
        act()
        return commit(problem, *arguments)

    monkeypatch.setattr(solve, "commit", noted)
    return solved


def submit(market, cost, day=None):
    costs = Costs(bands=[{"mw": 5, "cost": cost}, {"mw": 55, "cost": cost}])
    submission = CostSubmission(unit="PEAK", trading_day=day, costs=costs, cause="Fuel")
    assert market.execute(offers.SERVICE, submit_costs, submission)


def forecast(market, mw):
    issued = ForecastIssued(day=TUESDAY, series="darwin", mw=[mw] * 48)
    assert market.execute(dispatch.SERVICE, issue_forecast, issued)


def trip(market):
    tripped = UnitTripped(unit="BASE", start=darwin("2025-03-03 04:10"))
    market.execute(dispatch.SERVICE, log_trip, tripped)


def test_a_default_that_cannot_apply_causes_no_solve(tmp_path, monkeypatch):
    with Scheduled(tmp_path) as market:
        engine = market.runners.pop(dispatch.SERVICE.name)
        market.until("12:40")
        market.runners[dispatch.SERVICE.name] = engine
        market.drain()
        solved = before_each_solve(monkeypatch, lambda: None)
        written = engine.history.seen[Topic.DISPATCH]
        submit(market, 151)
        market.drain()
        assert (solved, engine.history.seen[Topic.DISPATCH]) == ([], written)
        submit(market, 152, TUESDAY)
        market.drain()
        assert (len(solved), market.plan().run.causes) == (1, (Cause.SUBMISSION,))


def test_a_trip_is_answered_though_every_solve_is_overtaken(market, monkeypatch):
    costs = count(151)
    solved = before_each_solve(monkeypatch, lambda: submit(market, next(costs), MONDAY))
    trip(market)
    for _ in ("the reissue", "a solve", "the solve that stands"):
        market.runners[dispatch.SERVICE.name].step()
    assert (len(solved), market.plan().units["BASE"].mw[1]) == (2, 0)
    assert market.plan().units["PEAK"].mw[2] > 0


def test_an_interval_is_instructed_while_a_solve_is_under_way(market, monkeypatch):
    begun, release = Event(), Event()
    solved = before_each_solve(monkeypatch, lambda: (begun.set(), release.wait(60)))
    with working(market.runners[dispatch.SERVICE.name]):
        trip(market)
        assert begun.wait(60)
        for mw in range(51, 56):
            forecast(market, mw)
        market.execute(standing.SERVICE, advance_clock, ClockAdvanced(to="2025-03-03 04:30"))
        soon(lambda: market.dispatched(2))
        assert (len(solved), market.plan().version, "BASE" in market.mw(2)) == (1, 1, False)
        release.set()
        soon(lambda: market.plan().version > 1)
    assert Cause.TRIP in market.plan().run.causes
