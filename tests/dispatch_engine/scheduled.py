"""A small market that the engine schedules, on only the services that it needs."""

from contextlib import closing

import ntem_dispatch_engine.service as dispatch
import ntem_offer_intake.service as offers
import ntem_standing_data.service as standing
from ntem_cli import system
from ntem_cli.folder import dispatch as dispatch_files
from ntem_cli.folder import offers as offer_files
from ntem_cli.folder import standing as standing_files
from ntem_cli.folder.files import Folder
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Scratch
from ntem_common.events import ALWAYS
from ntem_common.events.dispatch import DispatchInstructed, DispatchLogged, PreDispatchPublished
from ntem_common.parameters.amendments import AMENDMENTS
from ntem_common.replay.replayer import Replayer
from tests.support import MONDAY, darwin

SERVICES = (standing.SERVICE, offers.SERVICE, dispatch.SERVICE)
UNITS = """unit,participant,zone,technology,frame,min_stable_mw,base_max_mw
FRAME,GENA,darwin,gas,yes,10,30
BASE,GENA,darwin,gas,no,10,60
PEAK,GENB,darwin,gas,no,5,60
SOUTH,GENB,katherine,gas,no,2,20
"""
SUBMISSIONS = """unit,start_cost,start_minutes,min_run_minutes,min_down_minutes,max_run_minutes,\
ramp_up_mw_per_minute,ramp_down_mw_per_minute,band1_mw,band1_cost,band2_mw,band2_cost
FRAME,2000,15,60,0,,,,10,120,20,120
BASE,1000,15,60,120,,,,10,50,50,60
PEAK,300,15,120,0,,,,5,150,55,150
SOUTH,100,0,0,0,,,,2,200,18,200
"""
SETTINGS = """first_day = 2025-03-03
last_day = 2025-03-04
min_frame_units = 1
spinning_reserve_mw = 10
regulating_reserve_mw = 2
[[rules]]
from = 2025-01-01
set = "ntem-transitional"
"""
FLAT_RESERVE = f"amendments = {sorted(AMENDMENTS - {'largest-unit'})}\n"
AMENDED = f"amendments = {sorted(AMENDMENTS)}\n"


def forecast_rows(**mw_by_series):
    days = ("2025-03-03", "2025-03-04")
    return "".join(
        f"{day},{i},{series},{mw}\n"
        for series, mw in mw_by_series.items()
        for day in days
        for i in range(1, 49)
    )


def write_folder(path, **changed):
    files = {
        "participants": "participant,name,role,registered_on\nGENA,A,generator,2020-01-01\n"
        "GENB,B,generator,2020-01-01\n",
        "units": UNITS,
        "connection_points": "nmi,participant,unit,mlf,dlf,from,to\n",
        "submissions": SUBMISSIONS,
        "forecast": "trading_day,interval,series,mw\n" + forecast_rows(darwin=50, katherine=10),
    }
    (path / "market.toml").write_text(changed.pop("settings", SETTINGS))
    for name, text in (files | changed).items():
        (path / f"{name}.csv").write_text(text, encoding="utf-8")
    return Folder.open(path)


class Scheduled(Market):
    """Demand is 60 MW all day: FRAME is held at 10 for inertia, and BASE gives the other 50.

    That is with a flat reserve, which it has unless its settings name its amendments.
    """

    def __init__(self, path, storage=None, settings=SETTINGS, settles=False, **changed):
        super().__init__(storage or Scratch(), system.services() if settles else SERVICES)
        settings = settings if "amendments" in settings else FLAT_RESERVE + settings
        folder = write_folder(path, settings=settings, **changed)
        readers = (standing_files.cues, offer_files.cues, dispatch_files.cues)
        play(self, [cue for reader in readers for cue in reader(folder)])

    def until(self, moment):
        self.advance_to(darwin(moment if len(moment) > 5 else f"{MONDAY} {moment}"))
        self.drain()

    def send(self, command, request):
        self.execute(dispatch.SERVICE, command, request)
        self.drain()

    def plan(self, day=MONDAY):
        return self.history(dispatch.SERVICE).latest(PreDispatchPublished, day)

    def dispatched(self, interval, day=MONDAY):
        return self.history(dispatch.SERVICE).latest(DispatchInstructed, day, str(interval))

    def orders(self, interval, day=MONDAY):
        return {each.unit: each for each in self.dispatched(interval, day).instructions}

    def mw(self, interval, day=MONDAY):
        return {name: each.mw for name, each in self.orders(interval, day).items() if each.mw}

    def equation(self, interval, name):
        found = (e for e in self.dispatched(interval).system.equations if e.name == name)
        return next(found, None)

    def logged(self, day=MONDAY):
        lines = self.history(dispatch.SERVICE).by_key(DispatchLogged, day).values()
        return [
            " ".join([e.unit, e.kind, e.reason, *(f"{at:%H:%M}" for at in (e.start, e.end) if at)])
            for e in lines
            if not e.withdrawn
        ]

    def assert_replays(self):
        with closing(
            Replayer([dispatch.SERVICE, offers.SERVICE], self.log, Scratch().database(""))
        ) as replayer:
            records = list(replayer.replay(ALWAYS))
        assert any(isinstance(each.published[0], DispatchInstructed) for each in records)
        assert [fault for each in records for fault in each.differences] == []
