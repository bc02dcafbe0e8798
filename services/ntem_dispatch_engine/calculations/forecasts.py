"""The baseline forecast falls due for any series that System Control has not issued."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from ntem_common.comparison import same
from ntem_common.events import Event
from ntem_common.events.dispatch import ForecastIssued
from ntem_common.events.metering import DayMetered
from ntem_common.market.time import DAY, day_start, days
from ntem_common.runtime import History, Now
from ntem_common.runtime.views import gate_closure, register_on
from ntem_dispatch_engine.rules.forecasts import baselines

HISTORY_DAYS = 21
MAX_MW = Decimal(100_000)


def forecast_baseline(history: History, day: date, now: Now) -> Iterator[Event]:
    """Due once the day can be scheduled, and again with new meter data until it starts."""
    register = register_on(history, day)
    if not register.rules or now.time >= day_start(day):
        return
    if not now.reached(min(gate_closure(history, day), day_start(day) - 2 * DAY)):
        return
    current = history.by_key(ForecastIssued, day)
    replaced = {series for series, each in current.items() if not each.baseline}
    recent = days(day - HISTORY_DAYS * DAY, day - DAY)
    metered = [each for earlier in recent if (each := history.latest(DayMetered, earlier))]
    for series, mw in baselines(register, metered, replaced):
        capped = tuple(min(each, MAX_MW) for each in mw)
        forecast = ForecastIssued(day=day, series=series, mw=capped, baseline=True)
        if not same(current.get(series), forecast):
            yield forecast
