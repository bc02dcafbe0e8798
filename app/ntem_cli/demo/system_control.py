"""System Control forecasts demand and sunshine, watches them, and logs a trip on the second day."""

from collections.abc import Iterator
from datetime import date, time, timedelta
from functools import partial

import ntem_dispatch_engine.service as dispatch
from ntem_cli.demo.fleet import CONTROLLER, FLEET, NORTH, SOLAR, SOUTH, exact
from ntem_cli.demo.setting import SOUTHERN_SHARE, Setting
from ntem_cli.market import Market
from ntem_cli.script import Cue, Send
from ntem_common.events import dispatch as events
from ntem_common.market.time import DAY, INTERVALS, at, day_start, interval_start
from ntem_dispatch_engine.commands.control_room import issue_forecast, log_trip, observe

FORECAST_LEAD = 6 * DAY
FORECAST_ERROR = 0.015
OBSERVED_INTERVALS = INTERVALS[::2]
TRIPS_AT, TRIP_LASTS = time(16, 50), timedelta(hours=3)


def cues(setting: Setting) -> Iterator[Cue]:
    for day in setting.days:
        actual = _actual_mw(setting, day)
        bias = setting.random("forecast", day).gauss(1, FORECAST_ERROR)
        for name, series in actual.items():
            mw = tuple(exact(each * bias if name in (NORTH, SOUTH) else each) for each in series)
            forecast = events.ForecastIssued(day=day, series=name, mw=mw)
            send = Send(dispatch.SERVICE, issue_forecast, forecast, CONTROLLER)
            yield Cue(day_start(day) - FORECAST_LEAD, send)
        for interval in OBSERVED_INTERVALS:
            reading = events.SystemObserved(
                at=interval_start(day, interval),
                mw={zone: exact(actual[zone][interval - 1]) for zone in (NORTH, SOUTH)},
            )
            yield Cue(reading.at, Send(dispatch.SERVICE, observe, reading, CONTROLLER))
    for day in setting.days[1:2]:
        yield Cue(at(day, TRIPS_AT), partial(_trip_the_largest_unit, day))


def _actual_mw(setting: Setting, day: date) -> dict[str, list[float]]:
    demand, sunshine = setting.demand_mw[day], setting.sunshine(day)
    return {
        NORTH: [mw * (1 - SOUTHERN_SHARE) for mw in demand],
        SOUTH: [mw * SOUTHERN_SHARE for mw in demand],
        **{
            p.unit: [p.base_mw * share for share in sunshine]
            for p in FLEET
            if p.technology is SOLAR
        },
    }


def _trip_the_largest_unit(day: date, market: Market) -> None:
    latest = market.history(dispatch.SERVICE).latest(events.DispatchInstructed, day)
    if latest and latest.instructions:
        unit, start = max(latest.instructions, key=lambda each: each.mw).unit, market.now()
        trip = events.UnitTripped(unit=unit, start=start, end=start + TRIP_LASTS)
        market.execute(dispatch.SERVICE, log_trip, trip, CONTROLLER)
