"""What is worth keeping in memory: that which the days in hand use, and not the market's past."""

from collections.abc import Callable
from threading import Lock
from typing import Generic, TypeVar

from cachetools import LRUCache

T = TypeVar("T")


class Cache(Generic[T]):
    """The least recently used go once it is full, and any that a day leaves unused."""

    def __init__(self, max_size: int, size_of: Callable[[T], int] = lambda _: 1) -> None:
        self._kept: LRUCache[object, T] = LRUCache(max_size, size_of)
        self._used: set[object] = set()
        self._lock = Lock()

    def get(self, question: object) -> T | None:
        with self._lock:
            try:
                answer = self._kept[question]
            except KeyError:
                return None
            self._note_use(question)
            return answer

    def keep(self, question: object, answer: T) -> None:
        with self._lock:
            if self._kept.getsizeof(answer) <= self._kept.maxsize:
                self._kept[question] = answer
                self._note_use(question)

    def forget_unused(self) -> None:
        """Drop those that have not been asked for since this was last called."""
        with self._lock:
            for question in self._kept.keys() - self._used:
                del self._kept[question]
            self._used.clear()

    def _note_use(self, question: object) -> None:
        self._used.add(question)
        if len(self._used) > 2 * len(self._kept):
            self._used &= self._kept.keys()
