"""What a service knows, frozen at one position in each topic."""

from bisect import bisect_right
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Generic, Protocol, TypeVar

from ntem_common.events import ALWAYS, Event, Span
from ntem_common.events.base import D, in_force, timeline
from ntem_common.log import Entry, Header

E = TypeVar("E", bound=Event)
E_co = TypeVar("E_co", bound=Event, covariant=True)

When = date | Span


@dataclass(frozen=True, slots=True)
class Recorded(Generic[E_co]):
    """An event with its place in the log."""

    event: E_co
    seq: int
    hash: str
    raw_header: bytes

    @staticmethod
    def of(entry: Entry, event: E) -> "Recorded[E]":
        return Recorded(event, entry.header.seq, entry.hash, entry.body.partition(b"\n")[0])

    def matches(self, span: Span, key: str | None) -> bool:
        return self.event.matches(span, key)

    @property
    def header(self) -> Header:
        return Header.model_validate_json(self.raw_header)


class Source(Protocol):
    def select(
        self, kind: type[E], span: Span, key: str | None, through: int
    ) -> Sequence[Recorded[E]]:
        """The matching events in log order: all those up to `through`, and perhaps later ones."""


@dataclass(frozen=True)
class History:
    """Events by type, trading day and key. The same question always gets the same answer."""

    source: Source
    seen: Mapping[str, int]
    kinds: Collection[type[Event]]
    """The types that may be asked for. An undeclared input would never make anything due."""

    def as_of(self, seen: Mapping[str, int]) -> "History":
        """What was known at earlier positions."""
        return replace(self, seen=seen)

    def limited_to(self, kinds: Collection[type[Event]]) -> "History":
        return replace(self, kinds=kinds)

    def recorded(
        self, kind: type[E], when: When = ALWAYS, key: str | None = None
    ) -> Sequence[Recorded[E]]:
        """The events of a type that bear on a day or span, oldest first, with their headers."""
        if kind not in self.kinds:
            raise LookupError(f"{kind.__name__} is not among the declared inputs")
        span = when if isinstance(when, Span) else Span(when, when)
        through = self.seen.get(kind.topic, 0)
        found = self.source.select(kind, span, key, through)
        return found[: bisect_right(found, through, key=lambda recorded: recorded.seq)]

    def all(self, kind: type[E], when: When = ALWAYS, key: str | None = None) -> list[E]:
        return [recorded.event for recorded in self.recorded(kind, when, key)]

    def latest(self, kind: type[E], when: When = ALWAYS, key: str | None = None) -> E | None:
        found = self.recorded(kind, when, key)
        return found[-1].event if found else None

    def by_key(self, kind: type[E], when: When = ALWAYS) -> dict[str, E]:
        """The latest event for each key, in the order of the keys."""
        latest = {event.key: event for event in self.all(kind, when)}
        return dict(sorted(latest.items()))

    def timeline(self, kind: type[D], key: str | None = None) -> list[D]:
        """Standing data as last corrected, by key and then by first day."""
        return timeline(self.all(kind, key=key))

    def in_force(self, kind: type[D], day: date) -> dict[str, D]:
        """The standing data that applies on a day, by key."""
        return in_force(self.timeline(kind), day)
