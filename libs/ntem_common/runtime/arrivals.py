"""The time of receipt: when a request had arrived whole, however long it then waits its turn."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from threading import Lock


class Arrivals:
    """The stamps of the requests that have arrived, and are not yet answered."""

    def __init__(self, clock: Callable[[], datetime | None]) -> None:
        self._clock = clock
        self._lock = Lock()
        self._waiting: list[datetime] = []

    @contextmanager
    def stamped(self) -> Iterator[datetime | None]:
        """Gives none in a simulated market, whose time is known only from the log, in its turn."""
        with self._lock:
            stamp = self._clock()
            self._waiting += [stamp] if stamp else []
        try:
            yield stamp
        finally:
            if stamp:
                with self._lock:
                    self._waiting.remove(stamp)

    def answered_until(self, now: datetime) -> datetime:
        """No request that was stamped before this is still waiting."""
        with self._lock:
            return min([now, *self._waiting])
