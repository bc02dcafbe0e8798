"""Every version of every settled channel on one calendar day."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ntem_common.market.time import INTERVALS_PER_DAY
from ntem_common.parameters.amendments import UNAMENDED, Amendments
from ntem_metering.rules.precedence import ACTUAL, NULL, Merged, Series, Version, merge
from ntem_metering.rules.readings import (
    ENERGY_UNITS,
    EXPORT_SIGN,
    Block,
    Codes,
    Integers,
    Mask,
    nmi_codes,
)


class CalendarDay:
    """Versions are indexed by NMI, suffix and update time; a channel's latest comes last."""

    def __init__(self, blocks: Sequence[Block], amendments: Amendments = UNAMENDED) -> None:
        self._blocks, self._amendments = blocks, amendments
        self._first_rows = np.cumsum([0, *map(len, blocks)])
        nmis, suffixes = nmi_codes(self._column("nmi")), np.array(self._column("suffix"), "S2")
        updated = np.array(self._column("updated"), np.int64)
        keys = keys_of(nmis, suffixes)
        order = np.lexsort((updated, keys))
        self._rows = order[are_settled(suffixes, self._column("uom"))[order]]
        self._nmis, self._updated, keys = nmis[self._rows], updated[self._rows], keys[self._rows]
        self._suffixes = suffixes[self._rows]
        self._latest = np.flatnonzero(np.append(keys[1:] != keys[:-1], True)[: len(keys)])
        self.keys: Codes = keys[self._latest]
        """One for each channel, sorted. The public arrays all follow this one."""
        self.nmis: Codes = self._nmis[self._latest]

    @cached_property
    def export_signs(self) -> Integers:
        sends_out = self._suffixes[self._latest].astype("S1") == b"B"
        return np.where(sends_out, EXPORT_SIGN["B"], EXPORT_SIGN["E"])

    @cached_property
    def quality(self) -> Codes:
        """The flag of each channel's latest version."""
        flags: Codes = self._of_latest(np.array(self._column("method"), "S1"))
        return flags

    def half_hours(self) -> Integers:
        """Each channel's latest version, in trading intervals from midnight."""
        return self._of_latest(self._half_hours())

    def sent(self, half_hours: slice) -> list[int]:
        """For each channel, all its versions added up over some trading intervals from midnight."""
        by_row = self._half_hours()[self._rows, half_hours].sum(axis=1, dtype=object)
        for row in np.flatnonzero(self._may_have_nulls()[self._rows]).tolist():
            series = self._version(self._rows[row]).series().at(INTERVALS_PER_DAY)
            by_row[row] = sum(series.readings[half_hours].tolist())
        totals: list[int] = np.diff(by_row.cumsum()[self._latest], prepend=0).tolist()
        return totals

    def irregular(self) -> Codes:
        """The NMIs whose latest versions may not be the whole story."""
        contested = np.diff(self._latest, prepend=-1) > 1
        tied = self._updated[self._latest] == self._updated[self._latest - 1]
        odd = self._of_latest(self._may_have_nulls()) | (
            contested & (tied | (self.quality != ACTUAL))
        )
        return np.unique(self.nmis[odd])

    def unsent(self) -> Codes:
        """The keys of channels that their NMI's configuration lists, but that have no readings."""
        configurations = self._of_latest(np.array(self._column("configuration"), object))
        nmis_with: dict[str, list[int]] = defaultdict(list)
        for index, configuration in enumerate(configurations.tolist()):
            nmis_with[configuration].append(index)
        listed = [
            keys_of(self.nmis[indexes], np.array([suffix], "S2"))
            for configuration, indexes in nmis_with.items()
            for suffix in listed_suffixes(configuration)
        ]
        keys = np.concatenate([self.keys[:0], *listed])
        return np.unique(keys[~among(keys, self.keys)])

    def versions(self, nmi: str) -> dict[str, list[Version]]:
        """By suffix."""
        code = nmi.encode()
        rows = self._rows[self._nmis.searchsorted(code) : self._nmis.searchsorted(code, "right")]
        found = defaultdict(list)
        for version in map(self._version, rows):
            found[version.block.columns["suffix"][version.row]].append(version)
        return dict(found)

    def merged(self, nmi: str) -> dict[str, Merged]:
        return {s: merge(versions, self._amendments) for s, versions in self.versions(nmi).items()}

    def series(self, nmi: str, suffix: str, length: int) -> Series:
        """A channel's prevailing readings; all null if it has none."""
        versions = self.versions(nmi).get(suffix)
        return (
            merge(versions, self._amendments).series.at(length) if versions else Series.null(length)
        )

    def set_up(self, nmi: str) -> set[tuple[str, str]]:
        """The NMI's channels, each with the configuration that its latest version states."""
        return {
            (suffix, version.configuration)
            for suffix, versions in self.versions(nmi).items()
            for version in versions
            if version.updated == versions[-1].updated
        }

    def _version(self, row: int) -> Version:
        index = int(self._first_rows.searchsorted(row, "right")) - 1
        return Version(self._blocks[index], int(row - self._first_rows[index]))

    def _half_hours(self) -> Integers:
        parts = [b.readings.reshape(len(b), INTERVALS_PER_DAY, -1).sum(2) for b in self._blocks]
        return np.concatenate([np.empty((0, INTERVALS_PER_DAY), np.int64), *parts])

    def _may_have_nulls(self) -> Mask:
        flagged = np.fromiter(map(bool, self._column("flags")), bool)
        found: Mask = flagged | (np.array(self._column("method"), "S1") == NULL)
        return found

    def _column(self, name: str) -> list[Any]:
        return list(chain.from_iterable(block.columns[name] for block in self._blocks))

    def _of_latest(self, by_row: NDArray[Any]) -> NDArray[Any]:
        chosen: NDArray[Any] = by_row[self._rows[self._latest]]
        return chosen


@lru_cache(maxsize=1024)
def listed_suffixes(configuration: str) -> frozenset[str]:
    """The settled channels that an NMI's configuration names.

    >>> sorted(listed_suffixes("E1Q1B1K1"))
    ['B1', 'E1']
    """
    pairs = (configuration[i : i + 2] for i in range(0, len(configuration) - 1, 2))
    return frozenset(pair for pair in pairs if pair[0] in EXPORT_SIGN and pair.isalnum())


def keys_of(nmis: Codes, suffixes: Codes) -> Codes:
    """Channels as `2500000200/E1`. These sort as their NMIs do."""
    keys: Codes = np.strings.add(np.strings.add(nmis, b"/"), suffixes)
    return keys


def are_settled(suffixes: Codes, uoms: Sequence[str]) -> Mask:
    has_a_direction = np.isin(suffixes.astype("S1"), np.array(list(EXPORT_SIGN), "S1"))
    return has_a_direction & np.isin(np.array(uoms, "S5"), np.array(ENERGY_UNITS, "S5"))


def among(codes: Codes, ordered: Codes) -> Mask:
    """Which codes are in a sorted array."""
    if not len(ordered):
        return np.zeros(len(codes), bool)
    found: Mask = ordered[np.minimum(ordered.searchsorted(codes), len(ordered) - 1)] == codes
    return found
