"""Runs one service: decides its commands, and writes what falls due."""

from collections.abc import Callable, Sequence
from datetime import date, datetime
from hashlib import sha256
from threading import RLock

from sqlalchemy import Engine

from ntem_common.actors import Actor
from ntem_common.errors import Fault, Refused, Unavailable
from ntem_common.events import Event
from ntem_common.events.standing import MarketOpened
from ntem_common.log import Conflict, Log, Origin
from ntem_common.log.chain import Derivation, Request, seal
from ntem_common.market_time import DARWIN
from ntem_common.runtime.follower import Follower
from ntem_common.runtime.history import History, Recorded
from ntem_common.runtime.service import Calculation, Command, Context, Now, R, Service

MAX_ATTEMPTS = 20

Clock = Callable[[], datetime]


def wall_clock() -> datetime:
    return datetime.now(DARWIN)


class Runner:
    """The service's only writer. Its lock is the queue in which receipts are stamped."""

    def __init__(
        self, service: Service, log: Log, database: Engine, clock: Clock = wall_clock
    ) -> None:
        self.service = service
        self.wall_clock = clock
        self._log = log
        self._follower = Follower(service, log, database)
        self._queue = RLock()

    @property
    def history(self) -> History:
        return self._follower.history

    def now(self) -> datetime:
        """Market time: the log's in a simulated market, else the wall's, never running back."""
        state = self._follower.checkpoint
        if state.simulated_time:
            return state.simulated_time
        now = self.wall_clock()
        return max(now, state.last_written_at or now)

    def next_timer(self) -> datetime | None:
        with self._queue:
            return self._follower.checkpoint.agenda.next_timer()

    def catch_up(self) -> bool:
        with self._queue:
            return self._follower.catch_up()

    def execute(
        self, command: Command[R], request: R, actor: Actor, idempotency_key: str | None = None
    ) -> Sequence[Recorded[Event]]:
        """Decide a command, and return its events once they are durable."""
        stamp = None
        if idempotency_key:
            content = f"{command.__name__}\n{request.model_dump_json()}".encode()
            stamp = Request(key=idempotency_key, sha256=sha256(content).hexdigest())
        with self._queue:
            for _ in range(MAX_ATTEMPTS):
                self.catch_up()
                if stamp and (earlier := self._answered(actor, stamp)):
                    return earlier
                context = Context(self.history, self.now(), actor)
                events = list(command(context, request))
                opened = self._follower.checkpoint.market
                origin = Origin(
                    recorded_at=context.now if opened else _opening_time(events) or context.now,
                    actor=actor,
                    seen=dict(context.history.seen),
                    request=stamp,
                )
                try:
                    return self._append(events, origin)
                except Conflict:
                    continue
        raise Unavailable(f"another copy of {self.service.name} keeps writing first; try again")

    def step(self) -> bool:
        """Catch up, and write what is due. True if anything was read or looked at."""
        with self._queue:
            busy = self.catch_up()
            state = self._follower.checkpoint
            if state.market:
                state.agenda.open(state.market, self.now(), self.service.calculations)
        worked = False
        for calculation in self.service.calculations:
            with self._queue:
                ready = self._follower.checkpoint.agenda.ready(calculation, self.now())
            for day in ready:
                self._calculate(calculation, day)
                worked = True
        if worked:
            with self._queue:
                self._follower.commit()
        return busy or worked

    def close(self) -> None:
        self._follower.close()

    def _answered(self, actor: Actor, stamp: Request) -> Sequence[Recorded[Event]]:
        earlier = self._follower.store.answering(actor, stamp.key)
        if earlier and earlier[0].header.origin.request != stamp:
            raise Refused(Fault("Idempotency-Key", "was already used for a different request"))
        return earlier

    def _calculate(self, calculation: Calculation, day: date) -> None:
        with self._queue:
            history, now = self.history.limited_to(calculation.inputs), Now(self.now())
            if not calculation.check:
                events = list(calculation.due(history, day, now))
                self._conclude(calculation, day, history, now, events)
                return
        events = list(calculation.due(history, day, now))
        with self._queue:
            if not self._overtaken(calculation, day, history):
                self._conclude(calculation, day, history, now, events)

    def _overtaken(self, calculation: Calculation, day: date, history: History) -> bool:
        """Whether an input has arrived since a decision was begun outside the queue."""
        return any(
            type(recorded.event) in calculation.inputs
            and calculation.reach(recorded.event.span).covers(day)
            for topic, seq in self.history.seen.items()
            if seq > (then := history.seen.get(topic, 0))
            for recorded in self._follower.store.between(topic, then + 1, seq)
        )

    def _conclude(
        self, calculation: Calculation, day: date, history: History, now: Now, events: list[Event]
    ) -> None:
        """Append a calculation's events. The day leaves the agenda only once they are durable."""
        derivation = Derivation(
            calculation=calculation.name, version=calculation.version, day=day, now=now.time
        )
        origin = Origin(
            recorded_at=self.now(),
            actor=Actor(name=self.service.name),
            seen=dict(history.seen),
            derivation=derivation,
        )
        try:
            self._append(events, origin)
        except Conflict:
            return
        self._follower.checkpoint.agenda.done(calculation, day, now.wake_at)

    def _append(self, events: list[Event], origin: Origin) -> Sequence[Recorded[Event]]:
        if not events:
            return ()
        if undeclared := {type(event) for event in events} - self.service.outputs:
            raise TypeError(f"{self.service.name} does not declare that it writes {undeclared}")
        record = seal(events, self._follower.checkpoint.positions[events[0].topic], origin)
        self._follower.commit(self._log.append(record))
        return [
            Recorded(event, entry.header.seq, entry.hash, entry.body.partition(b"\n")[0])
            for event, entry in zip(events, record.entries, strict=True)
        ]


def _opening_time(events: Sequence[Event]) -> datetime | None:
    """A simulated market's first record is stamped by the clock that it starts."""
    return next((each.simulated_from for each in events if isinstance(each, MarketOpened)), None)
