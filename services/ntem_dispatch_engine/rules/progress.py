"""How far a day's instructions have got, and which interval is next, under any rule set."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime

from ntem_common.market.time import INTERVALS, INTERVALS_PER_DAY, interval_of
from ntem_common.parameters.amendments import Amendment, Amendments


@dataclass(frozen=True)
class Progress:
    day: date
    instructed: Collection[int]
    missed: Collection[int]
    """Those recorded as missed. A what-if knows of them beforehand, and misses them too."""
    amendments: Amendments

    @property
    def never_late(self) -> bool:
        return Amendment.NO_LATE_INSTRUCTIONS in self.amendments

    def remaining(self, now: datetime) -> list[int]:
        """The intervals that are still to be instructed."""
        first = max(self.instructed, default=0) + 1
        if self.never_late:
            first = max(first, interval_of(self.day, now))
        return [each for each in range(first, INTERVALS_PER_DAY + 1) if each not in self.missed]

    def newly_missed(self, now: datetime) -> list[int]:
        ended = INTERVALS[: max(interval_of(self.day, now) - 1, 0)] if self.never_late else ()
        return [each for each in ended if each not in self.instructed and each not in self.missed]
