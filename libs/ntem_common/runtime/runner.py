"""Runs one service: writes what its commands decide, and gives its scheduler turns."""

import logging
import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial

from sqlalchemy import Engine

from ntem_common import telemetry
from ntem_common.actors import Actor
from ntem_common.errors import Unavailable
from ntem_common.events import Topic
from ntem_common.log import Conflict, Log, Record
from ntem_common.market.time import DARWIN
from ntem_common.runtime import guard
from ntem_common.runtime.arrivals import Arrivals
from ntem_common.runtime.calculator import Calculator
from ntem_common.runtime.clock import Timekeeper, WatchedClock
from ntem_common.runtime.commands import Answer, Group, Queue, Ticket, stamp_of
from ntem_common.runtime.fences import Fences
from ntem_common.runtime.follower import Follower
from ntem_common.runtime.history import History
from ntem_common.runtime.replacement import Expectation
from ntem_common.runtime.scheduler import Scheduler
from ntem_common.runtime.service import Command, R, Service
from ntem_common.runtime.store import Replaced
from ntem_common.runtime.turns import Turns

MAX_ATTEMPTS = 20

Clock = Callable[[], datetime]

logger = logging.getLogger(__name__)


def wall_clock() -> datetime:
    return datetime.now(DARWIN)


class Runner:
    """The service's only writer. Commands are decided, and events appended, under one lock."""

    def __init__(
        self, service: Service, log: Log, database: Engine, clock: Clock = wall_clock
    ) -> None:
        self.service = service
        self.tended = False
        """Whether a worker keeps it up to date, so that a query need never wait on the log."""
        self._log = log
        self._follower = Follower(service, log, database)
        self._writing = Turns()
        clock = WatchedClock(clock) if clock is wall_clock else clock
        self.clock = Timekeeper(clock, self._follower, self._writing)
        self.wall_clock: Clock = self.clock.wall_time
        self._commands = Queue(self._serve)
        self._fences = Fences(service, log)
        self.arrivals = Arrivals(self._live_time)
        calculator = Calculator(
            self._follower, self._writing, self.now, self.arrivals, self._append
        )
        self._scheduler = Scheduler(self._follower, self._writing, self.clock, calculator)
        self.failures = self._scheduler.failures
        """By calculation and day, what it raised when last tried. It stays on the agenda."""

    @property
    def history(self) -> History:
        """What the service knows: never the part of it that a rebuild has reached so far."""
        store = self._follower.store
        if self._follower.current and (history := self._follower.history).source is store:
            return history
        if self.tended:
            raise Unavailable(f"{self.service.name} is still reading the log; try again")
        with self._writing:
            return self._follower.current_history()

    @property
    def lag_seconds(self) -> float:
        """How long ago it last had everything that the log held."""
        return time.monotonic() - self._follower.level_at

    @property
    def silent_seconds(self) -> float:
        """How long ago its database last answered."""
        return time.monotonic() - self._follower.store.answered_at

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

    def step(self, retry_failures: bool = True, patient: bool = False) -> bool:
        """Catch up, and write what is due. True if anything was read or looked at.

        Work with a deadline comes first, and breaks into any backlog. Under a
        worker, a long decision goes on in the background, and a later step takes note of its end.

        A calculation that has `patience` waits, under a worker, for a lull in its inputs. Without
        one, a `patient` step leaves it until the caller knows that the other services are at rest.

        A calculation that raises holds up no other day or calculation: the first such error
        is raised once the rest have had their turn.
        """
        calculations = self.service.calculations
        step = partial(self._scheduler.step, calculations, retry_failures, self.tended, patient)
        try:
            return step()
        except Replaced:
            return step()

    def close(self) -> None:
        self._scheduler.close()
        self._follower.close()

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
        return [each if each.offset == offset else replace(each, offset=offset) for each in records]
