"""A day's view is asked for several times an interval, and what it is built from seldom changes."""

from collections.abc import Callable
from datetime import date
from functools import wraps
from threading import Lock
from typing import Generic, TypeVar
from weakref import ref

from cachetools import LRUCache

from ntem_common.runtime import History
from ntem_common.runtime.service import Kinds

KEPT_DAYS = 8

T = TypeVar("T")
View = Callable[[History, date], T]


class Kept(Generic[T]):
    """For each of a few days, the last thing made, and all that it was made from."""

    def __init__(self) -> None:
        self._last: LRUCache[date, tuple[object, T]] = LRUCache(KEPT_DAYS)
        self._lock = Lock()

    def get(self, day: date, inputs: object, make: Callable[[], T]) -> T:
        with self._lock:
            last = self._last.get(day)
        if last and last[0] == inputs:
            return last[1]
        made = make()
        with self._lock:
            self._last[day] = inputs, made
        return made


def kept(on_the_day: Kinds = (), on_any_day: Kinds = ()) -> Callable[[View[T]], View[T]]:
    """Build a view again only if these events, which are all that it may read, have changed."""

    def decorate(build: View[T]) -> View[T]:
        by_history, by_events = Kept[T](), Kept[T]()

        def from_events(history: History, day: date) -> T:
            events = [history.recorded(kind, day) for kind in on_the_day]
            events += [history.recorded(kind) for kind in on_any_day]
            readable = history.limited_to({*on_the_day, *on_any_day})
            return by_events.get(day, events, lambda: build(readable, day))

        @wraps(build)
        def view(history: History, day: date) -> T:
            # A reference is equal to no other once its history has gone, and its id may be reused.
            this_one = id(history), ref(history)
            return by_history.get(day, this_one, lambda: from_events(history, day))

        return view

    return decorate
