"""What happens to the market in one run: a scenario folder, with late and corrected inputs."""

from datetime import timedelta
from decimal import Decimal
from functools import cache, partial

import ntem_dispatch_engine.service as dispatch
import ntem_metering.service as metering
import ntem_offer_intake.service as offers
import ntem_standing_data.service as standing
from ntem_cli import system
from ntem_cli.folder import read_folder
from ntem_cli.folder.settlement import request_statements
from ntem_cli.script import Cue, Send, in_order
from ntem_common.changes import Changes
from ntem_common.events.dispatch import DispatchLogged
from ntem_common.events.standing import ClockAdvanced, ParameterSet
from ntem_common.market.calendar import Calendar
from ntem_common.market.costs import Band, Costs
from ntem_common.market.time import DAY, day_end, day_start, days
from ntem_dispatch_engine.commands.control_room import log_dispatch
from ntem_metering import commands
from ntem_offer_intake.commands.cost_submissions import submit_costs
from ntem_offer_intake.rules.cost_submissions import CostSubmission
from ntem_standing_data.commands.folders import FolderRegister
from ntem_standing_data.commands.register import advance_clock, record
from tests.simulation import invariants
from tests.support import SCENARIOS, TWO_DAYS

FOLDERS = [expected.parent for expected in SCENARIOS]
SCHEDULED_SHARE = 0.05
"""Of the runs, those in which the engine schedules a folder that System Control had dispatched."""
LAST_REVISION = timedelta(weeks=40)

read_once = cache(read_folder)


class Story:
    services = tuple(system.services())
    invariants = (*invariants.OF_THE_LOG, *invariants.OF_MONEY)

    def __init__(self, random):
        self.scheduled = random.random() < SCHEDULED_SHARE
        self.folder = TWO_DAYS if self.scheduled else random.choice(FOLDERS)
        self.span, self._cues = read_once(self.folder)
        self._random = random
        self._days = list(days(*self.span))
        self._register = self._requests(FolderRegister)[0].changes
        if self.scheduled:
            by_hand = self._requests(DispatchLogged)
            self._cues = [c for c in self._cues if getattr(c.act, "request", None) not in by_hand]
            on = ParameterSet(name="scheduling", value=True, first_day=self.span.first)
            self._cues.append(Cue(None, Send(standing.SERVICE, record, Changes(parameters=(on,)))))

    def tell(self, world):
        ends, random = day_end(self.span.last), self._random
        makers = [self._racing_offer, self._amendment, *3 * [self._meter_file]]
        makers += [self._loss_factor, self._transfer, self._constraint]
        surprises = [random.choice(makers)() for _ in range(random.randrange(3, 9))]
        clock = None
        for cue in in_order([*self._cues, *surprises, Cue(ends + LAST_REVISION, lambda _: None)]):
            if cue.at and cue.at != clock:
                clock = cue.at
                world.execute(standing.SERVICE, advance_clock, ClockAdvanced(to=clock))
                if random.random() < 0.5:
                    world.step_all()
            cue.perform(world)
        # The last revision may have beaten a correction; only the operator can then ask for more.
        request_statements(self._days, world)
        world.drain()

    def _requests(self, kind):
        requests = (getattr(cue.act, "request", None) for cue in self._cues)
        return [request for request in requests if isinstance(request, kind)]

    def _late(self):
        """From just after the last day to beyond the first revision."""
        return day_end(self.span.last) + self._random.choice([0, 1, 10, 40, 100, 200]) * DAY

    def _racing_offer(self):
        day = self._random.choice(self._days)
        gate = Calendar(frozenset()).gate_closure(day)
        return self._offer(gate + timedelta(seconds=self._random.randint(-1, 1)), day, None)

    def _amendment(self):
        day = self._random.choice(self._days)
        return self._offer(day_start(day) + self._random.random() * DAY, day, "fuel supply")

    def _offer(self, at, day, cause):
        """Stamped by offer-intake's own view of the clock, and perhaps refused as late."""
        unit = self._random.choice(self._register.units)
        band = Band(mw=unit.base_max_mw, cost=self._random.randint(40, 200))
        request = CostSubmission(
            unit=unit.unit, trading_day=day, cause=cause, costs=Costs(start_cost=500, bands=(band,))
        )
        return Cue(at, lambda w: w.execute(offers.SERVICE, submit_costs, request, insist=False))

    def _meter_file(self):
        """Its update time may be older than that of a correction that has already arrived."""
        random = self._random
        point = random.choice(self._register.connection_points)
        day = random.choice(self._days) + random.randrange(2) * DAY
        values = ",".join(f"{random.uniform(0, 4000):.3f}" for _ in range(48))
        suffix, updated = "B1" if point.unit else "E1", day + random.randint(3, 9) * DAY
        text = (
            f"100,NEM12,{updated:%Y%m%d}0600,MDP,MO\n"
            f"200,{point.nmi},E1B1,{suffix},{suffix},N1,M1,kWh,30,\n"
            f"300,{day:%Y%m%d},{values},A,,,{updated:%Y%m%d}050000,\n900\n"
        )

        def upload(world):
            commands.upload(partial(world.execute, metering.SERVICE), "late.csv", text.encode())

        return Cue(self._late(), upload)

    def _loss_factor(self):
        point = self._random.choice(self._register.connection_points)
        return self._change(point, mlf=Decimal(self._random.randint(9500, 10300)).scaleb(-4))

    def _transfer(self):
        loads = [each for each in self._register.connection_points if not each.unit]
        retailers = [each for each in self._register.participants if each.role == "retailer"]
        return self._change(
            self._random.choice(loads),
            participant=self._random.choice(retailers).participant,
            first_day=self._random.choice(self._days),
            last_day=None,
        )

    def _change(self, point, **update):
        changes = Changes(connection_points=(point.model_copy(update=update),))
        return Cue(self._late(), Send(standing.SERVICE, record, changes))

    def _constraint(self):
        start = day_start(self._random.choice(self._days)) + self._random.random() * DAY
        entry = DispatchLogged(
            unit=self._random.choice(self._register.units).unit,
            kind="constrained",
            start=start,
            end=start + timedelta(hours=self._random.randint(1, 30)),
            reason="test",
        )
        return Cue(self._late(), Send(dispatch.SERVICE, log_dispatch, entry))
