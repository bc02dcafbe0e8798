"""Forecasts and System Control's log, from `forecast.csv` and `dispatch_log.csv`."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal

import ntem_dispatch_engine.service as dispatch
from ntem_cli.folder.files import Folder
from ntem_cli.script import Cue, Send
from ntem_common.errors import Fault, Refused, located
from ntem_common.events.dispatch import DispatchLogged, ForecastIssued
from ntem_common.market_time import INTERVALS
from ntem_common.tables import Column, columns_of

FORECAST_COLUMNS = [
    Column("trading_day", date, required=True),
    Column("interval", int, required=True),
    Column("series", required=True),
    Column("mw", Decimal, required=True),
]


def cues(folder: Folder) -> Iterator[Cue]:
    yield from _forecasts(folder)
    for row in folder.table("dispatch_log.csv", columns_of(DispatchLogged)):
        entry = row.to(DispatchLogged)
        yield Cue(None, Send(dispatch.SERVICE, dispatch.log_dispatch, entry), row.place)


def _forecasts(folder: Folder) -> Iterator[Cue]:
    by_series: dict[tuple[date, str], dict[int, Decimal]] = defaultdict(dict)
    scheduled = folder.find("dispatch_log.csv") is None
    for row in folder.table("forecast.csv", FORECAST_COLUMNS, required=scheduled):
        series = by_series[row.values["trading_day"], row.values["series"]]
        if (interval := row.values["interval"]) not in INTERVALS or interval in series:
            raise Refused(Fault(row.place, f"interval {interval} is repeated, or not 1 to 48"))
        series[interval] = row.values["mw"]
    for (day, name), series in by_series.items():
        with located(place := f"forecast.csv, {name} on {day}"):
            if missing := set(INTERVALS) - series.keys():
                raise Refused(Fault("", f"has no interval {min(missing)}"))
            forecast = ForecastIssued(day=day, series=name, mw=tuple(map(series.get, INTERVALS)))
        yield Cue(None, Send(dispatch.SERVICE, dispatch.issue_forecast, forecast), place)
