"""Each generator's control desk acknowledges its instructions as they come."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import partial

import ntem_dispatch_engine.service as dispatch
from ntem_cli.demo.fleet import FLEET, trading_desk
from ntem_cli.demo.setting import Setting
from ntem_cli.demo.system_control import TRIPS_AT
from ntem_cli.market import Market
from ntem_cli.script import Cue
from ntem_common.events.dispatch import DispatchInstructed, InstructionAcknowledged
from ntem_common.market.time import INTERVALS, at, interval_of, interval_start
from ntem_dispatch_engine.commands.control_room import Acknowledgements, acknowledge_together

OWNERS = {plant.unit: plant.owner for plant in FLEET}


def cues(setting: Setting) -> Iterator[Cue]:
    for day in setting.days:
        trip = [at(day, TRIPS_AT)] if day in setting.days[1:2] else []
        for moment in (*(interval_start(day, each) for each in INTERVALS), *trip):
            yield Cue(moment, partial(acknowledge, day, interval_of(day, moment)))


def acknowledge(day: date, interval: int, market: Market) -> None:
    engine = market.runners[dispatch.SERVICE.name]
    while not engine.tended and engine.step():
        pass
    if (issued := engine.history.latest(DispatchInstructed, day, str(interval))) is None:
        return
    by_owner = defaultdict(list)
    for unit in (each.unit for each in issued.instructions if each.unit in OWNERS):
        by_owner[OWNERS[unit]].append(
            InstructionAcknowledged(day=day, interval=interval, unit=unit, version=issued.version)
        )
    for owner, answers in by_owner.items():
        request = Acknowledgements(acknowledgements=tuple(answers))
        engine.execute(acknowledge_together, request, trading_desk(owner))
