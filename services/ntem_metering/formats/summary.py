"""What some meter files hold, channel by channel, with no market to send them to."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from ntem_common.errors import Fault
from ntem_common.events.metering import AccumulationRead
from ntem_common.market.nmis import bare_nmi
from ntem_common.parameters.amendments import Amendment
from ntem_metering.formats.mdff import Contents
from ntem_metering.rules.accumulation import claim_of, micro_units
from ntem_metering.rules.admission import ANY_SENDER
from ntem_metering.rules.precedence import Version, merge, prevailing
from ntem_metering.rules.readings import PLACES, Channel, exact
from ntem_metering.rules.remarks import Remarks

AS_IN_A_NEW_MARKET = frozenset(Amendment)


class Line(NamedTuple):
    nmi: str
    """As the file spells it."""
    suffix: str
    uom: str
    interval_minutes: int | None
    readings: int
    total: Decimal
    """In the file's own unit."""


class Summary:
    """A channel's interval, or a register's period, counts once however often it is given."""

    def __init__(self) -> None:
        self._days: dict[tuple[str, str, date], list[Version]] = defaultdict(list)
        self._reads: dict[tuple[str, str, datetime, datetime], list[AccumulationRead]]
        self._reads = defaultdict(list)
        self._spellings: dict[str, str] = {}
        self.refused: list[Fault] = []
        """What was read without a fault, but no market would take."""

    def add(self, contents: Contents) -> None:
        """Raises `Refused`, and adds nothing, if the file cannot be used."""
        blocks, refusals = list(contents.blocks()), Remarks(contents.name)
        self._spellings |= contents.spellings
        for block in blocks:
            for row in ANY_SENDER.rows(block.day, block.columns, refusals):
                nmi, suffix = block.columns["nmi"][row], block.columns["suffix"][row]
                self._days[bare_nmi(nmi), suffix, block.day].append(Version(block, row))
        for read in contents.reads:
            if ANY_SENDER.admits(read, refusals):
                self._reads[bare_nmi(read.nmi), read.suffix, read.starts, read.ends].append(read)
        self.refused += refusals

    def lines(self) -> list[Line]:
        counts: Counter[tuple[str, str, str, int]] = Counter()
        totals = counts.copy()
        for (nmi, suffix, _), versions in self._days.items():
            for channel, readings, total in _prevailing(versions):
                counts[key := (nmi, suffix, channel.uom, channel.minutes)] += readings
                totals[key] += total
        for (nmi, suffix, *_), reads in self._reads.items():
            read = reads[prevailing(list(map(claim_of, reads)), AS_IN_A_NEW_MARKET)]
            counts[key := (nmi, suffix, read.uom, 0)] += 1
            totals[key] += micro_units(read)
        return [
            Line(
                self._spellings.get(nmi, nmi),
                suffix,
                uom,
                minutes or None,
                count,
                exact(totals[nmi, suffix, uom, minutes], PLACES[uom]),
            )
            for (nmi, suffix, uom, minutes), count in sorted(counts.items())
        ]


def _prevailing(versions: Sequence[Version]) -> Iterator[tuple[Channel, int, int]]:
    """Each version that wins any interval, how many of its own, and their total."""
    series, source, _ = merge(versions, AS_IN_A_NEW_MARKET)
    for index in np.unique(source).tolist():
        won, version = source == index, versions[index]
        channel = version.block.channel(version.row)
        count = int(won.reshape(channel.per_day, -1).any(axis=1).sum())
        yield channel, count, sum(series.readings[won].tolist())
