"""A process's peak memory, as Linux reports it."""

import os
import re
from pathlib import Path


def peak_mb(pid: int) -> float:
    return int(re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) / 1024


def take_peak_mb() -> float:
    """The most that this process has held since it last asked."""
    peak = peak_mb(os.getpid())
    Path("/proc/self/clear_refs").write_text("5")
    return peak
