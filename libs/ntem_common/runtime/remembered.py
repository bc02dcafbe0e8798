"""A view is asked for many times an interval, and the events that it is built from seldom change.

So it is built once, with a note of every question that it asked of history, and serves at any
position at which those questions have the same answers. It declares nothing, so it cannot be stale.
"""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, TypeVar

from ntem_common.events import Event, Span
from ntem_common.runtime.history import E, History, IndexedSource, Recorded

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")

Question = tuple[type[Event], Span, str | None]


@dataclass(slots=True)
class _Built:
    view: Any
    seen: Mapping[str, int]
    """The last positions at which it was known to hold."""
    questions: Collection[Question]
    kinds: frozenset[type[Event]]

    def serves(self, source: IndexedSource, history: History) -> bool:
        if not self.kinds.issubset(history.kinds):
            return False
        if (seen := self.seen) is history.seen:
            return True
        for kind, span, key in self.questions:
            then, now = seen.get(kind.topic, 0), history.seen.get(kind.topic, 0)
            if then != now and source.may_have(kind, span, key, min(then, now), max(then, now)):
                return False
        self.seen = history.seen
        return True


def remembered(build: Callable[[History, K], V]) -> Callable[[History, K], V]:
    """For a view of a day, or of a longer period, that is frozen and keeps no hold of history."""

    @wraps(build)
    def view(history: History, period: K) -> V:
        source = history.source
        if not isinstance(source, IndexedSource):
            return build(history, period)
        built: _Built | None = source.views.get((build, period))
        if built is None or not built.serves(source, history):
            noting = _Noting(source)
            made, asked = build(replace(history, source=noting), period), noting.finish()
            built = _Built(made, history.seen, asked, frozenset(kind for kind, _, _ in asked))
            source.views.keep((build, period), built)
        if isinstance(source, _Noting):
            source.note(*built.questions)
        found: V = built.view
        return found

    return view


class _Noting(IndexedSource):
    """Passes each question on, and notes it."""

    def __init__(self, source: IndexedSource) -> None:
        self.views = source.views
        self._source: IndexedSource = source._source if isinstance(source, _Noting) else source
        self._asked: set[Question] | None = set()

    def note(self, *questions: Question) -> None:
        if self._asked is None:
            raise TypeError("a remembered view has kept its history, and would go out of date")
        self._asked.update(questions)

    def finish(self) -> tuple[Question, ...]:
        asked, self._asked = self._asked, None
        return tuple(asked or ())

    def select(
        self, kind: type[E], span: Span, key: str | None, through: int
    ) -> Sequence[Recorded[E]]:
        self.note((kind, span, key))
        return self._source.select(kind, span, key, through)

    def last_of_each(self, kind: type[E], span: Span, through: int) -> Iterable[Recorded[E]]:
        self.note((kind, span, None))
        return self._source.last_of_each(kind, span, through)

    def count(self, kind: type[Event], span: Span, through: int) -> int:
        self.note((kind, span, None))
        return self._source.count(kind, span, through)

    def may_have(
        self, kind: type[Event], span: Span, key: str | None, after: int, through: int
    ) -> bool:
        return self._source.may_have(kind, span, key, after, through)
