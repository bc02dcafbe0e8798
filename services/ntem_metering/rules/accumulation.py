"""Accumulation customers' share of the load that has no interval meter (4.7.9 and 4.7.11).

Under `profiled-reads` a read takes the shape of that load over its whole period. Without it, a read
is spread evenly over time, and only each trading day's part takes the shape of that day.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

from ntem_common.events.metering import AccumulationRead
from ntem_common.market.money import rounded
from ntem_common.market.time import day_end, day_start
from ntem_common.parameters.amendments import UNAMENDED, Amendment, Amendments
from ntem_metering.rules.precedence import Rank, claim, prevailing
from ntem_metering.rules.profile import EVEN, SECOND, Profile
from ntem_metering.rules.readings import ENERGY_UNITS, PLACES
from ntem_metering.rules.registers import Stretch, dropped_at, is_estimate, lists, overtaken

SHORTEST_CARRIED = timedelta(hours=20)
"""A read over less than about a day says nothing of a daily rate."""
SHARE_PLACES = 12


class Piece(NamedTuple):
    """What one read gives for part of a trading day."""

    read: AccumulationRead
    since: datetime
    until: datetime
    taken: int

    @property
    def carried(self) -> bool:
        """It comes after the read, which goes on at its own rate."""
        return self.since >= end_of(self.read)

    @property
    def estimated(self) -> int:
        return abs(self.taken) if self.carried or self.read.method[0] != "A" else 0


@dataclass
class Usage:
    """One NMI's trading day, in µWh."""

    taken: int = 0
    """Less what it sent out."""
    estimated: int = 0
    """How much, in either direction, is not from an actual read."""
    awaited: bool = False
    """Some of the day comes after the NMI's last read."""
    pieces: list[Piece] = field(default_factory=list)
    retired: list[Piece] = field(default_factory=list)
    """Estimates that would have counted, had their register not been removed."""

    def add(self, piece: Piece) -> None:
        self.pieces.append(piece)
        self.taken += piece.taken
        self.estimated += piece.estimated
        self.awaited |= piece.carried


def usage(
    day: date,
    reads: Iterable[AccumulationRead],
    carry: timedelta,
    amendments: Amendments = UNAMENDED,
    profile: Profile = EVEN,
    interval_meters: Mapping[str, Sequence[Stretch]] | None = None,
) -> dict[str, Usage]:
    """By NMI. Where reads overlap, one prevails; after the last, it goes on at its own rate."""
    starts, ends = day_start(day), day_end(day)
    by_nmi = defaultdict(list)
    for read in reads:
        if read.uom in ENERGY_UNITS and read.starts < ends and starts < end_of(read) + carry:
            by_nmi[read.nmi].append(read)
    found = {}
    for nmi, own in by_nmi.items():
        stretches = (interval_meters or {}).get(nmi, ())
        used = _Meter(own, carry, amendments, profile, stretches).between(starts, ends)
        if used.pieces or used.retired:
            found[nmi] = used
    return found


@dataclass(frozen=True)
class _Meter:
    """An NMI's registers."""

    reads: Sequence[AccumulationRead]
    carry: timedelta
    amendments: Amendments
    profile: Profile
    stretches: Sequence[Stretch]
    _registers: dict[str, list[AccumulationRead]] = field(default_factory=lambda: defaultdict(list))
    _dropped: dict[AccumulationRead, datetime] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for read in self.reads:
            self._registers[read.suffix].append(read)
        if Amendment.CHANNEL_LIFE in self.amendments:
            self._dropped.update(dropped_at(self._registers))

    def between(self, starts: datetime, ends: datetime) -> Usage:
        used = Usage()
        for own in self._registers.values():
            cuts = sorted({starts, ends, *(e for e in self._edges(own) if starts < e < ends)})
            for since, until in pairwise(cuts):
                covering = [read for read in own if read.starts <= since < end_of(read)]
                standing = self._standing(covering, since)
                if candidates := standing or self._standing(self._carried(own, since), since):
                    used.add(self._piece(candidates, since, until))
                elif estimates := list(filter(is_estimate, covering)):
                    used.retired.append(self._piece(estimates, since, until))
        return used

    def _edges(self, own: Sequence[AccumulationRead]) -> Iterator[datetime]:
        """The moments at which another of a register's reads may come to count."""
        for read in own:
            yield from (read.starts, end_of(read), end_of(read) + self.carry)
        yield from chain(self._dropped.values(), *self.stretches)

    def _standing(self, reads: Iterable[AccumulationRead], at: datetime) -> list[AccumulationRead]:
        return [
            read
            for read in reads
            if not (self._is_dropped(read) and self._dropped[read] <= at)
            and not overtaken(read, at, self.stretches)
        ]

    def _carried(self, own: Sequence[AccumulationRead], at: datetime) -> Iterator[AccumulationRead]:
        """A register not read with the rest of its NMI has been taken out, unless it is listed."""
        lasting = (each for each in self.reads if not self._is_dropped(each))
        last = max(lasting, key=end_of, default=self.reads[0])
        listed = Amendment.CHANNEL_LIFE in self.amendments and lists(last, own[0].suffix)
        if listed or self._is_dropped(own[0]):
            last = max(own, key=end_of)
        for read in own:
            if (
                end_of(read) <= at < end_of(read) + self.carry
                and end_of(read).date() == end_of(last).date()
                and read.ends - read.starts >= SHORTEST_CARRIED
            ):
                yield read

    def _is_dropped(self, read: AccumulationRead) -> bool:
        """Nearly every NMI has none, and a read is slow to hash."""
        return bool(self._dropped) and read in self._dropped

    def _piece(self, reads: Sequence[AccumulationRead], since: datetime, until: datetime) -> Piece:
        read = reads[prevailing(list(map(claim_of, reads)), self.amendments)]
        return Piece(read, since, until, taken(read, since, until, self.profile))


def taken(read: AccumulationRead, since: datetime, until: datetime, profile: Profile) -> int:
    """What the customer took in a time. Providers differ on the sign of what is sent out."""
    whole = -abs(micro_units(read)) if read.direction == "I" else micro_units(read)
    shape, period = profile if since < end_of(read) else EVEN, (read.starts, end_of(read))
    return shape.part(whole, *period, until) - shape.part(whole, *period, since)


def shaped(total_mwh: Decimal, profile_mwh: Sequence[Decimal]) -> tuple[Decimal, ...]:
    """An amount in proportion to a profile, summing exactly. Flat if nothing in it is positive.

    >>> [float(each) for each in shaped(Decimal(8), [Decimal(3), Decimal(-2), Decimal(1)])]
    [6.0, 0.0, 2.0]
    """
    weights = [max(Fraction(each), Fraction(0)) for each in profile_mwh]
    weights = weights if any(weights) else [Fraction(1)] * len(weights)
    rate = Fraction(total_mwh) / sum(weights)
    so_far = [rounded(rate * each, SHARE_PLACES) for each in accumulate([Fraction(0), *weights])]
    return tuple(after - before for before, after in pairwise(so_far))


def micro_units(read: AccumulationRead) -> int:
    return int(read.quantity.scaleb(PLACES[read.uom]))


def claim_of(read: AccumulationRead) -> Rank:
    return claim(read.method[0], read.updated, read.created, read.line, micro_units(read))


def end_of(read: AccumulationRead) -> datetime:
    """A read that ends as it starts is given a second, so that it counts."""
    return max(read.ends, read.starts + SECOND)
