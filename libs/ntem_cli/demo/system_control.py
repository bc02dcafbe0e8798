"""System Control forecasts demand and sunshine."""

from collections.abc import Iterator

import ntem_dispatch_engine.service as dispatch
from ntem_cli.demo.fleet import CONTROLLER, FLEET, NORTH, SOLAR, SOUTH, exact
from ntem_cli.demo.setting import SOUTHERN_SHARE, Setting
from ntem_cli.script import Cue, Send
from ntem_common.events.dispatch import ForecastIssued
from ntem_common.market_time import DAY, day_start


def cues(setting: Setting) -> Iterator[Cue]:
    for day, demand in setting.demand_mw.items():
        series: dict[str, list[float]] = {
            NORTH: [mw * (1 - SOUTHERN_SHARE) for mw in demand],
            SOUTH: [mw * SOUTHERN_SHARE for mw in demand],
        }
        for plant in FLEET:
            if plant.technology is SOLAR:
                series[plant.unit] = [plant.base_mw * share for share in setting.sunshine(day)]
        for name, mw in series.items():
            forecast = ForecastIssued(day=day, series=name, mw=tuple(map(exact, mw)))
            send = Send(dispatch.SERVICE, dispatch.issue_forecast, forecast, CONTROLLER)
            yield Cue(day_start(day) - 6 * DAY, send)
