"""What some meter files hold, channel by channel, with no market to send them to."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from decimal import Decimal
from typing import NamedTuple

from ntem_metering.formats.mdff import Contents
from ntem_metering.rules.accumulation import claim_of
from ntem_metering.rules.precedence import FIRMNESS, Rank, claim, prevailing
from ntem_metering.rules.readings import PLACES, Block, exact


class Line(NamedTuple):
    nmi: str
    """As the file spells it."""
    suffix: str
    uom: str
    interval_minutes: int | None
    readings: int
    total: Decimal
    """In the file's own unit."""


class _Version(NamedTuple):
    claim: Rank
    uom: str
    minutes: int | None
    readings: int


class Summary:
    """A channel's day, or a register's period, counts once however often it is given."""

    def __init__(self) -> None:
        self._versions: dict[tuple[str, str, Hashable], list[_Version]] = defaultdict(list)
        self._spellings: dict[str, str] = {}

    def add(self, contents: Contents) -> None:
        """Raises `Refused`, and adds nothing, if the file cannot be used."""
        found = [version for block in contents.blocks() for version in _days(block)]
        self._spellings |= contents.spellings
        for key, version in found:
            self._versions[key].append(version)
        for read in contents.reads:
            key = read.nmi, read.suffix, (read.starts, read.ends)
            self._versions[key].append(_Version(claim_of(read), read.uom, None, 1))

    def lines(self) -> list[Line]:
        counted = defaultdict(list)
        for (nmi, suffix, _), versions in self._versions.items():
            best = versions[prevailing([each.claim for each in versions])]
            counted[nmi, suffix, best.uom, best.minutes or 0].append(best)
        return [
            Line(
                self._spellings.get(nmi, nmi),
                suffix,
                uom,
                minutes or None,
                sum(each.readings for each in versions),
                exact(sum(each.claim.amount for each in versions), PLACES[uom]),
            )
            for (nmi, suffix, uom, minutes), versions in sorted(counted.items())
        ]


def _days(block: Block) -> Iterator[tuple[tuple[str, str, Hashable], _Version]]:
    for row, readings in enumerate(block.readings.tolist()):
        channel, entry = block.channel(row), block.entry(row)
        methods = (
            [flag.method for flag in entry.flags] if entry.method[0] == "V" else [entry.method]
        )
        best = max((method[0] for method in methods), key=FIRMNESS.index)
        own = claim(best, entry.updated, block.created, entry.line, sum(readings))
        version = _Version(own, channel.uom, channel.minutes, len(readings))
        yield (channel.nmi, channel.suffix, block.day), version
