"""Sums over every combination of a few units."""

from functools import lru_cache

import numpy as np

from ntem_dispatch_engine.optimiser.program import Flags, Floats


@lru_cache(maxsize=16)
def _bits(count: int) -> Floats:
    """By bit and number."""
    return (np.arange(1 << count) >> np.arange(count)[:, None] & 1).astype(float)


class Combinations:
    """The `free` units are the bits of a combination's number, and the rest are as in `centre`."""

    def __init__(self, centre: Flags, free: list[int]) -> None:
        self.fixed = centre.astype(float)
        self.fixed[free] = 0
        self.low, self.high = free[: len(free) // 2], free[len(free) // 2 :]

    def totals(self, table: Floats) -> Floats:
        """Of each row over the units that are on, by row and combination.

        Half the bits at a time: one large product would wake threads that cost more than they save.

        >>> Combinations(np.array([True, True, False]), [2, 1]).totals(np.array([[100, 10, 1]]))
        array([[100., 101., 110., 111.]])
        """
        low = table[:, self.low] @ _bits(len(self.low)) + (table @ self.fixed)[:, None]
        high = table[:, self.high] @ _bits(len(self.high))
        totals: Floats = (high[:, :, None] + low[:, None]).reshape(len(table), -1)
        return totals
