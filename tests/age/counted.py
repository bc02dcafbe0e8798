"""A small market with every service, which notes each call of a calculation."""

from collections import Counter
from dataclasses import replace
from datetime import time
from functools import partial

import ntem_metering.service as metering
from ntem_cli import system
from ntem_cli.folder import dispatch, offers, standing
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Scratch
from ntem_common.market.time import DAY, INTERVALS, at, days
from ntem_common.parameters.amendments import Amendment
from ntem_metering.commands import upload
from tests.dispatch_engine.scheduled import SETTINGS, write_folder
from tests.support import MONDAY

AMENDMENTS = [each.value for each in Amendment if each is not Amendment.DAILY_LOG_LINES]
"""So a line of the dispatch log is lengthened from day to day, as in release 0.1."""
MARKET = f'host_retailer = "RETA"\namendments = {AMENDMENTS}\n' + SETTINGS.replace(
    "last_day = 2025-03-04", "last_day = 2025-04-30"
)
PARTICIPANTS = """participant,name,role,registered_on
GENA,A,generator,2020-01-01
GENB,B,generator,2020-01-01
RETA,R,retailer,2020-01-01
"""
METERS = {"FRAME": ("GENA", 10), "BASE": ("GENA", 50), "PEAK": ("GENB", 0), "SOUTH": ("GENB", 0)}
"""Each unit's owner, and its output in MW."""
POINTS = "nmi,participant,unit,mlf,dlf,from,to\n" + "".join(
    f"{unit:0<10},{owner},{unit},1,1,,\n" for unit, (owner, _) in METERS.items()
)
FORECAST = "trading_day,interval,series,mw\n" + "".join(
    f"{day},{interval},darwin,60\n"
    for day in days(MONDAY, MONDAY + 3 * DAY)
    for interval in INTERVALS
)
"""Until there is meter data for the baseline."""
METERED_AT = time(5)


class Counted(Market):
    """It opens on Monday. FRAME is held on for inertia for ever, and every day is metered."""

    def __init__(self, path, extra=()):
        self.calls = []
        super().__init__(Scratch(), map(self._counting, [*system.services(), *extra]))
        folder = write_folder(
            path,
            settings=MARKET,
            participants=PARTICIPANTS,
            connection_points=POINTS,
            forecast=FORECAST,
        )
        play(self, [cue for files in (standing, offers, dispatch) for cue in files.cues(folder)])
        self.today = MONDAY
        self.until(at(MONDAY, METERED_AT))

    def play_until(self, day):
        """To the same time of the morning, when the calendar day before has been metered."""
        while self.today < day:
            self.until(at(self.today + DAY, METERED_AT))
            file = _meter_file(self.today)
            upload(partial(self.execute, metering.SERVICE), f"{self.today}.csv", file)
            self.drain()
            self.today += DAY

    def calls_on(self, day):
        """By calculation, how often it is called in the 24 hours from that morning."""
        self.play_until(day)
        self.calls.clear()
        self.play_until(day + DAY)
        return Counter(calculation.name for calculation, _ in self.calls)

    def days_reopened(self, act, chosen):
        """The days about which some calculations are asked, because of an act."""
        self.calls.clear()
        act()
        self.drain()
        return {day for calculation, day in self.calls if chosen(calculation)}

    def until(self, moment):
        self.advance_to(moment)
        self.drain()

    def _counting(self, service):
        def counted(calculation):
            def due(history, day, now):
                self.calls.append((calculation, day))
                return calculation.due(history, day, now)

            return replace(calculation, due=due)

        return replace(service, calculations=tuple(map(counted, service.calculations)))


def _meter_file(day):
    lines = [f"100,NEM12,{day + DAY:%Y%m%d}0500,MDP,MO"]
    for unit, (_, mw) in METERS.items():
        lines.append(f"200,{unit:0<10},B1,B1,B1,N1,M1,MWh,30,")
        lines.append(f"300,{day:%Y%m%d},{f'{mw / 2},' * 48}A,,,{day + DAY:%Y%m%d}050000,")
    return "\r\n".join([*lines, "900"]).encode()
