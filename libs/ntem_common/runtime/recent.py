"""The last few events of one type, so that a repeated query is brought up to date from memory."""

from collections import deque
from itertools import takewhile
from typing import Any, NamedTuple

from ntem_common.events import ALWAYS, Event, Span
from ntem_common.log import Entry
from ntem_common.runtime.history import Recorded

MAX_BYTES = 1 << 20


class _Filed(NamedTuple):
    seq: int
    key: str
    span: Span
    size: int
    recorded: Recorded[Any]


class Recent:
    def __init__(self, after_seq: int) -> None:
        self.complete_after = self.newest = after_seq
        """It holds every event of its type that follows `complete_after`."""
        self._events: deque[_Filed] = deque()
        self._size = 0

    def add(self, entry: Entry, event: Event) -> None:
        self.newest, size = entry.header.seq, len(entry.body)
        recorded = Recorded(event, self.newest, entry.hash, entry.body.partition(b"\n")[0])
        self._events.append(_Filed(self.newest, event.key, event.span, size, recorded))
        self._size += size
        while self._size > MAX_BYTES:
            oldest = self._events.popleft()
            self.complete_after, self._size = oldest.seq, self._size - oldest.size

    def matching(
        self, span: Span, key: str | None, after: int, through: int
    ) -> tuple[tuple[Recorded[Any], ...], int]:
        """The events that a query would find between two positions, and their size."""
        found = [
            each
            for each in takewhile(lambda each: each.seq > after, reversed(self._events))
            if key in (None, each.key)
            and each.seq <= through
            and (span == ALWAYS or (each.span.first <= span.last and span.first <= each.span.last))
        ]
        return tuple(each.recorded for each in reversed(found)), sum(each.size for each in found)
