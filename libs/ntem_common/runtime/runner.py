"""Runs one service: decides its commands, and writes what falls due."""

import logging
import time
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from functools import partial

from sqlalchemy import Engine

from ntem_common import telemetry
from ntem_common.actors import Actor
from ntem_common.errors import Corrupt, NewerRelease, Unavailable
from ntem_common.events import Event, Topic
from ntem_common.log import Conflict, Log, Origin, Record
from ntem_common.log.chain import Derivation, seal
from ntem_common.market.time import DARWIN, trading_day
from ntem_common.runtime import guard
from ntem_common.runtime.arrivals import Arrivals
from ntem_common.runtime.clock import Timekeeper, WatchedClock
from ntem_common.runtime.commands import Answer, Group, Queue, Ticket, stamp_of
from ntem_common.runtime.decisions import CLOSING_SECONDS, Background, Job, Overtaking
from ntem_common.runtime.fences import Fences
from ntem_common.runtime.follower import Follower
from ntem_common.runtime.history import History, Recorded
from ntem_common.runtime.replacement import Expectation
from ntem_common.runtime.restatements import restatements_behind
from ntem_common.runtime.service import Calculation, Command, Now, R, Service
from ntem_common.runtime.store import Replaced
from ntem_common.runtime.turns import Turns

MAX_ATTEMPTS = 20
LOOK_UP_EVERY = timedelta(milliseconds=50)
"""How often a service looks up from a backlog, for work that has a deadline."""

Clock = Callable[[], datetime]

logger = logging.getLogger(__name__)


def wall_clock() -> datetime:
    return datetime.now(DARWIN)


@dataclass
class _Result:
    """One call of a calculation, and what the guard made of it."""

    calculation: Calculation
    day: date
    history: History
    now: Now
    events: list[Event]
    mismatch: guard.Mismatch | None = None
    restatements: tuple[int, ...] = ()


@dataclass
class _Round:
    """One step's work."""

    retry_failures: bool
    looked_at: datetime
    worked: bool = False
    errors: dict[tuple[str, date], Exception] = field(default_factory=dict)


