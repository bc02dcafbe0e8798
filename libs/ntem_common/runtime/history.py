"""What a service knows, frozen at one position in each topic."""

from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Generic, Protocol, TypeVar

from ntem_common.events import ALWAYS, Event, Span
from ntem_common.events.base import D, in_force, timeline
from ntem_common.log import Entry, Header
from ntem_common.runtime.cache import Cache

E = TypeVar("E", bound=Event)
E_co = TypeVar("E_co", bound=Event, covariant=True)

When = date | Span
Question = tuple[type[Event], Span, str | None]

REMEMBERED_VIEWS = 256
"""The most views, such as a day's register, that a service keeps in memory."""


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


class IndexedSource(ABC):
    """A source that can answer some questions without reading every event that they touch."""

    def __init__(self) -> None:
        self.views = Cache[Any](REMEMBERED_VIEWS)
        """Those that are `remembered`."""

    @abstractmethod
    def select(
        self, kind: type[E], span: Span, key: str | None, through: int
    ) -> Sequence[Recorded[E]]:
        """The matching events in log order, and none after `through`."""

    @abstractmethod
    def last_of_each(self, kind: type[E], span: Span, through: int) -> Sequence[Recorded[E]]:
        """Of those, the last with each key."""

    @abstractmethod
    def count(self, kind: type[Event], span: Span, through: int) -> int:
        """How many there are."""

    @abstractmethod
    def may_have(
        self, kind: type[Event], span: Span, key: str | None, after: int, through: int
    ) -> bool:
        """False only if no matching event lies between two positions."""

    def glance(self, kind: type[E], span: Span, through: int) -> Sequence[Recorded[E]]:
        """`last_of_each`, for a caller that will not ask again."""
        return self.last_of_each(kind, span, through)

    def ending_in(self, kind: type[E], span: Span, through: int) -> Sequence[Recorded[E]]:
        """Those that do not run on past the span."""
        return _ending_in(self.select(kind, span, None, through), span)


def up_to(found: Sequence[Recorded[E]], through: int) -> Sequence[Recorded[E]]:
    if not found or found[-1].seq <= through:
        return found
    return found[: bisect_right(found, through, key=lambda recorded: recorded.seq)]


def _ending_in(found: Iterable[Recorded[E]], span: Span) -> list[Recorded[E]]:
    return [each for each in found if each.event.span.last <= span.last]


@dataclass(frozen=True)
class History:
    """Events by type, trading day and key. The same question always gets the same answer."""

    source: Source
    seen: Mapping[str, int]
    kinds: Collection[type[Event]]
    """The types that may be asked for. An undeclared input would never make anything due."""
    on_question: Callable[[Question], None] | None = field(default=None, compare=False)
    """Told of each one, while a view is built to be `remembered`."""
    layer_views: Cache[Any] = field(default_factory=lambda: Cache(REMEMBERED_VIEWS), compare=False)
    """Where such views are kept if the source is a layer over the log, such as a what-if."""

    def as_of(self, seen: Mapping[str, int]) -> "History":
        """What was known at earlier positions."""
        return replace(self, seen=seen)

    def limited_to(self, kinds: Collection[type[Event]]) -> "History":
        return replace(self, kinds=kinds)

    def recorded(
        self, kind: type[E], when: When = ALWAYS, key: str | None = None
    ) -> Sequence[Recorded[E]]:
        """The events of a type that bear on a day or span, oldest first, with their headers."""
        span, through = self._bounds(kind, when, key)
        found = self.source.select(kind, span, key, through)
        return found if isinstance(self.source, IndexedSource) else up_to(found, through)

    def count(self, kind: type[Event], when: When = ALWAYS) -> int:
        """How many `recorded` would give."""
        if isinstance(self.source, IndexedSource):
            return self.source.count(kind, *self._bounds(kind, when))
        return len(self.recorded(kind, when))

    def ending_in(self, kind: type[E], span: Span) -> Sequence[Recorded[E]]:
        """Those of `recorded` whose last day is in a span."""
        if isinstance(self.source, IndexedSource):
            return self.source.ending_in(kind, *self._bounds(kind, span))
        return _ending_in(self.recorded(kind, span), span)

    def all(self, kind: type[E], when: When = ALWAYS, key: str | None = None) -> list[E]:
        return [recorded.event for recorded in self.recorded(kind, when, key)]

    def latest(self, kind: type[E], when: When = ALWAYS, key: str | None = None) -> E | None:
        found = self.recorded(kind, when, key)
        return found[-1].event if found else None

    def glance(self, kind: type[E], day: date) -> E | None:
        """`latest`, for a pass over a month or a year: it is not kept in memory afterwards."""
        if not isinstance(self.source, IndexedSource):
            return self.latest(kind, day)
        found = self.source.glance(kind, *self._bounds(kind, day))
        return max(found, key=lambda each: each.seq).event if found else None

    def by_key(self, kind: type[E], when: When = ALWAYS) -> dict[str, E]:
        """The latest event for each key, in the order of the keys."""
        return {key: each.event for key, each in self.recorded_by_key(kind, when).items()}

    def recorded_by_key(self, kind: type[E], when: When = ALWAYS) -> dict[str, Recorded[E]]:
        """The same, with their headers."""
        if isinstance(self.source, IndexedSource):
            found = self.source.last_of_each(kind, *self._bounds(kind, when))
        else:
            found = self.recorded(kind, when)
        return dict(sorted({each.event.key: each for each in found}.items()))

    def timeline(self, kind: type[D], key: str | None = None) -> list[D]:
        """Standing data as last corrected, by key and then by first day."""
        return timeline(self.all(kind, key=key))

    def in_force(self, kind: type[D], day: date) -> dict[str, D]:
        """The standing data that applies on a day, by key."""
        return in_force(self.timeline(kind), day)

    def _bounds(self, kind: type[Event], when: When, key: str | None = None) -> tuple[Span, int]:
        if kind not in self.kinds:
            raise LookupError(f"{kind.__name__} is not among the declared inputs")
        span = when if isinstance(when, Span) else Span(when, when)
        if self.on_question:
            self.on_question((kind, span, key))
        return span, self.seen.get(kind.topic, 0)
