"""Keeps a service stepping in the background."""

import logging
from threading import Event, Thread

from ntem_common.runtime.runner import Runner

IDLE_SECONDS = 0.05
RETRY_SECONDS = 1.0

logger = logging.getLogger(__name__)


class Worker(Thread):
    """A failure is logged, shown by `trouble` and tried again; its day stays on the agenda."""

    def __init__(self, runner: Runner) -> None:
        super().__init__(name=runner.service.name, daemon=True)
        self.trouble: str | None = "starting"
        self._runner = runner
        self._stopping = Event()

    def run(self) -> None:
        pause = 0.0
        while not self._stopping.wait(pause):
            try:
                pause = 0.0 if self._runner.step() else IDLE_SECONDS
                self.trouble = None
            except Exception as error:
                if self.trouble != str(error):
                    logger.exception("%s cannot go on", self.name)
                self.trouble, pause = str(error), RETRY_SECONDS

    def stop(self) -> None:
        self._stopping.set()
        self.join()