class Runner:
    """The service's only writer. Commands are decided, and events appended, under one lock."""

    def __init__(
        self, service: Service, log: Log, database: Engine, clock: Clock = wall_clock
    ) -> None:
        self.service = service
        self.failures: dict[tuple[str, date], Exception] = {}
        """By calculation and day, what it raised when last tried. It stays on the agenda."""
        self.tended = False
        """Whether a worker keeps it up to date, so that a query need never wait on the log."""
        self._log = log
        self._follower = Follower(service, log, database)
        self._writing = Turns()
        clock = WatchedClock(clock) if clock is wall_clock else clock
        self.clock = Timekeeper(clock, self._follower, self._writing)
        self.wall_clock: Clock = self.clock.wall_time
        self._commands = Queue(self._serve)
        self._background, self._overtaking = Background(), Overtaking()
        self._fences = Fences(service, log)
        self.arrivals = Arrivals(self._live_time)
        self._rechecked = False
        self._today: date | None = None
        self._last_written: dict[str, int] = {}
        """By calculation, where the last record that this process wrote for it ends."""

    @property
    def history(self) -> History:
        """What the service knows: never the part of it that a rebuild has reached so far."""
        store = self._follower.store
        if self._follower.current and (history := self._follower.history).source is store:
            return history
        if self.tended:
            raise Unavailable(f"{self.service.name} is still reading the log; try again")
        return self._history()

    @property
    def lag_seconds(self) -> float:
        """How long ago it last had everything that the log held."""
        return time.monotonic() - self._follower.level_at

    @property
    def waiting(self) -> int:
        """How many commands are in its queue."""
        return len(self._commands)

    @property
    def held(self) -> Sequence[Topic]:
        return self._follower.held

    @property
    def mismatches(self) -> Sequence[guard.Mismatch]:
        """The records that the guard has found this release not to reproduce."""
        return self._follower.checkpoint.mismatches

    @property
    def current(self) -> bool:
        return self._follower.current

    def now(self) -> datetime:
        return self.clock.market_time(self.wall_clock())

    def next_timer(self) -> datetime | None:
        with self._writing:
            return self._follower.checkpoint.agenda.next_timer()

    def overdue(self) -> int:
        """How many days of its calculations wait to be looked at."""
        agenda, now = self._follower.checkpoint.agenda, self.now()
        return sum(len(agenda.ready(each, now)) for each in self.service.calculations)

    def catch_up(self) -> bool:
        with self._writing:
            return self._follower.catch_up()

    def keep_reading(self) -> None:
        """Catch up, unless the writer is busy. Then it is level if the log holds nothing new."""
        if self._writing.taken:
            self._follower.note_if_level()
        else:
            self.catch_up()

    def confirm_database(self) -> None:
        """An idle service would otherwise learn from its next caller that its database had gone."""
        if self._follower.current:
            self._follower.store.confirm()

    def execute(
        self,
        command: Command[R],
        request: R,
        actor: Actor,
        idempotency_key: str | None = None,
        *,
        received_at: datetime | None = None,
        expected: Expectation | None = None,
        rehearsal: Group | None = None,
    ) -> Answer:
        """Decide a command, and return its events once they are durable.

        `received_at` is a stamp from `arrivals`, if the request came before it could be read.
        """
        self.clock.admit(command)
        with (
            self.arrivals.stamped() as now,
            telemetry.commanding(self.service.name, command) as trace,
        ):
            stamp = stamp_of(command, request, idempotency_key)
            ticket = Ticket(command, request, actor, stamp, trace, received_at or now, expected)
            return rehearsal.rehearse(ticket) if rehearsal else self._commands.join(ticket)

    def rehearsal(self) -> Group:
        """For a dry run: the commands that are executed in it see each other, and write nothing."""
        with self._writing:
            self._follower.catch_up()
            return Group(self._follower, self.now, [])

    def step(self, retry_failures: bool = True) -> bool:
        """Catch up, and write what is due. True if anything was read or looked at.

        Work with a deadline comes first, and breaks into any backlog. Under a
        worker, a long decision goes on in the background, and a later step takes note of its end.

        A calculation that raises holds up no other day or calculation: the first such error
        is raised once the rest have had their turn.
        """
        try:
            return self._step(retry_failures)
        except Replaced:
            return self._step(retry_failures)

    def close(self) -> None:
        self._background.wait(CLOSING_SECONDS)
        self._follower.close()

    def _history(self) -> History:
        with self._writing:
            if not self._follower.current:
                self._follower.catch_up()
            return self._follower.history

    def _live_time(self) -> datetime | None:
        market = self._follower.checkpoint.market
        return self.now() if market and not market.simulated else None

    def _serve(self, tickets: list[Ticket]) -> None:
        with self._writing:
            attempts = 0
            while waiting := [each for each in tickets if each.outcome is None]:
                try:
                    self._write_group(waiting)
                except (Conflict, Replaced):
                    if (attempts := attempts + 1) == MAX_ATTEMPTS:
                        cause = f"{self.service.name} cannot catch up with its own topic"
                        raise Unavailable(f"{cause}; try again") from None

    def _write_group(self, tickets: list[Ticket]) -> None:
        self._follower.catch_up()
        group = Group(self._follower, self.now, tickets)
        for fence in self._fences.needed(group, self._follower.checkpoint.positions, self.now()):
            self._follower.commit(*self._append([fence]))
        self._confirm_level(self.service.own_topics - {each.topic for each in group.records})
        with self._fences.watching(group):
            written = self._append(group.records)
        for ticket, outcome in group.outcomes.items():
            ticket.outcome = outcome
        try:
            if written:
                self._follower.commit(*written)
            for ticket in group.outcomes:
                if ticket.stamp and not ticket.outcome:
                    self._follower.store.note_unchanged(ticket.actor, ticket.stamp)
        except Unavailable as error:
            # The log has the events, so their callers are answered. The database will catch up.
            logger.warning("%s: %s", self.service.name, error)

    def _confirm_level(self, topics: Collection[Topic]) -> None:
        """Any answer, a refusal too, is sound only if the service has read all that it wrote.

        An append proves that for its topic, by extending the chain. For the rest, ask the log.
        """
        positions = self._follower.checkpoint.positions
        if topics and (unread := self._log.ahead({each: positions[each] for each in topics})):
            raise Conflict(unread[0])

    def _append(self, records: Sequence[Record]) -> list[Record]:
        if not records:
            return []
        offset = self._log.append(*records).offset
        telemetry.count_events(self.service.name, records)
        return [replace(record, offset=offset) for record in records]

    def _step(self, retry_failures: bool) -> bool:
        with self._writing:
            busy = self.catch_up()
            if self.clock.held:
                return busy
            if not self._rechecked:
                self._recheck()
        work = _Round(retry_failures, self.wall_clock())
        self._collect(work)
        self._meet_deadlines(work)
        for job in self._ready(pressing=False):
            if self._attempt(job, work) and self._time_has_passed(work):
                self.catch_up()
                self._meet_deadlines(work)
        if work.worked:
            with self._writing:
                self._follower.commit()
        for error in work.errors.values():
            raise error
        return busy or work.worked

    def _meet_deadlines(self, work: _Round) -> None:
        with self._writing:
            state, now = self._follower.checkpoint, self.now()
            if state.market:
                state.agenda.open(state.market, now, self.service.calculations)
            if trading_day(now) != self._today:
                self._today = trading_day(now)
                self._follower.store.forget_unused()
        for job in self._ready(pressing=True):
            self._attempt(job, work)
        work.looked_at = self.wall_clock()

    def _time_has_passed(self, work: _Round) -> bool:
        """Without a worker, a simulated market stands still, so that it always plays the same."""
        if self._follower.checkpoint.simulated_time and not self.tended:
            return False
        return abs(self.wall_clock() - work.looked_at) >= LOOK_UP_EVERY

    def _ready(self, pressing: bool) -> Iterator[Job]:
        """The work whose deadline can still be met, or else the rest; upstream first.

        Each calculation's days are found only when its turn comes.
        """
        now = self.now()
        today = trading_day(now)
        for calculation in self.service.calculations:
            for day in self._follower.checkpoint.agenda.ready(calculation, now):
                if pressing == (calculation.urgent and day >= today):
                    yield calculation, day

    def _recheck(self) -> None:
        """This may be the corrected release. What it reproduces is cleared, and is due again."""
        follower, calculations = self._follower, {c.name: c for c in self.service.calculations}
        state, standing = follower.checkpoint, []
        for old in state.mismatches:
            if calculation := calculations.get(old.calculation):
                (member,) = follower.store.between(old.topic, old.seq, old.seq)
                found = guard.mismatch(calculation, follower.store, follower.history, member.header)
                standing += [found] if found else []
                state.agenda.reopen(calculation, old.day)
        if state.mismatches:
            state.mismatches = tuple(standing)
            follower.commit()
        self._rechecked = True

    def _attempt(self, job: Job, work: _Round) -> bool:
        """False if it must wait: for its turn to be tried again, or for an earlier decision."""
        calculation, day = job
        name = calculation.name, day
        resting = name in work.errors or (name in self.failures and not work.retry_failures)
        if resting or self._background.busy(calculation):
            return False
        if calculation.check and self.tended:
            self._background.start(job, partial(self._calculate, *job))
            self._collect(work)
        else:
            self._account_for(job, partial(self._calculate, *job), work)
        return True

    def _collect(self, work: _Round) -> None:
        if not self.tended:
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
            error.add_note(f"in the calculation {name[0]} of {self.service.name}, for {day}")
            self.failures[name] = work.errors[name] = error
        else:
            self.failures.pop(name, None)

    def _calculate(self, calculation: Calculation, day: date) -> None:
        with telemetry.calculating(self.service.name, calculation.name, day, self._follower.causes):
            with self._writing:
                history, now = self._history(), Now(self.now())
                if calculation.closes_receipts:
                    now = Now(self.arrivals.answered_until(now.time))
                if not calculation.check:
                    self._conclude(self._work_out(calculation, day, history, now))
                    return
            result = self._work_out(calculation, day, history, now)
            with self._writing:
                news = self._news(calculation, day, history)
                if self._overtaking.stands((calculation, day), result.events, news):
                    self._conclude(result)
                    if news:
                        self._follower.checkpoint.agenda.reopen(calculation, day)

    def _work_out(self, calculation: Calculation, day: date, history: History, now: Now) -> _Result:
        events = list(calculation.due(history.limited_to(calculation.inputs), day, now))
        result = _Result(calculation, day, history, now, events)
        last = guard.last_record(calculation, history, day) if events else None
        # Dispatch writes every interval, and would spend half of its time replaying itself.
        if not last or (calculation.urgent and self._wrote(calculation, last.record)):
            return result
        result.mismatch = guard.mismatch(calculation, self._follower.store, history, last)
        if not (result.mismatch or calculation.urgent or calculation.check):
            result.restatements = restatements_behind(calculation, history, day, now.time, last)
        return result

    def _wrote(self, calculation: Calculation, record: tuple[int, int]) -> bool:
        return self._last_written.get(calculation.name) == record[1]

    def _news(self, calculation: Calculation, day: date, history: History) -> list[Recorded[Event]]:
        """The inputs that have arrived since a decision was begun outside the lock."""
        return [
            recorded
            for topic, seq in self._history().seen.items()
            if seq > (then := history.seen.get(topic, 0))
            for recorded in self._follower.store.between(topic, then + 1, seq)
            if type(recorded.event) in calculation.inputs
            and calculation.reach(recorded.event.span).covers(day)
        ]

    def _conclude(self, result: _Result) -> None:
        """Append a calculation's events. The day leaves the agenda only once they are durable."""
        calculation, day, events, now = result.calculation, result.day, result.events, result.now
        if result.mismatch:
            self._report(result.mismatch)
        if events and not (result.mismatch and result.mismatch.held):
            self.service.must_declare(events)
            derivation = Derivation(
                calculation=calculation.name, version=calculation.version, day=day, now=now.time
            )
            origin = Origin(
                recorded_at=max(now.time, self.now()),
                actor=Actor(name=self.service.name),
                seen=dict(result.history.seen),
                derivation=derivation,
                restatements=result.restatements or None,
                trace=telemetry.traceparent(),
            )
            record = seal(events, self._follower.checkpoint.positions[events[0].topic], origin)
            try:
                self._follower.commit(*self._append([record]))
            except Conflict:
                self._follower.catch_up()
                return
            self._last_written[calculation.name] = record.end.seq
            self._follower.causes.forget(calculation.name, day)
        self._follower.checkpoint.agenda.done(calculation, day, now.wake_at)

    def _report(self, found: guard.Mismatch) -> None:
        state, period = self._follower.checkpoint, (found.calculation, found.day)
        if found not in state.mismatches:
            logger.error("%s: %s", self.service.name, found)
            others = (each for each in state.mismatches if (each.calculation, each.day) != period)
            state.mismatches = (*others, found)
