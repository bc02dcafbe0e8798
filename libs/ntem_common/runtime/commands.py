"""Commands that wait together are decided in turn and written in one append."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from hashlib import sha256
from threading import Lock
from typing import Any

from ntem_common.actors import Actor
from ntem_common.comparison import digest_json
from ntem_common.errors import Fault, Refused, Unavailable
from ntem_common.events import Event, Span, Topic
from ntem_common.events.standing import MarketOpened
from ntem_common.log import Origin, Record
from ntem_common.log.chain import Request, seal
from ntem_common.runtime.follower import Follower
from ntem_common.runtime.history import E, Recorded
from ntem_common.runtime.service import Command, Context
from ntem_common.runtime.store import Answered, request_name
from ntem_common.values import Value

MAX_WAITING = 1000
GROUP_BYTES = 1 << 20


class Answer(list[Recorded[Event]]):
    """A command's events, and what it had to tell its caller."""

    notes: Sequence[str] = ()
    warnings: Sequence[Fault] = ()


Outcome = Answer | Exception


@dataclass(eq=False)
class Ticket:
    """One caller's place in the queue."""

    command: Command[Any]
    request: Value
    actor: Actor
    stamp: Request | None
    trace: str | None
    outcome: Outcome | None = None
    turn: Lock = field(default_factory=Lock)
    """Released when there is an outcome, or when this caller is to serve the queue."""


def stamp_of(command: Command[Any], request: Value, idempotency_key: str | None) -> Request | None:
    if not idempotency_key:
        return None
    content = f"{command.__name__}\n{digest_json(request)}".encode()
    return Request(key=idempotency_key, sha256=sha256(content).hexdigest())


class Queue:
    """The caller at the front serves all who are waiting, then hands over to the next to come."""

    def __init__(self, serve: Callable[[list[Ticket]], None]) -> None:
        self._serve = serve
        self._lock = Lock()
        self._waiting: list[Ticket] = []

    def __len__(self) -> int:
        return len(self._waiting)

    def join(self, ticket: Ticket) -> Answer:
        ticket.turn.acquire()
        with self._lock:
            if len(self._waiting) >= MAX_WAITING:
                raise Unavailable(f"{MAX_WAITING} requests are already waiting; try again")
            self._waiting.append(ticket)
            at_front = len(self._waiting) == 1
        if not at_front:
            ticket.turn.acquire()
        if ticket.outcome is None:
            self._lead()
        if isinstance(ticket.outcome, Exception):
            raise ticket.outcome
        assert ticket.outcome is not None
        return ticket.outcome

    def _lead(self) -> None:
        with self._lock:
            tickets = list(self._waiting)
        failure: Exception = Unavailable("the service stopped before it could answer")
        try:
            self._serve(tickets)
        except Exception as error:
            failure = error
        finally:
            for ticket in tickets:
                if ticket.outcome is None:
                    ticket.outcome = failure
            with self._lock:
                del self._waiting[: len(tickets)]
                woken = tickets[1:] + self._waiting[:1]
            for ticket in woken:
                ticket.turn.release()


class Group:
    """Commands decided one after another, each seeing the events of those before it.

    No outcome may be given out until `records` are durable: even a refusal may rest on them.
    """

    def __init__(
        self, follower: Follower, clock: Callable[[], datetime], tickets: list[Ticket]
    ) -> None:
        self.records: list[Record] = []
        self.outcomes: dict[Ticket, Outcome] = {}
        """For as many of the tickets, from the first, as fit in one append."""
        self._follower, self._clock = follower, clock
        self._base = self._history = follower.history
        self._now = clock()
        self._pending: list[Recorded[Any]] = []
        self._names = {t: request_name(t.actor, t.stamp.key) for t in tickets if t.stamp}
        self._answers = follower.store.answered(list(self._names.values()))
        self._size = 0
        self._moves_time = False
        for ticket in tickets:
            if not self._admit(ticket):
                break

    def select(
        self, kind: type[E], span: Span, key: str | None, through: int
    ) -> Sequence[Recorded[E]]:
        """The stored events and then the group's own, as a source of history."""
        found = self._base.source.select(kind, span, key, through)
        if kind.topic != self.records[0].topic:
            return found
        pending = (each for each in self._pending if type(each.event) is kind)
        return [*found, *(each for each in pending if each.matches(span, key))]

    def _admit(self, ticket: Ticket) -> bool:
        """Decide a command. False if it must wait for the next group, and be decided there."""
        if self._moves_time or self._size >= GROUP_BYTES:
            return False
        try:
            outcome: Outcome | None = self._earlier_answer(ticket)
            if outcome is None:
                outcome = self._decide(ticket)
        except Unavailable:
            raise
        except Exception as error:
            outcome = error
        if outcome is not None:
            self.outcomes[ticket] = outcome
        return outcome is not None

    def _earlier_answer(self, ticket: Ticket) -> Answer | None:
        if ticket.stamp is None:
            return None
        earlier = self._answers.get(self._names[ticket])
        if earlier and earlier.sha256 != ticket.stamp.sha256:
            raise Refused(Fault("Idempotency-Key", "was already used for a different request"))
        return Answer(earlier.events) if earlier else None

    def _decide(self, ticket: Ticket) -> Answer | None:
        self._now = max(self._now, self._clock())
        context = Context(self._history, self._now, ticket.actor)
        events = list(ticket.command(context, ticket.request))
        if events and self.records and events[0].topic != self.records[0].topic:
            return None
        recorded = Answer(self._add(events, ticket) if events else ())
        recorded.notes, recorded.warnings = context.notes, context.warnings
        if ticket.stamp:
            self._answers[self._names[ticket]] = Answered(ticket.stamp.sha256, recorded)
        return recorded

    def _add(self, events: list[Event], ticket: Ticket) -> list[Recorded[Event]]:
        state = self._follower.checkpoint
        self._follower.service.must_declare(events)
        origin = Origin(
            recorded_at=self._now if state.market else _opening_time(events) or self._now,
            actor=ticket.actor,
            seen=dict(self._history.seen),
            request=ticket.stamp,
            trace=ticket.trace,
        )
        after = self.records[-1].end if self.records else state.positions[events[0].topic]
        record = seal(events, after, origin)
        recorded = list(map(Recorded.of, record.entries, events))
        self.records.append(record)
        self._pending += recorded
        self._size += record.size
        self._moves_time = any(e.topic is Topic.CLOCK or type(e) is MarketOpened for e in events)
        seen = {**self._history.seen, record.topic.value: record.end.seq}
        self._history = replace(self._base, source=self, seen=seen)
        return recorded


def _opening_time(events: Sequence[Event]) -> datetime | None:
    """A simulated market's first record is stamped by the clock that it starts."""
    return next((each.simulated_from for each in events if isinstance(each, MarketOpened)), None)
