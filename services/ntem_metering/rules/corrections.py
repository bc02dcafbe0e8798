"""What a file does to the readings that came before it, so that its sender can be told.

`precedence` alone decides which reading counts. Channels whose versions stand in the same order
fare alike, so it is asked once for each such pattern and not once for each channel.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import chain, pairwise
from typing import Any

import numpy as np

from ntem_common.events.metering import AccumulationRead, FileEffect
from ntem_common.parameters.amendments import UNAMENDED, Amendments
from ntem_metering.rules.accumulation import claim_of, micro_units
from ntem_metering.rules.calendar_day import among, keys_of
from ntem_metering.rules.precedence import Version, merge, prevailing
from ntem_metering.rules.readings import Block, Integers, Mask, nmi_codes
from ntem_metering.rules.remarks import Remarks, channel_day, read_period, shown


@dataclass
class Comparison:
    """Gathers a file's effect, a day at a time."""

    remarks: Remarks
    implausible_factor: Decimal
    _counts: Counter[str] = field(default_factory=Counter)

    @property
    def effect(self) -> FileEffect:
        return FileEffect(**self._counts)

    def add_day(
        self, sent: Sequence[Block], earlier: Sequence[Block], amendments: Amendments = UNAMENDED
    ) -> None:
        """One calendar day of the file, beside what other files have for its NMIs."""
        self._counts["new"] += sum(block.readings.size for block in sent)
        if not earlier:
            return
        rows = _Rows(earlier, sent)
        for alike in rows.contested():
            for column in np.flatnonzero(alike[0] >= rows.first_sent).tolist():
                self._compare(rows, alike, column, amendments)

    def add_reads(
        self,
        sent: Iterable[AccumulationRead],
        old: Iterable[AccumulationRead],
        amendments: Amendments = UNAMENDED,
    ) -> None:
        registers = defaultdict(list)
        for read in old:
            registers[read.nmi, read.suffix].append(read)
        for read in sent:
            rivals = [each for each in registers[read.nmi, read.suffix] if _overlap(each, read)]
            self._counts[self._fate(read, rivals, amendments) if rivals else "new"] += 1

    def _fate(
        self, read: AccumulationRead, rivals: Sequence[AccumulationRead], amendments: Amendments
    ) -> str:
        best = rivals[prevailing(list(map(claim_of, rivals)), amendments)]
        if _substance(best) == _substance(read):
            return "unchanged"
        if prevailing([claim_of(best), claim_of(read)], amendments) == 0:
            cause = _why_kept(read.method[0], read.updated, best.method[0], best.updated)
            self.remarks.add(cause, [read_period(read) + _against(best.updated)])
            return "kept"
        if (best.starts, best.ends) == (read.starts, read.ends):
            sizes = np.abs([[micro_units(best)], [micro_units(read)]])
            if self._far_apart(*sizes)[0]:
                self.remarks.add(self._far_cause, [read_period(read)])
        return "replaced"

    def _compare(self, rows: "_Rows", alike: Integers, column: int, amendments: Amendments) -> None:
        """`alike` has a row for each channel, and a column for each of its versions."""
        versions = [rows.version(row) for row in alike[0].tolist()]
        olds = np.flatnonzero(alike[0] < rows.first_sent)
        sent, after = versions[column].series(), merge(versions, amendments)
        before, fine = merge([versions[i] for i in olds], amendments), len(after.series)
        # Each interval of the sent version is judged by its first part.
        firsts = slice(None, None, fine // len(sent))
        old_source = olds[before.source].repeat(fine // len(before.series))
        old_quality, source = before.series.at(fine).quality[firsts], after.source[firsts]
        old = np.zeros((len(alike), fine), np.int64)
        for each in np.unique(old_source).tolist():
            old += _split(rows.readings(alike[:, each]), fine) * (old_source == each)
        had = ~before.series.at(fine).missing[firsts]
        old = old.reshape(len(alike), len(sent), -1).sum(axis=2)
        new = rows.readings(alike[:, column])
        differs = had & ((new != old) | (sent.quality != old_quality))
        replaced, kept = differs & (source == column), differs & np.isin(source, olds)
        counts = {"replaced": int(replaced.sum()), "kept": int(kept.sum())}
        met = int(had.sum()) * len(alike)
        self._counts.update(counts, new=-met, unchanged=met - sum(counts.values()))
        causes = defaultdict(list)
        for i in np.flatnonzero(kept.any(axis=0)).tolist():
            flags = sent.quality[i].decode(), old_quality[i].decode()
            updated = versions[column].updated, versions[source[i]].updated
            causes[_why_kept(flags[0], updated[0], flags[1], updated[1]), source[i]].append(i)
        for (cause, winner), intervals in causes.items():
            losers = alike[kept[:, intervals].any(axis=1)]
            self.remarks.add(cause, map(rows.place, losers[:, [column, winner]]), len(losers))
        totals = ((each * replaced).sum(axis=1, dtype=float) for each in (old, new))
        far = alike[self._far_apart(*totals)]
        self.remarks.add(self._far_cause, map(rows.place, far[:, [column]]), len(far))

    def _far_apart(self, old: Any, new: Any) -> Any:
        """A zero is how a meter that was not read shows, so a correction of one is no surprise."""
        factor = float(self.implausible_factor)
        return (old > 0) & ((new >= old * factor) | (old >= new * factor))

    @property
    def _far_cause(self) -> str:
        return (
            f"replaces readings with ones that differ by a factor of {self.implausible_factor} or"
            " more; check its unit of measure. It is settled as sent"
        )


class _Rows:
    """Every version on one calendar day, numbered with the earlier files' first."""

    def __init__(self, earlier: Sequence[Block], sent: Sequence[Block]) -> None:
        self._blocks = [*earlier, *sent]
        self._starts = np.cumsum([0, *map(len, self._blocks)])
        self.first_sent = int(self._starts[len(earlier)])

    def contested(self) -> Iterator[Integers]:
        """The channels that both have, grouped by all that precedence takes into account."""
        keys = keys_of(nmi_codes(self._column("nmi")), np.array(self._column("suffix"), "S2"))
        both = np.intersect1d(keys[: self.first_sent], keys[self.first_sent :])
        rows = np.flatnonzero(among(keys, both))
        updated, line = (np.array(self._column(name), np.int64) for name in ("updated", "line"))
        created = np.repeat([b.created for b in self._blocks], np.diff(self._starts))
        totals = np.concatenate([b.readings.sum(axis=1, dtype=float) for b in self._blocks])
        order = [each[rows] for each in (totals, line, created, updated, keys)]
        ranks = np.lexsort(order)
        rows = rows[ranks]
        ties = [_as_before(each[ranks]) for each in order]
        *_, same_update, same_channel = ties
        shapes = self._shapes()[rows]
        for at in np.flatnonzero(np.all(ties, axis=0)).tolist():
            # A dead heat turns on the readings themselves, so the channel is judged alone.
            if not np.array_equal(self.readings(rows[[at - 1]]), self.readings(rows[[at]])):
                shapes[at] = -1 - at
        marks = np.column_stack([shapes, rows >= self.first_sent, same_update])
        groups = defaultdict(list)
        for first, after in pairwise([*np.flatnonzero(~same_channel).tolist(), len(rows)]):
            groups[after - first, marks[first:after].tobytes()].append(first)
        for (count, _), firsts in groups.items():
            yield rows[np.add.outer(firsts, np.arange(count))]

    def version(self, row: int) -> Version:
        index = int(self._starts.searchsorted(row, "right")) - 1
        return Version(self._blocks[index], int(row - self._starts[index]))

    def readings(self, rows: Integers) -> Integers:
        """Of versions that have the same interval length."""
        indexes = self._starts.searchsorted(rows, "right") - 1
        found = np.empty((len(rows), self._blocks[indexes[0]].readings.shape[1]), np.int64)
        for index in np.unique(indexes).tolist():
            within = indexes == index
            found[within] = self._blocks[index].readings[rows[within] - self._starts[index]]
        return found

    def place(self, rows: Integers) -> str:
        """A sent version, and the one that beat it, if any."""
        sent, *winners = map(self.version, rows.tolist())
        against = "".join(_against(each.updated) for each in winners)
        return channel_day(sent.block.day, sent.block.columns, sent.row) + against

    def _shapes(self) -> Integers:
        """A number for each distinct interval length and run of quality flags."""
        numbers: dict[object, int] = {}
        columns = zip(*map(self._column, ("minutes", "method", "flags")), strict=True)
        shapes = (
            (minutes, method[0], *[(first, last, flag[0]) for first, last, flag, *_ in flags])
            for minutes, method, flags in columns
        )
        return np.array([numbers.setdefault(each, len(numbers)) for each in shapes], np.int64)

    def _column(self, name: str) -> list[Any]:
        return list(chain.from_iterable(block.columns[name] for block in self._blocks))


def _why_kept(quality: str, updated: int, old_quality: str, old_updated: int) -> str:
    if quality == "N":
        why = "a null never replaces a reading"
    elif updated > old_updated and old_quality == "F":
        why = "only an actual or another final substitute replaces a final substitute"
    elif updated > old_updated and old_quality == "S":
        why = "an estimate replaces only an estimate; send an actual or a substitute"
    elif updated < old_updated:
        why = "the earlier reading has a later update time; send a later one still"
    elif updated == old_updated and (quality, old_quality) != ("E", "A"):
        why = "the earlier reading has the same update time, and wins the tie; send a later one"
    else:
        why = "an estimate never replaces a meter's actual reading; send an actual or a substitute"
    return f"does not count: {why}"


def _against(updated: int) -> str:
    return f", against one updated {shown(updated)}"


def _as_before(values: Any) -> Mask:
    return np.append(False, values[1:] == values[:-1])[: len(values)]


def _split(readings: Integers, length: int) -> Integers:
    """As `Series.at`, for many channels and into shorter intervals only."""
    parts = length // readings.shape[1]
    if parts == 1:
        return readings
    cuts = readings[:, :, None] * np.arange(parts + 1) // parts
    split: Integers = np.diff(cuts).reshape(len(readings), length)
    return split


def _overlap(one: AccumulationRead, other: AccumulationRead) -> bool:
    return one.starts == other.starts or (one.starts < other.ends and other.starts < one.ends)


def _substance(read: AccumulationRead) -> tuple[object, ...]:
    return read.starts, read.ends, read.direction, micro_units(read), read.method[0]
