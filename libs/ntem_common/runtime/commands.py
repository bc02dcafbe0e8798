"""Commands that wait together are decided in turn and written in one append."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from hashlib import sha256
from threading import Lock
from typing import Any

from ntem_common.actors import Actor, Caller
from ntem_common.comparison import digest_json
from ntem_common.errors import Fault, Forbidden, NotFound, Refused, Unavailable
from ntem_common.events import Event, Topic
from ntem_common.events.approvals import approved_request
from ntem_common.events.standing import MarketOpened
from ntem_common.log import Origin, Record
from ntem_common.log.chain import Request, seal
from ntem_common.runtime.follower import Follower
from ntem_common.runtime.four_eyes import screened
from ntem_common.runtime.history import Recorded
from ntem_common.runtime.pending import Pending
from ntem_common.runtime.replacement import Expectation
from ntem_common.runtime.service import Command, Context
from ntem_common.runtime.store import Answered, request_name
from ntem_common.values import Value

MAX_WAITING = 1000
"""The most commands that may wait to be written, for each service."""
GROUP_BYTES = 1 << 20


class Answer(list[Recorded[Event]]):
    """A command's events, with the context that it was decided in and has left its notes on."""

    def __init__(self, events: Iterable[Recorded[Event]], context: Context) -> None:
        super().__init__(events)
        self.context, self.notes, self.warnings = context, context.notes, context.warnings


Outcome = Answer | Exception


@dataclass(eq=False)
class Ticket:
    """One caller's place in the queue."""

    command: Command[Any]
    request: Value
    actor: Actor
    stamp: Request | None
    trace: str | None
    received_at: datetime | None = None
    expected: Expectation | None = None
    outcome: Outcome | None = None
    turn: Lock = field(default_factory=Lock)
    """Released when there is an outcome, or when this caller is to serve the queue."""

    @cached_property
    def name(self) -> str | None:
        return request_name(self.actor, self.stamp.key) if self.stamp else None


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
        self._base = self.history = follower.history
        self._positions = dict(follower.checkpoint.positions)
        self._now = clock()
        self._pending = Pending(self._base)
        self._answers = follower.store.answered([t.name for t in tickets if t.name])
        self._size = 0
        self._moves_time = False
        for ticket in tickets:
            if not self._admit(ticket):
                break

    def rehearse(self, ticket: Ticket) -> Answer:
        """Decide one more command, of any topic, in a group that is never to be written."""
        self._answers |= self._follower.store.answered([ticket.name] if ticket.name else [])
        answer = self._earlier_answer(ticket)
        return self._answer(ticket, *self._decide(ticket)) if answer is None else answer

    def _admit(self, ticket: Ticket) -> bool:
        """Decide a command. False if it must wait for the next group, and be decided there."""
        if self._moves_time or self._size >= GROUP_BYTES:
            return False
        try:
            if (answer := self._earlier_answer(ticket)) is None:
                context, events = self._decide(ticket)
                if events and self.records and events[0].topic != self.records[0].topic:
                    return False
                answer = self._answer(ticket, context, events)
            self.outcomes[ticket] = answer
        except Unavailable:
            raise
        except Exception as error:
            self.outcomes[ticket] = error
        return True

    def _earlier_answer(self, ticket: Ticket) -> Answer | None:
        """Its notes are not in the log, so the command is asked again what it said at the time."""
        if ticket.stamp is None or (earlier := self._answers.get(ticket.name or "")) is None:
            return None
        if earlier.sha256 != ticket.stamp.sha256:
            raise Refused(Fault("Idempotency-Key", "was already used for a different request"))
        context = Context(self.history, self._now, ticket.actor)
        if earlier.events:
            origin = earlier.events[0].header.origin
            context = Context(self.history.as_of(origin.seen), origin.recorded_at, ticket.actor)
        with suppress(Refused, Forbidden, NotFound):
            if len(list(ticket.command(context, ticket.request))) == len(earlier.events):
                return Answer(earlier.events, context)
        return Answer(earlier.events, replace(context, notes=[], warnings=[]))

    def _decide(self, ticket: Ticket) -> tuple[Context, list[Event]]:
        self._now = max(self._now, self._clock())
        context = Context(self.history, ticket.received_at or self._now, ticket.actor)
        events = list(ticket.command(context, ticket.request))
        if ticket.expected:
            ticket.expected.check(self.history, events)
        return context, screened(context, events)

    def _answer(self, ticket: Ticket, context: Context, events: list[Event]) -> Answer:
        answer = Answer(self._add(events, ticket) if events else (), context)
        if ticket.stamp and ticket.name:
            self._answers[ticket.name] = Answered(ticket.stamp.sha256, answer)
        return answer

    def _add(self, events: list[Event], ticket: Ticket) -> list[Recorded[Event]]:
        state = self._follower.checkpoint
        self._follower.service.must_declare(events)
        caller, approved = Caller.of(ticket.actor), approved_request(events)
        origin = Origin(
            recorded_at=self._now if state.market else _opening_time(events) or self._now,
            actor=caller.actor,
            seen=dict(self.history.seen),
            request=ticket.stamp,
            trace=ticket.trace,
            token=caller.token,
            display_name=caller.display_name,
            asked_by=approved and approved.asked_by,
        )
        record = seal(events, self._positions[events[0].topic], origin)
        self._positions[record.topic] = record.end
        recorded = list(map(Recorded.of, record.entries, events))
        self.records.append(record)
        self._pending.add(recorded)
        self._size += record.size
        self._moves_time = any(e.topic is Topic.CLOCK or type(e) is MarketOpened for e in events)
        seen = {**self.history.seen, record.topic.value: record.end.seq}
        self.history = replace(self._base, source=self._pending, seen=seen)
        return recorded


def _opening_time(events: Sequence[Event]) -> datetime | None:
    """A simulated market's first record is stamped by the clock that it starts."""
    return next((each.simulated_from for each in events if isinstance(each, MarketOpened)), None)
