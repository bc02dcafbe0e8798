"""How much one request may hold, and how often one caller may ask."""

import json
import time
from collections.abc import Callable, Hashable
from math import ceil
from typing import Any

from cachetools import LRUCache
from pydantic_core import from_json

from ntem_common.errors import Fault, MarketError, Refused

MAX_JSON_DEPTH = 32
MAX_JSON_VALUES = 1_000_000
BURST_SECONDS = 10
MAX_CALLERS = 100_000
"""The most callers whose rate is counted."""


class TooLarge(Refused):
    def __init__(self, place: str, max_bytes: int) -> None:
        size = f"{max_bytes >> 20} MiB" if max_bytes % (1 << 20) == 0 else f"{max_bytes:,} bytes"
        super().__init__(Fault(place, f"is larger than {size}"))


class TooOften(MarketError):
    def __init__(self, per_second: float, wait_seconds: int) -> None:
        super().__init__(f"at most {per_second:g} requests a second; wait {wait_seconds} s")
        self.wait_seconds = wait_seconds


class RateLimit:
    """A token bucket for each caller, which may save up `BURST_SECONDS` of its allowance.

    It belongs to one event loop, and so needs no lock.
    """

    def __init__(self, per_second: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._per_second = per_second
        self._burst = max(1, per_second * BURST_SECONDS)
        self._clock = clock
        self._buckets: LRUCache[Hashable, tuple[float, float]] = LRUCache(MAX_CALLERS)

    def spend(self, caller: Hashable) -> None:
        if not self._per_second:
            return
        now = self._clock()
        left, then = self._buckets.get(caller, (self._burst, now))
        left = min(self._burst, left + (now - then) * self._per_second)
        if left < 1:
            raise TooOften(self._per_second, ceil((1 - left) / self._per_second))
        self._buckets[caller] = (left - 1, now)


def parse_json(body: bytes, place: str = "body") -> Any:
    """Strict JSON of bounded size and depth, in any of Unicode's encodings."""
    if body.count(b",") + body.count(b"[") + body.count(b"{") > MAX_JSON_VALUES:
        raise Refused(Fault(place, f"holds more than {MAX_JSON_VALUES:,} values"))
    try:
        document = from_json(body.decode(json.detect_encoding(body)), allow_inf_nan=False)
    except ValueError as error:
        raise Refused(Fault(place, f"cannot be read as JSON: {error}")) from None
    level = [document]
    for _ in range(MAX_JSON_DEPTH + 1):
        containers = [each for each in level if isinstance(each, dict | list)]
        if not containers:
            return document
        level = [v for each in containers for v in (each.values() if type(each) is dict else each)]
    raise Refused(Fault(place, f"is nested more than {MAX_JSON_DEPTH} deep"))
