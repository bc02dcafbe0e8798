"""Which of several versions of a reading counts. Nothing here depends on when each arrived."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from ntem_common.parameters.amendments import UNAMENDED, Amendment, Amendments
from ntem_metering.rules.readings import Block, Codes, Integers, Mask

ACTUAL, FINAL, SUBSTITUTE, ESTIMATE, NULL = b"A", b"F", b"S", b"E", b"N"
FIRMNESS = "NESFA"
"""Quality flags from worst to best: null, estimate, substitute, final substitute, actual."""
_FLAGS = np.array(list(FIRMNESS), "S1")
_RANKS = np.zeros(256, np.int64)
_RANKS[_FLAGS.view(np.uint8)] = range(len(FIRMNESS))


class Rank(NamedTuple):
    """A version's claim to count. Claims compare field by field."""

    updated: int
    firmness: int
    created: int
    line: int
    amount: int


def claim(quality: str, updated: int, created: int, line: int, amount: int) -> Rank:
    return Rank(updated, FIRMNESS.index(quality), created, line, amount)


def prevailing(claims: Sequence[Rank], amendments: Amendments = UNAMENDED) -> int:
    """The index of the claim that wins: the latest, but never an estimate over an actual.

    >>> prevailing([claim("A", 1, 0, 0, 5), claim("E", 2, 0, 0, 6)])
    0
    >>> prevailing([claim("A", 1, 0, 0, 5), claim("S", 2, 0, 0, 6), claim("N", 3, 0, 0, 0)])
    1

    Under `quality-order`, nor an estimate over a substitute, nor a substitute over a final one.

    >>> later = [claim(flag, time, 0, 0, 5) for time, flag in enumerate("FSE")]
    >>> prevailing(later), prevailing(later, frozenset({Amendment.QUALITY_ORDER}))
    (2, 0)
    """
    flags = [FIRMNESS[each.firmness] for each in claims]
    barred = "NE" if "A" in flags else "N"
    if Amendment.QUALITY_ORDER in amendments and set(flags) - set("NE"):
        firm = [each for each, flag in zip(claims, flags, strict=True) if flag in "AF"]
        barred = "NES" if firm and FIRMNESS[max(firm).firmness] == "F" else "NE"
    return max(range(len(claims)), key=lambda i: (flags[i] not in barred, claims[i]))


@dataclass(frozen=True)
class Series:
    """One channel's calendar day: a reading and a quality flag for each interval."""

    readings: Integers
    quality: Codes

    @classmethod
    def null(cls, length: int) -> Self:
        return cls(np.zeros(length, np.int64), np.full(length, NULL))

    def __len__(self) -> int:
        return len(self.readings)

    @property
    def missing(self) -> Mask:
        mask: Mask = self.quality == NULL
        return mask

    def at(self, length: int) -> "Series":
        """The same energy in more or fewer intervals. A sum has the worst quality of its parts.

        >>> Series(np.array([7, 3]), np.array([b"A", b"E"])).at(4).readings.tolist()
        [3, 4, 1, 2]
        """
        if length == len(self):
            return self
        parts = np.lcm(length, len(self)) // len(self)
        cuts = self.readings[:, None] * np.arange(parts + 1) // parts
        ranks = _RANKS[self.quality.view(np.uint8)].repeat(parts).reshape(length, -1)
        return Series(np.diff(cuts).reshape(length, -1).sum(axis=1), _FLAGS[ranks.min(axis=1)])


@dataclass(frozen=True)
class Version:
    """One file's account of a channel's day."""

    block: Block
    row: int

    @property
    def updated(self) -> int:
        return int(self.block.columns["updated"][self.row])

    @property
    def configuration(self) -> str:
        return str(self.block.columns["configuration"][self.row])

    def series(self) -> Series:
        columns, readings = self.block.columns, self.block.readings[self.row]
        quality = np.full(len(readings), columns["method"][self.row][0], "S1")
        for first, last, method, *_ in columns["flags"][self.row]:
            quality[first - 1 : last] = method[0]
        return Series(np.where(quality == NULL, 0, readings), quality)


class Merged(NamedTuple):
    series: Series
    source: Integers
    """For each interval, the index of the version that won it."""
    conflicts: Mask
    """Where it beat a different reading of the same update time and quality."""


def merge(versions: Sequence[Version], amendments: Amendments = UNAMENDED) -> Merged:
    """Interval by interval, the reading that prevails. Versions are never added together."""
    length = int(np.lcm.reduce([each.block.readings.shape[1] for each in versions]))
    every = [each.series().at(length) for each in versions]
    if len(every) == 1:
        return Merged(every[0], np.zeros(length, np.int64), np.zeros(length, bool))
    readings, quality = np.array([s.readings for s in every]), np.array([s.quality for s in every])
    updated, created, line = np.array(
        [(v.updated, v.block.created, v.block.columns["line"][v.row]) for v in versions]
    ).T[:, :, None]
    # As `prevailing`, for every interval at once. In a dead heat the larger day wins whole.
    totals = np.array([sum(each.readings.tolist()) for each in every], object)
    size = np.unique(totals, return_inverse=True)[1][:, None]
    order = (readings, size, line, created, _RANKS[quality.view(np.uint8)], updated)

    def best(allowed: Mask) -> Integers:
        indexes: Integers = np.lexsort(np.broadcast_arrays(*order, allowed), axis=0)[-1]
        return indexes

    barred = (quality == NULL) | ((quality == ESTIMATE) & (quality == ACTUAL).any(axis=0))
    if Amendment.QUALITY_ORDER in amendments:
        firm = (quality == ACTUAL) | (quality == FINAL)
        barred |= (quality == ESTIMATE) & (firm | (quality == SUBSTITUTE)).any(axis=0)
        barred |= (quality == SUBSTITUTE) & (quality[best(firm), np.arange(length)] == FINAL)
    source = best(~barred)
    won = Series(readings[source, np.arange(length)], quality[source, np.arange(length)])
    rivals = (updated == updated[source, 0]) & (quality == won.quality)
    conflicts = (rivals & (readings != won.readings)).any(axis=0)
    if Amendment.CHANNEL_LIFE in amendments:
        remnants = _remnants(versions, source) & (won.quality != ACTUAL)
        won.readings[remnants], won.quality[remnants] = 0, NULL
    return Merged(won, source, conflicts)


def _remnants(versions: Sequence[Version], source: Integers) -> Mask:
    """What is left of an interval after shorter ones have replaced part of it.

    A meter that is exchanged within the interval has nothing in the rest.
    """
    found = np.zeros(len(source), bool)
    for index, version in enumerate(versions):
        won = (source == index).reshape(version.block.readings.shape[1], -1)
        found |= (won & ~won.all(axis=1, keepdims=True)).ravel()
    return found
