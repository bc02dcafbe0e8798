"""A log and databases that misbehave, as a seed dictates.

The log keeps messages as Kafka would, and the product's own `Scan` decides which of them count.
"""

from collections import Counter, defaultdict
from uuid import UUID

from sqlalchemy import event

from ntem_common.errors import Unavailable
from ntem_common.log import START, Conflict
from ntem_common.log.chain import lost_event
from ntem_common.log.kafka.broker import Message
from ntem_common.log.kafka.frames import Cursor, Scan, cut
from ntem_common.runtime.database import sqlite_database

WORST_RATES = {
    "crash": 0.05,
    "kill while idle": 0.1,
    "delay": 0.8,
    "repeat": 0.3,
    "lost write": 0.1,
    "late write": 0.1,
    "lost acknowledgement": 0.2,
    "lost database": 0.3,
}


class Crash(BaseException):
    """The process is gone. Like SIGKILL, nothing can handle it."""


class Dice:
    """Each run has its own weather: some faults are off, and the rest come at random rates."""

    def __init__(self, random):
        self.random, self.calm, self.tally = random, True, Counter()
        self.next = None
        """A fault that is to strike at its first chance, whatever the weather."""
        self._rates = {
            fault: worst * random.random() * (random.random() < 0.85)
            for fault, worst in WORST_RATES.items()
        }

    def strikes(self, fault):
        struck = not self.calm and self.random.random() < self._rates[fault]
        if fault == self.next:
            struck, self.next = True, None
        self.tally[fault] += struck
        return struck

    def may_crash(self, *_):
        if self.strikes("crash"):
            raise Crash


class Wire:
    """What the broker holds, and what is still on its way there."""

    def __init__(self, machine):
        self.machine = machine
        self.sent_at = {}
        """By a record's last hash, the true time at which it was last sent."""
        self.messages = defaultdict(list)
        self.records = defaultdict(list)
        self.winners = set()
        self.in_flight = []
        self._scans = {}

    def deliver(self, topic, parts):
        scan = self._scans.setdefault(topic, Scan(topic, Cursor(START, 0)))
        for key, value in parts:
            message = Message(offset=len(self.messages[topic]), key=key, value=value)
            self.messages[topic].append(message)
            for frame, records in scan.winners([message]):
                self.winners.add(frame.id)
                self.records[topic] += records

    def land_late_writes(self):
        while self.in_flight:
            self.deliver(*self.in_flight.pop())


class FaultyLog:
    """One process's connection. It sees each topic with a delay of its own."""

    lands_late = True

    def __init__(self, wire, dice):
        self._wire, self._dice = wire, dice
        self._visible = Counter()

    def append(self, *records):
        wire, dice, topic = self._wire, self._dice, records[0].topic
        frame_id = UUID(int=dice.random.getrandbits(128)).hex
        parts = cut(records, frame_id)
        wire.sent_at |= {each.entries[-1].hash: wire.machine.true for each in records}
        dice.may_crash()
        if dice.strikes("lost write"):
            raise Unavailable("the write was lost")
        if dice.strikes("late write"):
            wire.in_flight.append((topic, parts))
            raise Unavailable("the write timed out, and may yet land")
        wire.deliver(topic, parts)
        if dice.strikes("repeat"):
            again = dice.random.choice(wire.messages[topic])
            wire.deliver(topic, [*parts, (again.key, again.value)])
        dice.may_crash()
        if dice.strikes("lost acknowledgement"):
            raise Unavailable("the acknowledgement was lost")
        self._visible[topic] = len(wire.records[topic])
        if frame_id not in wire.winners:
            raise Conflict(topic)
        return records[-1]

    def ahead(self, positions):
        self._dice.may_crash()
        records = self._wire.records
        return [t for t, at in positions.items() if records[t] and records[t][-1].end.seq > at.seq]

    def read(self, topic, after=START):
        records = self._wire.records[topic]
        delayed = self._dice.strikes("delay")
        seen = self._dice.random.randint(self._visible[topic], len(records)) if delayed else None
        self._visible[topic] = len(records[:seen])
        return iter([record for record in records[:seen] if record.end.seq > after.seq])

    def confirm(self, topic, position):
        if position.seq and not any(r.end.same_event(position) for r in self._wire.records[topic]):
            raise lost_event(topic, position)

    def close(self):
        pass


def faulty_database(dice):
    """A database whose process may die with a transaction all but committed."""
    engine = sqlite_database()
    event.listen(engine, "commit", lambda connection: _crash_before_commit(dice, connection))
    return engine


def _crash_before_commit(dice, connection):
    """Only writes count: how often it is read depends on caches that outlive a run."""
    if connection.connection.in_transaction and dice.strikes("crash"):
        connection.connection.rollback()
        raise Crash
