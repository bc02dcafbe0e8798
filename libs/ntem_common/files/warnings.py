"""The readers log what they assume. This gathers it for whoever sent the file."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def logged_warnings() -> Iterator[list[str]]:
    """What the readers warn of in this thread, which is for whoever sent the files."""
    found, thread = list[str](), threading.get_ident()

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if record.thread == thread:
                found.append(record.getMessage())

    root, collector = logging.getLogger(), Collector(logging.WARNING)
    root.addHandler(collector)
    try:
        yield found
    finally:
        root.removeHandler(collector)
