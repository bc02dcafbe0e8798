"""`largest-unit` and `combined-cycle` in a merit order. Each unit gives 10 to 40 MW."""

import pytest

import ntem_dispatch_engine.service as dispatch
import ntem_standing_data.service as standing
from ntem_common.changes import Changes
from ntem_common.events.dispatch import (
    ConstraintSetDefined,
    ConstraintSetInvoked,
    DispatchInstructed,
    ForecastIssued,
    InstructionOverridden,
    UnitTripped,
)
from ntem_common.market.time import day_start
from ntem_dispatch_engine.commands import control_room
from ntem_standing_data.commands.register import record
from tests.intem import IN_TIME, WEDNESDAY, forecast, instructed, offer, open_intem, row
from tests.support import assert_replays

STARTS = day_start(WEDNESDAY)
PRICES = {"A1": 70, "A2": 80, "A3": 90}


def opened(amendment, amended, *units, **parameters):
    market = open_intem("intem-2016", **parameters)
    setting = {"name": amendment, "value": amended}
    market.execute(standing.SERVICE, record, Changes(units=units, parameters=[setting]))
    return market


def registered(name, **traits):
    usual = {"unit": name, "participant": "GENA", "zone": "darwin", "technology": "gas"}
    return usual | {"min_stable_mw": 10, "base_max_mw": 40} | traits


def first_interval(market):
    market.advance_to(STARTS)
    market.drain()
    assert_replays(market)
    state = market.history(dispatch.SERVICE).latest(DispatchInstructed, WEDNESDAY, "1").system
    return instructed(market, 1), state


def test_it_keeps_its_25_mw_and_reports_what_that_would_not_cover():
    with opened("largest-unit", True, spinning_reserve_mw=25) as market:
        forecast(market, 52)
        offer(market, IN_TIME, PRICES)
        mw, state = first_interval(market)
    assert (mw, state.reserve_mw, state.reserve_required_mw) == ({"A1": 40, "A2": 12}, 28, 25)
    worst = state.security.worst
    assert (worst.unit, worst.loss_mw, worst.reserve_mw, worst.margin_mw) == ("A1", 40, 28, -12)
    assert (state.security.shortfall_mw, state.security.shortfall_cost) == (12, 12_000)


@pytest.mark.parametrize(
    ("amended", "running", "reserve_mw"), [(False, ["A1", "A2"], 28), (True, [*PRICES], 41)]
)
def test_reserve_behind_an_equation_does_not_count(amended, running, reserve_mw):
    """A2 may give only 13 MW. With A3 on, A1 has 8 MW to spare, A2 has 3 and A3 has 30."""
    with opened("largest-unit", amended, spinning_reserve_mw=25) as market:
        limit = {"name": "FEEDER", "terms": [{"unit": "A2"}], "limit": 13}
        defined = ConstraintSetDefined(name="S", equations=[limit])
        market.execute(dispatch.SERVICE, control_room.define_constraint_set, defined)
        invoked = ConstraintSetInvoked(name="S", start=STARTS)
        market.execute(dispatch.SERVICE, control_room.invoke_constraint_set, invoked)
        forecast(market, 52)
        offer(market, IN_TIME, PRICES)
        mw, state = first_interval(market)
    assert ([*mw], state.reserve_mw) == (running, reserve_mw)
    assert (state.security is not None) == amended


def test_the_line_is_a_contingency_and_nothing_behind_it_counts_when_it_is_full():
    south = [registered(name, zone="katherine") for name in ("A1", "A2")]
    with opened("largest-unit", True, *south, spinning_reserve_mw=25) as market:
        forecast(market, 55)
        katherine = ForecastIssued(day=WEDNESDAY, series="katherine", mw=[10] * 48)
        market.execute(dispatch.SERVICE, control_room.issue_forecast, katherine)
        offer(market, IN_TIME, PRICES)
        mw, state = first_interval(market)
    assert (mw, state.reserve_mw) == ({"A1": 40, "A2": 10, "A3": 15}, 25)
    # A3's loss would have no answer but the line, which is full; the line's leaves 40 - 25.
    worst = state.security.worst
    assert (worst.unit, worst.loss_mw, worst.reserve_mw, worst.margin_mw) == (None, 40, 25, -15)


def with_steam(amended):
    """A1 feeds half as much steam, which is the cheapest."""
    steam = {"technology": "steam", "min_stable_mw": 2, "base_max_mw": 20, "combined_cycle": "CC"}
    block = registered("A1", combined_cycle="CC"), registered("S1", **steam)
    market = opened("combined-cycle", amended, *block)
    forecast(market, 30)
    own = {"band1_mw": 2, "band2_mw": 18, "band2_price": 5, "offload_order": "1"}
    rows = [row("A1", 70), row("A2", 80), {"unit": "S1", "self_commitment": own}]
    offer(market, IN_TIME, PRICES, units=rows)
    return market


@pytest.mark.parametrize(("amended", "turbine_mw"), [(False, 10), (True, 20)])
def test_steam_is_in_proportion_to_its_turbines_output(amended, turbine_mw):
    with with_steam(amended) as market:
        mw, _ = first_interval(market)
    assert mw == {"A1": turbine_mw, "S1": 30 - turbine_mw}


def test_a_turbine_that_is_raised_out_of_merit_to_feed_steam_is_constrained():
    """A2 has room at $40, and A1 costs $70. But steam's 8 MW minimum needs 16 MW from A1."""
    steam = {"technology": "steam", "min_stable_mw": 8, "base_max_mw": 20, "combined_cycle": "CC"}
    block = registered("A1", combined_cycle="CC"), registered("S1", **steam)
    with opened("combined-cycle", True, *block) as market:
        forecast(market, 50)
        own = {"band1_mw": 8, "band2_mw": 12, "band2_price": 60, "offload_order": "1"}
        rows = [row("A1", 70), row("A2", 40), {"unit": "S1", "self_commitment": own}]
        offer(market, IN_TIME, PRICES, units=rows)
        assert first_interval(market)[0] == {"A1": 16, "A2": 26, "S1": 8}
        issued = market.history(dispatch.SERVICE).latest(DispatchInstructed, WEDNESDAY, "1")
    assert [each.reason for each in issued.instructions] == ["security", "energy", "energy"]


@pytest.mark.parametrize(
    ("amended", "expected"), [(False, {"A2": 22, "S1": 8}), (True, {"A2": 30})]
)
def test_not_even_an_override_runs_steam_whose_turbine_has_tripped(amended, expected):
    with with_steam(amended) as market:
        trip = UnitTripped(unit="A1", start=STARTS)
        order = InstructionOverridden(unit="S1", mw=8, reason="test", explanation="x", start=STARTS)
        market.execute(dispatch.SERVICE, control_room.log_trip, trip)
        market.execute(dispatch.SERVICE, control_room.override, order)
        assert first_interval(market)[0] == expected
