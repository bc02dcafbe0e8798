"""What is worth keeping in memory: that which the days in hand use, and not the market's past."""

from collections import OrderedDict
from collections.abc import Callable
from dataclasses import dataclass
from threading import Lock
from typing import Generic, TypeVar

T = TypeVar("T")


@dataclass(slots=True)
class _Kept(Generic[T]):
    answer: T
    size: int
    used: bool = True


class Cache(Generic[T]):
    """The least recently used go once it is full, and any that a day leaves unused."""

    def __init__(self, max_size: int, size_of: Callable[[T], int] = lambda _: 1) -> None:
        self._room, self._max_size, self._size_of = max_size, max_size, size_of
        self._kept: OrderedDict[object, _Kept[T]] = OrderedDict()
        self._lock = Lock()

    def get(self, question: object) -> T | None:
        with self._lock:
            if (kept := self._kept.get(question)) is None:
                return None
            self._kept.move_to_end(question)
            kept.used = True
            return kept.answer

    def keep(self, question: object, answer: T) -> None:
        """One that is larger than the whole cache is not kept."""
        if (size := self._size_of(answer)) > self._max_size:
            return
        with self._lock:
            if question in self._kept:
                self._drop(question)
            while self._room < size:
                self._drop(next(iter(self._kept)))
            self._kept[question] = _Kept(answer, size)
            self._room -= size

    def forget_unused(self) -> None:
        """Drop those that have not been asked for since this was last called."""
        with self._lock:
            for question, kept in list(self._kept.items()):
                if not kept.used:
                    self._drop(question)
                kept.used = False

    def _drop(self, question: object) -> None:
        self._room += self._kept.pop(question).size
