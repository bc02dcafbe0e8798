"""Plant that follows its instructions, and falls a little short of them."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

import ntem_dispatch_engine.service as dispatch
from ntem_cli.demo.fleet import FLEET, SOLAR
from ntem_cli.demo.setting import Setting
from ntem_cli.market import Market
from ntem_common.events.dispatch import Action, DispatchInstructed, UnitTripped
from ntem_common.market.instructions import average_mw
from ntem_common.market.time import INTERVAL, INTERVALS_PER_DAY, interval_start

AUXILIARY_LOAD_MW = 0.03
FIRST_INTERVAL_SHARE = 0.8


def output_mw(market: Market, setting: Setting, day: date) -> dict[str, list[float]]:
    """Each unit's average MW by interval. An idle unit draws a little."""
    history = market.history(dispatch.SERVICE)
    trips = history.by_key(UnitTripped, day).values()
    output = {plant.unit: [-AUXILIARY_LOAD_MW] * INTERVALS_PER_DAY for plant in FLEET}
    spread = {plant.unit: 0.06 if plant.technology is SOLAR else 0.012 for plant in FLEET}
    told_mw = average_mw(history.all(DispatchInstructed, day))
    for each in history.by_key(DispatchInstructed, day).values():
        errors = setting.random("plant", day, each.interval)
        start = interval_start(day, each.interval)
        for order in each.instructions:
            if told := told_mw[day, each.interval][order.unit]:
                ramping = FIRST_INTERVAL_SHARE if order.action is Action.START else 1
                mw = float(told) * ramping * (1 - abs(errors.gauss(0, spread[order.unit])))
                own_trips = (trip for trip in trips if trip.unit == order.unit)
                unheeded = () if each.stands_from else own_trips
                output[order.unit][each.interval - 1] = _despite(unheeded, start, mw)
    return output


def _despite(trips: Iterable[UnitTripped], start: datetime, mw: float) -> float:
    """An interval's average, if the unit gives only what is left of it once it has tripped."""
    for trip in trips:
        if trip.overlaps(start):
            sound = max(trip.start - start, timedelta(0)) / INTERVAL
            mw = mw * sound + min(mw, float(trip.available_mw)) * (1 - sound)
    return mw
