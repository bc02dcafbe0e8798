"""The time in a market's processes, which a test can move while they run."""

import os
import struct
from datetime import datetime, timedelta
from pathlib import Path

from ntem_common.market.time import DARWIN

SHIFTED = Path(__file__).with_name("shifted")


def at(text):
    """A Darwin time, such as "2025-04-02 12:30"."""
    return datetime.fromisoformat(text).replace(tzinfo=DARWIN)


class Clock:
    """A process that is given `environment` keeps this time."""

    def __init__(self, folder, start):
        self._file, self._wall, self._monotonic = folder / "clock", 0.0, 0.0
        self._file.touch()
        self.move(start, leap=True)
        path = os.pathsep.join(filter(None, [str(SHIFTED), os.environ.get("PYTHONPATH")]))
        self.environment = {"PYTHONPATH": path, "CLOCK_SHIFTS": str(self._file)}

    def now(self):
        return datetime.now(DARWIN) + timedelta(seconds=self._wall)

    def move(self, moment, leap=False):
        """In a leap only the wall clock moves. Otherwise it is as if the machine had slept."""
        seconds = (moment - self.now()).total_seconds()
        self._wall += seconds
        self._monotonic += 0 if leap else seconds
        with self._file.open("r+b") as file:
            file.write(struct.pack("dd", self._wall, self._monotonic))
