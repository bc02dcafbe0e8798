"""The last few events of one type, so that a repeated query is brought up to date from memory."""

from collections import deque
from itertools import takewhile
from typing import Any

from ntem_common.events import Event, Span
from ntem_common.log import Entry
from ntem_common.runtime.history import Recorded

MAX_BYTES = 1 << 20
"""Of the newest events of each type."""


class Recent:
    def __init__(self, after_seq: int) -> None:
        self.complete_after = self.newest = self._old_through = after_seq
        """It holds every event of its type that follows `complete_after`."""
        self._events: deque[tuple[Recorded[Any], int]] = deque()
        """Each with its size."""
        self._size = 0
        self._by_key: dict[str, list[tuple[Recorded[Any], int]]] = {}

    def add(self, entry: Entry, event: Event) -> None:
        self._events.append(sized := (Recorded.of(entry, event), len(entry.body)))
        self._by_key.setdefault(event.key, []).append(sized)
        self.newest, self._size = entry.header.seq, self._size + len(entry.body)
        while self._size > MAX_BYTES:
            self._drop_oldest()

    def forget_old(self) -> None:
        """Drop those that were already here when this was last called."""
        while self.complete_after < self._old_through:
            self._drop_oldest()
        self._old_through = self.newest

    def continues(self, seq: int) -> bool:
        """Whether it holds all that follows an answer that went up to this event."""
        return 0 < seq >= self.complete_after

    def last(self, key: str) -> Recorded[Any] | None:
        """The last event with a key, if that is a recent one."""
        return self._by_key[key][-1][0] if key in self._by_key else None

    def matching(
        self, span: Span, key: str | None, after: int, through: int
    ) -> tuple[tuple[Recorded[Any], ...], int]:
        """The events that a query would find between two positions, and their size."""
        events = self._events if key is None else self._by_key.get(key, [])
        later = takewhile(lambda each: each[0].seq > after, reversed(events))
        found = [(e, size) for e, size in later if e.seq <= through and e.matches(span, key)]
        return tuple(each for each, _ in reversed(found)), sum(size for _, size in found)

    def _drop_oldest(self) -> None:
        oldest, size = self._events.popleft()
        self.complete_after, self._size = oldest.seq, self._size - size
        del self._by_key[key := oldest.event.key][0]
        if not self._by_key[key]:
            del self._by_key[key]
