"""What a receipt says about a file's channels: a few of each kind by name, and then a count."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from itertools import islice
from typing import Any

from ntem_common.errors import Fault
from ntem_common.events.metering import AccumulationRead

NAMED_FOR_EACH_CAUSE = 10

Columns = Mapping[str, Sequence[Any]]
"""Those of a `Block`."""


class Remarks:
    def __init__(self, file_name: str) -> None:
        self._file_name = file_name
        self._places: dict[str, list[str]] = defaultdict(list)
        self._counts: Counter[str] = Counter()

    def add(self, cause: str, places: Iterable[str], count: int = 1) -> None:
        """Only as many of the `count` places are read as will be named."""
        named = self._places[cause]
        named += islice(places, NAMED_FOR_EACH_CAUSE - len(named))
        self._counts[cause] += count

    def __iter__(self) -> Iterator[Fault]:
        for cause, places in self._places.items():
            yield from (Fault(f"{self._file_name}, {place}", cause) for place in places)
            if more := self._counts[cause] - len(places):
                yield Fault(f"{self._file_name}, and {more:,} more", cause)


def channel_day(day: date, columns: Columns, row: int) -> str:
    line, suffix, nmi = (columns[name][row] for name in ("line", "suffix", "nmi"))
    return f"line {line}, channel {suffix} of {nmi} on {day}"


def read_period(read: AccumulationRead) -> str:
    return f"line {read.line}, register {read.suffix} of {read.nmi} to {read.ends:%Y-%m-%d}"


def stamp_of(moment: datetime) -> int:
    return int(f"{moment:%Y%m%d%H%M%S}")


def shown(stamp: int) -> str:
    """An update time, for people.

    >>> shown(20990101050000), shown(0)
    ('2099-01-01 05:00:00', 'at no stated time')
    """
    digits = str(stamp)
    if len(digits) != len("YYYYMMDDhhmmss"):
        return "at no stated time"
    return "{}{}-{}-{} {}:{}:{}".format(*(digits[i : i + 2] for i in range(0, len(digits), 2)))
