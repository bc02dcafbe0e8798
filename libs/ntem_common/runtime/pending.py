"""Events that have been decided and not yet written, as a layer over history."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from heapq import merge
from typing import Any

from ntem_common.errors import Fault, Refused
from ntem_common.events import Event, Span
from ntem_common.log import START, Origin
from ntem_common.log.chain import seal
from ntem_common.runtime.history import E, History, Recorded
from ntem_common.runtime.index import shelves_of, shelves_over
from ntem_common.runtime.service import Command, Context, R

MAX_TOGETHER = 1000


class Pending:
    """The stored events and then the added ones, as a source of history.

    It does not refer to its owner, so a large write's memory is freed once it has been answered.
    """

    def __init__(self, stored: History) -> None:
        self._stored = stored
        self._by_shelf: dict[type[Event], dict[int, list[Recorded[Any]]]] = defaultdict(dict)
        self._by_key: dict[tuple[type[Event], str], list[Recorded[Any]]] = defaultdict(list)

    def add(self, recorded: Iterable[Recorded[Event]]) -> None:
        for each in recorded:
            (shelf,) = shelves_of(each.event.span)
            self._by_shelf[type(each.event)].setdefault(shelf, []).append(each)
            self._by_key[type(each.event), each.event.key].append(each)

    def select(
        self, kind: type[E], span: Span, key: str | None, through: int
    ) -> Sequence[Recorded[E]]:
        added: Iterable[Recorded[Any]] = self._by_key.get((kind, key or ""), ())
        if key is None and (shelves := self._by_shelf.get(kind)):
            lists = (shelves[each] for each in shelves_over(span) or shelves if each in shelves)
            added = merge(*lists, key=lambda each: each.seq)
        return [
            *self._stored.recorded(kind, span, key),
            *(e for e in added if e.matches(span, key)),
        ]


class Series:
    """Commands that make up one, each seeing the events of those before it."""

    def __init__(self, context: Context) -> None:
        self.events: list[Event] = []
        self.history = context.history
        self._context, self._pending = context, Pending(context.history)

    def add(self, events: Sequence[Event]) -> None:
        """One command's events."""
        if events:
            context, topic, seen = self._context, events[0].topic, self.history.seen
            origin = Origin(recorded_at=context.now, actor=context.actor, seen=dict(seen))
            record = seal(events, START._replace(seq=seen.get(topic, 0)), origin)
            self._pending.add(map(Recorded.of, record.entries, events))
            self.events += events
            seen = {**seen, topic.value: record.end.seq}
            self.history = replace(context.history, source=self._pending, seen=seen)


def together(
    context: Context, command: Command[R], requests: Sequence[R], field: str | Callable[[R], str]
) -> list[Event]:
    """The events of all the requests, or a refusal with each fault at its place in the list.

    `field` is the list's name, or gives each request's own.
    """
    series, faults = Series(context), list[Fault]()
    for index, request in enumerate(requests):
        own = Context(series.history, context.now, context.actor)
        place = field(request) if callable(field) else f"{field}.{index}"
        try:
            series.add(list(command(own, request)))
        except Refused as refusal:
            faults += (each.within(place) for each in refusal.faults)
        context.warn(*(each.within(place) for each in own.warnings))
        context.notes.extend(f"{place}: {note}" for note in own.notes)
    if faults:
        raise Refused(*faults)
    return series.events
