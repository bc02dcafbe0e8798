"""What happens to a live market in one run: clock leaps, outages and contradictory limits."""

from dataclasses import replace
from datetime import timedelta
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import ntem_dispatch_engine.service as dispatch
import ntem_offer_intake.service as offers
import ntem_standing_data.service as standing
from ntem_cli import system
from ntem_cli.folder import dispatch as dispatch_files
from ntem_cli.folder import offers as offer_files
from ntem_cli.folder import standing as standing_files
from ntem_cli.folder.files import Folder
from ntem_cli.script import Send
from ntem_common.events import Span
from ntem_common.events.clock import ClockConfirmed
from ntem_common.events.dispatch import InstructionOverridden
from ntem_common.market.calendar import Calendar
from ntem_common.market.costs import Costs
from ntem_common.market.time import DAY, INTERVAL, INTERVALS, day_end, day_start, days, trading_day
from ntem_dispatch_engine.commands.control_room import override
from ntem_offer_intake.commands.cost_submissions import submit_costs
from ntem_offer_intake.rules.cost_submissions import CostSubmission
from ntem_standing_data.commands.clock import confirm
from tests.dispatch_engine.odd import Oddities
from tests.dispatch_engine.scheduled import SERVICES, SETTINGS, write_folder
from tests.simulation import invariants
from tests.support import MONDAY, ROOT, TUESDAY

SECOND, HOUR = timedelta(seconds=1), timedelta(hours=1)
SPAN = Span(MONDAY, MONDAY + 3 * DAY)
MERIT_ORDER = ROOT / "tests" / "scenarios" / "intem-2020"
OUTAGES = (HOUR, 5 * HOUR, DAY, 3 * DAY, 9 * DAY)
LEAPS = (2 * HOUR, -2 * HOUR, 6 * DAY, -6 * DAY, 400 * DAY)
WILD_LEAPS = (30 * DAY, 400 * DAY, -30 * DAY, -55 * 365 * DAY)
"""Those that cannot pass for an outage, even to a service that did not see them happen."""


@cache
def set_up(central):
    """The commands that open a small live market, with defaults and forecasts for all its days."""
    settings = "commitment_steps = 1\n" + SETTINGS.replace(str(TUESDAY), str(SPAN.last))
    rows = (f"{day},{interval},darwin,55\n" for day in days(*SPAN) for interval in INTERVALS)
    files = {"settings": settings, "forecast": "trading_day,interval,series,mw\n" + "".join(rows)}
    if not central:
        files["settings"] = settings.replace("ntem-transitional", "intem-2020")
        files["units"] = (MERIT_ORDER / "units.csv").read_text()
        files["participants"] = (MERIT_ORDER / "participants.csv").read_text()
    with TemporaryDirectory() as path:
        folder = write_folder(Path(path), **files)
        offered = offer_files.cues(folder if central else Folder.open(MERIT_ORDER))
        cues = [*standing_files.cues(folder), *offered, *dispatch_files.cues(folder)]
    return [_made_live(cue.act) for cue in cues if isinstance(cue.act, Send)]


def _made_live(send):
    live = {"simulated_from": None, "received_at": None, "default": True}
    update = {name: live[name] for name in live.keys() & type(send.request).model_fields}
    return replace(send, request=send.request.model_copy(update=update))


