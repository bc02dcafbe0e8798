"""A view is asked for many times an interval, and the events that it is built from seldom change.

So it is built once, with a note of every question that it asked of history, and serves wherever
those questions have the same answers. It declares no inputs, and so can leave none out.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, TypeVar

from ntem_common.events import Event
from ntem_common.runtime.history import History, IndexedSource, Question

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")


@dataclass(slots=True)
class _Built:
    view: Any
    questions: tuple[Question, ...]
    kinds: frozenset[type[Event]]
    seen: Mapping[str, int]
    """The last positions at which it was known to hold."""
    answers: list[object] | None
    """Only from a layer over the log, whose positions do not say what it holds."""

    def serves(self, history: History) -> bool:
        source, seen = history.source, self.seen
        if not self.kinds.issubset(history.kinds):
            return False
        if not isinstance(source, IndexedSource):
            return self.answers == _answers(history, self.questions)
        for kind, span, key in self.questions if seen is not history.seen else ():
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
        views = source.views if isinstance(source, IndexedSource) else history.layer_views
        built: _Built | None = views.get((build, period))
        if built is None or not built.serves(history):
            views.keep((build, period), built := _build(build, history, period))
        if history.on_question:
            for question in built.questions:
                history.on_question(question)
        found: V = built.view
        return found

    return view


def _build(build: Callable[[History, K], V], history: History, period: K) -> _Built:
    asked: dict[Question, None] = {}
    finished = False

    def note(question: Question) -> None:
        if finished:
            raise TypeError("a remembered view has kept its history, and would go out of date")
        asked[question] = None

    view = build(replace(history, on_question=note), period)
    finished, questions = True, tuple(asked)
    answers = None if isinstance(history.source, IndexedSource) else _answers(history, questions)
    return _Built(view, questions, frozenset(each[0] for each in asked), history.seen, answers)


def _answers(history: History, questions: tuple[Question, ...]) -> list[object]:
    return [list(history.recorded(*question)) for question in questions]
