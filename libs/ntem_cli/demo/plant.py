"""Plant that follows its instructions, imperfectly."""

from datetime import date

import ntem_dispatch_engine.service as dispatch
from ntem_cli.demo.fleet import FLEET, SOLAR
from ntem_cli.demo.setting import Setting
from ntem_cli.market import Market
from ntem_common.events.dispatch import Action, DispatchInstructed
from ntem_common.market_time import INTERVALS_PER_DAY

AUXILIARY_LOAD_MW = 0.03
FIRST_INTERVAL_SHARE = 0.8


def output_mw(market: Market, setting: Setting, day: date) -> dict[str, list[float]]:
    """Each unit's average MW by interval. An idle unit draws a little."""
    output = {plant.unit: [-AUXILIARY_LOAD_MW] * INTERVALS_PER_DAY for plant in FLEET}
    spread = {plant.unit: 0.06 if plant.technology is SOLAR else 0.012 for plant in FLEET}
    for each in market.history(dispatch.SERVICE).all(DispatchInstructed, day):
        errors = setting.random("plant", day, each.interval)
        for order in each.instructions:
            if order.mw:
                ramping = FIRST_INTERVAL_SHARE if order.action is Action.START else 1
                error = errors.gauss(1, spread[order.unit])
                output[order.unit][each.interval - 1] = float(order.mw) * ramping * error
    return output