class LiveStory:
    """The market follows the machine's clocks, through the real timekeeper."""

    span = SPAN
    invariants = (*invariants.OF_TIME, *invariants.OF_THE_LOG)

    def __init__(self, random):
        self._random, self._central = random, random.random() < 0.7
        others = [each for each in system.services() if each not in SERVICES]
        self.services = (*SERVICES, random.choice(others))
        self.rests = []
        """The times at which every service knew the time, and had finished its work."""

    def tell(self, world):
        random, machine, self._world = self._random, world.machine, world
        gate = Calendar(frozenset()).gate_closure(MONDAY)
        machine.true = gate - SECOND
        for send in set_up(self._central):
            send(world)
        self._odd = Oddities(world, random.random())
        if self._central:
            self._race_the_gate()
        self._outage(day_start(TUESDAY) - random.randint(1, 8) * INTERVAL - machine.true)
        episodes = [self._leap, self._wild_leap, self._outage, self._contradiction, self._odd_calls]
        for _ in range(random.randint(2, 4)):
            random.choice(episodes)()
            self._tick()
        self._rest()

    def _tick(self):
        """Up to an interval passes, with the faults on."""
        world = self._world
        world.machine.true += self._random.choice([INTERVAL, INTERVAL, INTERVAL / 3, SECOND])
        world.dice.calm = False
        world.step_all()

    def _rest(self):
        """The operator answers an alarm by confirming the time, if the wall clock has it right."""
        world = self._world
        if any(each.alarm for each in world.readings()) and not world.machine.off:
            world.dice.tally["confirmed time"] += 1
            execute = partial(world.execute, standing.SERVICE)
            confirm(execute, ClockConfirmed(time=world.now()), world.machine.wall())
            world.settle_down()
        self.rests.append(world.now())

    def _outage(self, length=None):
        """Every process is killed; or, as in a machine that sleeps, stands still."""
        world = self._world
        world.dice.tally["outage"] += 1
        if self._random.random() < 0.8:
            world.kill_all()
        world.machine.true += length or self._random.choice(OUTAGES)
        world.dice.calm = False
        world.step_all()
        self._rest()

    def _leap(self):
        """The services see it happen, and may then crash. It lasts for up to three hours."""
        world, random = self._world, self._random
        world.dice.tally["clock leap"] += 1
        self._rest()
        world.machine.off = random.choice(LEAPS)
        for _ in range(random.randint(1, 6)):
            self._rest()
            if random.random() < 0.3:
                world.kill_all()
            self._tick()
        self._odd_calls(1)
        self._rest()
        world.machine.off = timedelta()
        world.dice.calm = False
        world.step_all()
        self._rest()

    def _wild_leap(self):
        """It may come while the services are down. Those that start during it wait."""
        world = self._world
        world.dice.tally["clock leap"] += 1
        if self._random.random() < 0.5:
            world.kill_all()
        world.machine.off = self._random.choice(WILD_LEAPS)
        self._tick()
        self._tick()
        world.machine.off = timedelta()
        self._rest()

    def _race_the_gate(self):
        """A write times out just before the gate, and its repeat comes just after."""
        submission = self._submission(MONDAY, cause=None)
        key = self._world.time_out(offers.SERVICE, submit_costs, submission)
        self._world.machine.true += 2 * SECOND
        self._world.execute(offers.SERVICE, submit_costs, submission, insist=False, key=key)

    def _contradiction(self):
        """A short maximum run today, a slow ramp tomorrow, and an override until the day ends."""
        world, today = self._world, trading_day(self._world.now())
        if not (self._central and SPAN.covers(today + DAY)):
            return self._odd_calls()
        world.dice.tally["contradiction"] += 1
        for submission in (
            self._submission(today, max_run_minutes=60),
            self._submission(today + DAY, ramp_down_mw_per_minute="0.5"),
        ):
            world.execute(offers.SERVICE, submit_costs, submission)
        held = {"start": day_end(today) - 2 * HOUR, "end": day_end(today), "explanation": "Test"}
        order = InstructionOverridden(unit="PEAK", mw=40, reason="test", **held)
        world.execute(dispatch.SERVICE, override, order)
        return self._rest()

    def _odd_calls(self, count=3):
        odd, random = self._odd, self._random
        kinds = [odd.rebuilt, *odd.by_system_control, *[odd.costs] * 3 * self._central]
        for _ in range(count):
            call = random.choice(kinds)(random.choice(sorted(odd.units)))
            self._world.dice.tally["odd call"] += bool(self._world.execute(*call, insist=False))

    def _submission(self, day, cause="Plant", **terms):
        costs = Costs(bands=[{"mw": 5, "cost": 150}, {"mw": 55, "cost": 150}], **terms)
        return CostSubmission(unit="PEAK", trading_day=day, costs=costs, cause=cause)
