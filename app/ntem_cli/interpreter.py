"""Python's own settings, for any command and for a process that serves requests."""

import gc
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread

SWITCH_SECONDS = 0.0005
"""A request gives up the interpreter at every query, and waits this long to have it back from a
thread that is calculating. Python's default is ten times as long."""
THRESHOLDS = (10_000, 2, 300)
"""A full collection stops every thread, for a second if a large file is in hand. With these it is
forced only once some ten million objects have been added, and otherwise waits for a lull."""
LULL_SECONDS = 10.0
LULL_CPU_SECONDS = 2.0
COMMAND_THRESHOLDS = (20_000, 5, 5)
"""A command has no lulls to wait for."""


def collect_seldom() -> None:
    """Events hold no cycles. At its own thresholds Python goes through them several times a day."""
    gc.set_threshold(*COMMAND_THRESHOLDS)


class Collector:
    """Makes a full collection once memory has grown, and the process has then gone quiet."""

    def __init__(self, cpu_seconds: Callable[[], float] = time.process_time) -> None:
        self._cpu_seconds = cpu_seconds
        self._growth, self._spent = 0, cpu_seconds()

    def look(self) -> None:
        growth, spent = gc.get_count()[2], self._cpu_seconds()
        if growth and growth == self._growth and spent - self._spent < LULL_CPU_SECONDS:
            gc.collect()
        self._growth, self._spent = growth, spent


@contextmanager
def responsive() -> Iterator[None]:
    """Enter it once the code is loaded: no collection looks at that again."""
    interval, thresholds, stopping = sys.getswitchinterval(), gc.get_threshold(), Event()

    def collect_in_lulls() -> None:
        collector = Collector()
        while not stopping.wait(LULL_SECONDS):
            collector.look()

    sys.setswitchinterval(SWITCH_SECONDS)
    gc.collect()
    gc.freeze()
    gc.set_threshold(*THRESHOLDS)
    Thread(target=collect_in_lulls, name="collector", daemon=True).start()
    try:
        yield
    finally:
        stopping.set()
        gc.set_threshold(*thresholds)
        gc.unfreeze()
        sys.setswitchinterval(interval)
