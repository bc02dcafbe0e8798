"""`redispatch-now` and `stored-energy` in a merit order. Each unit gives 10 to 40 MW."""

from contextlib import contextmanager
from datetime import timedelta
from decimal import Decimal

import pytest

import ntem_dispatch_engine.service as dispatch
import ntem_standing_data.service as standing
from ntem_common.changes import Changes
from ntem_common.events.dispatch import (
    DispatchInstructed,
    DispatchLogged,
    InstructionOverridden,
    PreDispatchPublished,
    SystemObserved,
    UnitTripped,
)
from ntem_common.market.time import DAY, day_start
from ntem_dispatch_engine.commands import control_room
from ntem_standing_data.commands.register import record
from tests.intem import IN_TIME, WEDNESDAY, forecast, instructed, offer, open_intem, row
from tests.support import assert_replays

STARTS = day_start(WEDNESDAY)
THURSDAY = WEDNESDAY + DAY


def after(minutes):
    return STARTS + timedelta(minutes=minutes)


def until(market, minutes, command=None, request=None):
    market.advance_to(after(minutes))
    market.drain()
    if command:
        market.execute(dispatch.SERVICE, command, request)
        market.drain()


def orders(market, interval):
    found = market.history(dispatch.SERVICE).latest(DispatchInstructed, WEDNESDAY, str(interval))
    return {each.unit: (each.action, each.mw) for each in found.instructions}


class TestTrips:
    """A start takes 15 minutes."""

    @pytest.fixture
    def market(self):
        with open_intem("intem-2016") as opened:
            forecast(opened, 30)
            offer(opened, IN_TIME, {"A1": 70, "A2": 80, "A3": 90})
            yield opened

    def trip(self, market, unit, minutes, logged=None):
        until(
            market,
            logged or minutes,
            control_room.log_trip,
            UnitTripped(unit=unit, start=after(minutes)),
        )

    def test_the_next_in_merit_is_started_at_once_and_logged_at_its_true_time(self, market):
        self.trip(market, "A1", 40)
        assert orders(market, 2) == {"A1": ("stop", 0), "A2": ("start", 30)}
        (start,) = market.history(dispatch.SERVICE).all(DispatchLogged, WEDNESDAY)
        assert (start.unit, start.start) == ("A2", after(40))
        assert_replays(market)

    def test_none_is_called_that_could_not_start_in_what_is_left(self, market):
        self.trip(market, "A1", 35, logged=50)
        assert orders(market, 2) == {"A1": ("stop", 0)}
        until(market, 60)
        assert instructed(market, 3) == {"A2": 30}

    def test_a_unit_that_was_started_in_the_interval_stays_on_or_is_told_to_stop(self, market):
        self.trip(market, "A1", 31)
        self.trip(market, "A3", 55)
        assert orders(market, 2) == {"A1": ("stop", 0), "A2": ("start", 30)}
        self.trip(market, "A2", 56)
        assert orders(market, 2) == {"A1": ("stop", 0), "A2": ("stop", 0)}
        assert len(market.history(dispatch.SERVICE).all(DispatchLogged, WEDNESDAY)) == 1
        assert_replays(market)


class TestBattery:
    """A1 is a battery of 50 MWh that starts 70% full, and is the cheapest. Demand is 30 MW."""

    @contextmanager
    def opened(self, amended=True):
        battery = {"unit": "A1", "participant": "GENA", "zone": "darwin", "technology": "battery"}
        battery |= {"min_stable_mw": 0, "base_max_mw": 40, "storage_mwh": 50}
        with open_intem("intem-2016", last=THURSDAY, battery_efficiency="0.8") as market:
            setting = {"name": "stored-energy", "value": amended}
            market.execute(standing.SERVICE, record, Changes(units=[battery], parameters=[setting]))
            units = [
                row("A1", 10, band1_mw=0, band2_mw=40),
                row("A2", 80),
                row("A3", 90),
                row("K1", 95),
            ]
            for day in (WEDNESDAY, THURSDAY):
                forecast(market, 30, day)
                offer(market, IN_TIME, {"A1": 0}, day=day, units=units)
            yield market

    def given_mw(self, market, *intervals, day=WEDNESDAY):
        return [instructed(market, each, day).get("A1", 0) for each in intervals]

    def test_it_gives_what_it_holds_and_no_more_that_day_or_the_next(self):
        with self.opened() as market:
            until(market, 25 * 60)
            assert self.given_mw(market, *range(1, 49)) == [30, 30, 10] + [0] * 45
            assert (instructed(market, 3), self.given_mw(market, 1, 2, day=THURSDAY)) == (
                {"A1": 10, "A2": 20},
                [0, 0],
            )
            plan = (
                market.history(dispatch.SERVICE).latest(PreDispatchPublished, WEDNESDAY).units["A1"]
            )
            assert (plan.mw[:4], plan.stored_mwh[:4]) == ((30, 30, 10, 0), (20, 5, 0, 0))
            assert_replays(market)

    def test_without_the_amendment_it_never_runs_out(self):
        with self.opened(amended=False) as market:
            until(market, 300)
            assert self.given_mw(market, 10) == [30]

    def test_a_reading_says_what_it_holds_as_last_corrected(self):
        with self.opened() as market:
            until(
                market,
                10,
                control_room.observe,
                SystemObserved(at=after(10), stored_mwh={"A1": 46}),
            )
            until(
                market,
                10,
                control_room.observe,
                SystemObserved(at=after(10), stored_mwh={"A1": 16}),
            )
            until(market, 60)
            plan = market.history(dispatch.SERVICE).latest(PreDispatchPublished, WEDNESDAY)
            assert round(plan.units["A1"].mw[1], 4) == 12
            # 20 more minutes at 30 MW leave 6 MWh.
            assert [round(each, 4) for each in self.given_mw(market, 2, 3)] == [12, 0]

    def test_an_override_charges_it_from_other_units_until_it_is_full(self):
        order = InstructionOverridden(
            unit="A1",
            mw=-20,
            start=after(120),
            end=after(360),
            reason="test",
            explanation="To charge",
        )
        with self.opened() as market:
            until(market, 100, control_room.override, order)
            until(market, 360)
            # Each interval stores 8 MWh, so the seventh has room for 2.
            assert self.given_mw(market, *range(5, 14)) == [-20] * 6 + [-5, 0, 30]
            assert instructed(market, 5) == {"A1": -20, "A2": 40, "A3": Decimal(10)}
            assert_replays(market)
