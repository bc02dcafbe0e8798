"""Python runs this as it starts, in each process that has this folder on its path.

It moves the market's two clocks, and no other, by the seconds in the file that `CLOCK_SHIFTS`
names: first the wall clock's, then the monotonic clock's.
"""

import mmap
import os
import time
from datetime import datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

from ntem_common.runtime import clock, runner

with Path(os.environ["CLOCK_SHIFTS"]).open("rb") as file:
    shifts = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)).cast("d")

runner.datetime = SimpleNamespace(
    now=lambda zone: datetime.now(zone) + timedelta(seconds=shifts[0])
)
clock.time = SimpleNamespace(monotonic=lambda: time.monotonic() + shifts[1])
