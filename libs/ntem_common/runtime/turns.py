"""A lock that is taken in turn."""

from threading import Lock, get_ident


class Turns:
    """Re-entrant. A plain lock goes straight back to the thread that has just let go of it, so a
    backlog could keep commands waiting for as long as it lasted, and a stream of them a deadline.
    """

    def __init__(self) -> None:
        self._next, self._held = Lock(), Lock()
        self._holder: int | None = None
        self._depth = 0

    @property
    def taken(self) -> bool:
        return self._held.locked()

    def __enter__(self) -> None:
        if self._holder != (thread := get_ident()):
            with self._next:
                self._held.acquire()
            self._holder = thread
        self._depth += 1

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if not self._depth:
            self._holder = None
            self._held.release()
