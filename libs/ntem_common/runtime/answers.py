"""The answers to a store's queries that are worth keeping in memory."""

from typing import Any, NamedTuple

from cachetools import LRUCache

from ntem_common.runtime.history import Recorded

OVERHEAD_BYTES = 200


class Answer(NamedTuple):
    """A query's rows up to some event. History only grows, so an answer is only ever extended."""

    through: int = 0
    rows: tuple[Recorded[Any], ...] = ()
    size: int = OVERHEAD_BYTES


class Answers:
    """The least recently used go once there are too many bytes, and any that a day leaves unused.

    So memory holds the days in hand, and not the market's past. Not thread-safe.
    """

    def __init__(self, max_bytes: int) -> None:
        self._kept: LRUCache[object, Answer] = LRUCache(max_bytes, lambda each: each.size)
        self._used: set[object] = set()

    def get(self, question: object) -> Answer:
        try:
            answer = self._kept[question]
        except KeyError:
            return Answer()
        self._note_use(question)
        return answer

    def keep(self, question: object, answer: Answer) -> None:
        if answer.size <= self._kept.maxsize:
            self._kept[question] = answer
            self._note_use(question)

    def forget_unused(self) -> None:
        """Drop those that have not been asked for since this was last called."""
        for question in self._kept.keys() - self._used:
            del self._kept[question]
        self._used.clear()

    def _note_use(self, question: object) -> None:
        self._used.add(question)
        if len(self._used) > 2 * len(self._kept):
            self._used &= self._kept.keys()
