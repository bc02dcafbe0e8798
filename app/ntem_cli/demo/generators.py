"""Generators lodge their defaults, and the largest submits again daily, as gas prices move."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta

import ntem_offer_intake.service as offers
from ntem_cli.demo import offer_desks
from ntem_cli.demo.fleet import FLEET, GAS, STEAM, DemoUnit, exact, trading_desk
from ntem_cli.demo.setting import Setting
from ntem_cli.script import Cue, Send
from ntem_common.events.standing import Technology
from ntem_common.market.calendar import Calendar, public_holidays
from ntem_common.market.costs import Band, Costs
from ntem_common.market.rule_sets import RULE_SETS
from ntem_offer_intake.commands.cost_submissions import submit_costs
from ntem_offer_intake.rules.cost_submissions import CostSubmission

BAND_1_DISCOUNT = 0.92
SPRINT_PREMIUM = 24


def cues(setting: Setting) -> Iterator[Cue]:
    years = range(setting.span.first.year - 1, setting.span.last.year + 1)
    calendar = Calendar(frozenset(public_holidays(years)))
    gates = {day: calendar.gate_closure(day) for day in setting.days}
    gas_index = {day: setting.random("gas", day).uniform(0.97, 1.05) for day in setting.days}
    if not RULE_SETS[setting.rules].central_commitment:
        yield from offer_desks.cues(setting, gates, gas_index)
        return
    for plant in FLEET:
        yield _submit(setting.starts, plant, None, costs(plant))
    for day, gate in gates.items():
        for plant in FLEET:
            if (plant.owner, plant.technology) == ("ARAFURA", GAS):
                yield _submit(gate - timedelta(hours=2), plant, day, costs(plant, gas_index[day]))


def costs(plant: DemoUnit, gas_index: float = 1) -> Costs:
    cost = plant.cost * gas_index
    bands = [
        Band(mw=exact(plant.min_mw), cost=exact(cost * BAND_1_DISCOUNT)),
        Band(mw=exact(plant.base_mw - plant.min_mw), cost=exact(cost)),
    ]
    if plant.sprint_mw:
        bands.append(Band(mw=exact(plant.sprint_mw), cost=exact(cost + SPRINT_PREMIUM)))
    thermal, steam = plant.min_mw > 0, plant.technology is STEAM
    ramp_mw_per_minute = exact(0.25 if steam else 3) if thermal else None
    return Costs(
        start_cost=exact(plant.start_cost),
        start_minutes=15 if thermal else 0,
        min_run_minutes=(240 if plant.frame else 60) if thermal else 0,
        min_down_minutes=(120 if plant.frame or steam else 30) if thermal else 0,
        bands=tuple(bands),
        ramp_up_mw_per_minute=ramp_mw_per_minute,
        ramp_down_mw_per_minute=ramp_mw_per_minute,
        round_trip_efficiency=exact(0.88) if plant.technology is Technology.BATTERY else None,
    )


def _submit(at: datetime, plant: DemoUnit, day: date | None, submitted: Costs) -> Cue:
    submission = CostSubmission(unit=plant.unit, trading_day=day, costs=submitted)
    return Cue(at, Send(offers.SERVICE, submit_costs, submission, trading_desk(plant.owner)))
