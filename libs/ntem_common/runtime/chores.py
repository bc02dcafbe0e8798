"""Work that a served process repeats in the background, beside its services."""

import logging
from collections.abc import Callable
from threading import Event, Thread
from typing import Self

from ntem_common.errors import MarketError

STOP_SECONDS = 5.0

logger = logging.getLogger(__name__)


class Chore(Thread):
    """It is done after every pause. A failure is logged as it begins, and is tried again."""

    def __init__(self, work: Callable[[], object], pause_seconds: float, failure: str) -> None:
        super().__init__(name="chore", daemon=True)
        self._work, self._pause_seconds, self._failure = work, pause_seconds, failure
        self._stopping = Event()

    def run(self) -> None:
        trouble = None
        while not self._stopping.wait(self._pause_seconds):
            try:
                self._work()
                trouble = None
            except Exception as error:
                if trouble != str(error):
                    unforeseen = not isinstance(error, MarketError)
                    logger.error("%s: %s", self._failure, error, exc_info=unforeseen)
                trouble = str(error)

    def stop(self) -> None:
        self._stopping.set()
        self.join(STOP_SECONDS)

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
