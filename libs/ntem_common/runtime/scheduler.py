"""The order of a service's calculations: deadlines first, and no failure holds up the rest."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from functools import partial
from traceback import clear_frames

from ntem_common.errors import Corrupt, NewerRelease, Unavailable
from ntem_common.market.time import trading_day
from ntem_common.runtime.calculator import Calculator
from ntem_common.runtime.clock import Timekeeper
from ntem_common.runtime.decisions import CLOSING_SECONDS, Background, Job
from ntem_common.runtime.follower import Follower
from ntem_common.runtime.lulls import Lulls
from ntem_common.runtime.service import Calculation
from ntem_common.runtime.turns import Turns

LOOK_UP_EVERY = timedelta(milliseconds=50)
"""How often a service looks up from a backlog, for work that has a deadline."""


@dataclass
class _Round:
    """One step's work."""

    calculations: Sequence[Calculation]
    retry_failures: bool
    tended: bool
    patient: bool
    looked_at: datetime
    worked: bool = False
    errors: dict[tuple[str, date], Exception] = field(default_factory=dict)


class Scheduler:
    def __init__(
        self, follower: Follower, writing: Turns, clock: Timekeeper, calculator: Calculator
    ) -> None:
        self.failures: dict[tuple[str, date], Exception] = {}
        self._follower, self._writing = follower, writing
        self._clock, self._calculator = clock, calculator
        self._background = Background()
        self._lulls = Lulls()
        self._rechecked = False
        self._today: date | None = None

    def close(self) -> None:
        self._background.wait(CLOSING_SECONDS)

    def step(
        self, calculations: Sequence[Calculation], retry_failures: bool, tended: bool, patient: bool
    ) -> bool:
        with self._writing:
            busy = self._follower.catch_up()
            if self._clock.held:
                return busy
            if not self._rechecked:
                self._calculator.recheck(calculations)
                self._rechecked = True
        work = _Round(calculations, retry_failures, tended, patient, self._clock.wall_time())
        self._collect(work)
        self._meet_deadlines(work)
        for job in self._ready(work, pressing=False):
            if self._attempt(job, work) and self._time_has_passed(work):
                with self._writing:
                    self._follower.catch_up()
                self._meet_deadlines(work)
        if work.worked:
            with self._writing:
                self._follower.commit()
        for error in work.errors.values():
            raise error
        return busy or work.worked

    def _meet_deadlines(self, work: _Round) -> None:
        with self._writing:
            state, now = self._follower.checkpoint, self._now()
            if state.market:
                state.agenda.open(state.market, now, work.calculations)
            if trading_day(now) != self._today:
                self._today = trading_day(now)
                self._follower.store.forget_unused()
        for job in self._ready(work, pressing=True):
            self._attempt(job, work)
        work.looked_at = self._clock.wall_time()

    def _time_has_passed(self, work: _Round) -> bool:
        """Without a worker, a simulated market stands still, so that it always plays the same."""
        if self._follower.checkpoint.simulated_time and not work.tended:
            return False
        return abs(self._clock.wall_time() - work.looked_at) >= LOOK_UP_EVERY

    def _ready(self, work: _Round, pressing: bool) -> Iterator[Job]:
        """The work whose deadline can still be met, or else the rest; upstream first.

        Each calculation's days are found only when its turn comes.
        """
        now = self._now()
        today = trading_day(now)
        for calculation in work.calculations:
            for day in self._follower.checkpoint.agenda.ready(calculation, now):
                if pressing == (calculation.urgent and day >= today):
                    yield calculation, day

    def _attempt(self, job: Job, work: _Round) -> bool:
        """False if it must wait: for its turn to be tried again, an earlier decision or a lull."""
        calculation, day = job
        name = calculation.name, day
        resting = name in work.errors or (name in self.failures and not work.retry_failures)
        if resting or self._background.busy(calculation) or self._awaits_a_lull(job, work):
            return False
        if calculation.check and work.tended:
            self._background.start(job, partial(self._calculator.calculate, *job))
            self._collect(work)
        else:
            self._account_for(job, partial(self._calculator.calculate, *job), work)
        return True

    def _awaits_a_lull(self, job: Job, work: _Round) -> bool:
        if not work.tended or job[0].patience is None:
            return work.patient and job[0].patience is not None
        with self._writing:
            return self._lulls.awaited(*job, self._follower.history, self._clock.wall_time())

    def _collect(self, work: _Round) -> None:
        if not work.tended:
            self._background.wait()
        for job, outcome in self._background.finished():
            self._account_for(job, outcome.result, work)

    def _account_for(self, job: Job, finish: Callable[[], None], work: _Round) -> None:
        calculation, day = job
        name, work.worked = (calculation.name, day), True
        try:
            finish()
        except (Corrupt, NewerRelease, Unavailable):
            raise
        except Exception as error:
            error.add_note(
                f"in the calculation {name[0]} of {self._follower.service.name}, for {day}"
            )
            clear_frames(error.__traceback__)  # It is kept, and would keep all that the day read.
            self.failures[name] = work.errors[name] = error
        else:
            self.failures.pop(name, None)

    def _now(self) -> datetime:
        return self._clock.market_time(self._clock.wall_time())
