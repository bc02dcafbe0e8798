"""Accumulation customers' share of the load that has no interval meter (4.7.9 and 4.7.11).

A read is spread evenly over the time between its two ends, and each trading day's part then takes
the shape of that day's non-interval load. So a day's figures never move with another day's.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, pairwise

from ntem_common.events.metering import AccumulationRead
from ntem_common.market.money import rounded
from ntem_common.market.time import day_end, day_start
from ntem_metering.rules.precedence import Rank, claim, prevailing
from ntem_metering.rules.readings import ENERGY_UNITS, PLACES

SECOND = timedelta(seconds=1)
SHORTEST_CARRIED = timedelta(hours=20)
"""A read over less than about a day says nothing of a daily rate."""
SHARE_PLACES = 12


@dataclass
class Usage:
    """One NMI's trading day, in µWh."""

    taken: int = 0
    """Less what it sent out."""
    estimated: int = 0
    """How much, in either direction, is not from an actual read."""
    awaited: bool = False
    """Some of the day comes after the NMI's last read."""


def usage(day: date, reads: Iterable[AccumulationRead], carry: timedelta) -> dict[str, Usage]:
    """By NMI. Where reads overlap, one prevails; after the last, it goes on at its own rate."""
    starts, ends = day_start(day), day_end(day)
    registers = defaultdict(list)
    for read in reads:
        if read.uom in ENERGY_UNITS and read.starts < ends and starts < _end(read) + carry:
            registers[read.nmi, read.suffix].append(read)
    last_read: dict[str, datetime] = {}
    for (nmi, _), own in registers.items():
        last_read[nmi] = max(*map(_end, own), last_read.get(nmi, starts - carry))
    found: dict[str, Usage] = defaultdict(Usage)
    for (nmi, _), own in registers.items():
        edges = (edge for read in own for edge in (read.starts, _end(read), _end(read) + carry))
        cuts = sorted({starts, ends, *(edge for edge in edges if starts < edge < ends)})
        for since, until in pairwise(cuts):
            covering = [read for read in own if read.starts <= since < _end(read)]
            # A register that was not read with the rest of its NMI has been taken out.
            carried = [
                read
                for read in own
                if _end(read) <= since < _end(read) + carry
                and _end(read).date() == last_read[nmi].date()
                and read.ends - read.starts >= SHORTEST_CARRIED
            ]
            if candidates := covering or carried:
                read = candidates[prevailing([claim_of(each) for each in candidates])]
                energy = _by(read, until) - _by(read, since)
                found[nmi].taken += energy
                found[nmi].estimated += 0 if covering and read.method[0] == "A" else abs(energy)
                found[nmi].awaited |= not covering
    return dict(found)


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


def _by(read: AccumulationRead, moment: datetime) -> int:
    """What the customer had taken by a moment. Providers differ on the sign of what is sent out."""
    taken = -abs(micro_units(read)) if read.direction == "I" else micro_units(read)
    return taken * ((moment - read.starts) // SECOND) // ((_end(read) - read.starts) // SECOND)


def _end(read: AccumulationRead) -> datetime:
    return max(read.ends, read.starts + SECOND)
