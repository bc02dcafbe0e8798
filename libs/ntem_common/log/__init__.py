"""The log: one hash chain of events for each topic, behind one interface."""

from collections.abc import Iterable, Iterator, Mapping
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
    "in_causal_order",
]


class Conflict(Exception):
    """Another writer extended the chain first. Catch up, and decide again."""


class Log(Protocol):
    def append(self, *records: Record) -> Record:
        """Make consecutive records of one topic durable, all or none, and return the last.

        It comes back with the offset that they share. Raises `Conflict` if they do not extend
        the topic's chain, and `Unavailable` if it is unknown whether they were written.
        """

    def ahead(self, positions: Mapping[Topic, Position]) -> list[Topic]:
        """The topics that may not end at these positions, found in one question to the log."""

    def read(self, topic: Topic, after: Position = START) -> Iterator[Record]:
        """The records after a position, up to the present end. Raises `Corrupt` at a bad one."""

    def confirm(self, topic: Topic, position: Position) -> None:
        """Raise `Corrupt` unless the log holds the event that was once read at a position."""

    def close(self) -> None: ...


def follow(
    log: Log, positions: Mapping[Topic, Position], ahead: Iterable[Topic] | None = None
) -> Iterator[Record]:
    """Read several topics so that no record comes before one that its writer had seen.

    A record whose causes have not arrived is left for a later call. A caller that knows
    which topics are `ahead` spares the others a read.
    """
    topics = positions if ahead is None else ahead
    streams = {topic: log.read(topic, positions[topic]) for topic in topics}
    return in_causal_order(streams, positions)


def in_causal_order(
    streams: Mapping[Topic, Iterator[Record]], positions: Mapping[Topic, Position]
) -> Iterator[Record]:
    applied: dict[str, int] = {topic: position.seq for topic, position in positions.items()}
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
