"""The log: one hash chain of events for each topic, behind one interface."""

from collections.abc import Iterator, Mapping
from typing import Protocol

from ntem_common.events import Topic
from ntem_common.log.chain import START, Entry, Header, Origin, Position, Record

__all__ = [
    "START",
    "Conflict",
    "Entry",
    "Header",
    "Log",
    "Origin",
    "Position",
    "Record",
    "follow",
]


class Conflict(Exception):
    """Another writer extended the chain first. Catch up, and decide again."""


class Log(Protocol):
    def append(self, record: Record) -> Record:
        """Make a record durable, whole or not at all, and return it with its offset.

        Raises `Conflict` if it does not extend its topic's chain, and `Unavailable` if it is
        unknown whether it was written.
        """

    def read(self, topic: Topic, after: Position = START) -> Iterator[Record]:
        """The records after a position, up to the present end. Raises `Corrupt` at a bad one."""

    def confirm(self, topic: Topic, position: Position) -> None:
        """Raise `Corrupt` unless the log holds the event that was once read at a position."""

    def close(self) -> None: ...


def follow(log: Log, positions: Mapping[Topic, Position]) -> Iterator[Record]:
    """Read several topics so that no record comes before one that its writer had seen.

    A record whose causes have not arrived is left for a later call.
    """
    applied: dict[str, int] = {topic: position.seq for topic, position in positions.items()}
    streams = {topic: log.read(topic, position) for topic, position in positions.items()}
    held: dict[Topic, Record] = {}
    progressed = True
    while progressed:
        progressed = False
        for topic, stream in streams.items():
            while record := held.pop(topic, None) or next(stream, None):
                if any(applied.get(cause, seq) < seq for cause, seq in record.origin.seen.items()):
                    held[topic] = record
                    break
                applied[topic] = record.end.seq
                progressed = True
                yield record
