"""Missing data is never zero: a short gap is interpolated, and a long one copied from a like day.

Substitutes are made only from what a provider sent, never from other substitutes made here.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from ntem_common.events.metering import FindingKind
from ntem_common.market.calendar import Calendar
from ntem_common.market.time import DAY
from ntem_common.parameters.metering import MeteringParameters
from ntem_metering.rules.calendar_day import CalendarDay
from ntem_metering.rules.precedence import ESTIMATE, Series
from ntem_metering.rules.readings import MINUTES_PER_DAY, Integers, Mask

Source = Callable[[date, Collection[str]], CalendarDay]
"""A calendar day that holds at least these NMIs' readings."""


@dataclass(frozen=True)
class Gap:
    """A run of a channel's intervals without readings, within one calendar day."""

    nmi: str
    suffix: str
    run: range
    per_day: int
    predecessors: tuple[str, ...] = ()
    """The channels that this one has replaced."""

    @property
    def minutes(self) -> int:
        return len(self.run) * MINUTES_PER_DAY // self.per_day

    def series_in(self, day: CalendarDay) -> Series:
        """What was read on the channels that it replaced counts as its own."""
        series = day.series(self.nmi, self.suffix, self.per_day)
        for suffix in self.predecessors:
            old = day.series(self.nmi, suffix, self.per_day)
            read = ~old.missing & (old.quality != ESTIMATE)
            quality = np.where(series.missing & read, old.quality, series.quality)
            series = Series(series.readings + old.readings * read, quality)
        return series


class Substitute(NamedTuple):
    gap: Gap
    kind: FindingKind
    readings: Integers
    like_day: date | None = None


def runs(mask: Mask) -> list[range]:
    """Each unbroken stretch of true values.

    >>> runs(np.array([True, True, False, True]))
    [range(0, 2), range(3, 4)]
    """
    if not mask.any():
        return []
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return [range(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def substitutes(
    day: date,
    gaps: Sequence[Gap],
    source: Source,
    calendar: Calendar,
    parameters: MeteringParameters,
) -> Iterator[Substitute]:
    """One for each of a calendar day's gaps."""
    limit = parameters.interpolation_limit_minutes
    made = {s.gap: s for s in _interpolations(day, gaps, source, limit)}
    for like_day in like_days(day, calendar, parameters):
        if not (unfilled := [gap for gap in gaps if gap not in made]):
            break
        readings = source(like_day, {gap.nmi for gap in unfilled})
        for gap in unfilled:
            if not (series := gap.series_in(readings)).missing[gap.run].any():
                made[gap] = Substitute(
                    gap, FindingKind.LIKE_DAY, series.readings[gap.run], like_day
                )
    for gap in gaps:
        yield made.get(gap) or Substitute(
            gap, FindingKind.NO_DATA, np.zeros(len(gap.run), np.int64)
        )


def like_days(day: date, calendar: Calendar, parameters: MeteringParameters) -> list[date]:
    """The days to copy from, best first.

    A business day is like a business day, and any other is like any other. The latest earlier like
    day comes first. Failing one, any earlier day will do; and failing that, a later one.
    """
    return sorted(
        nearby_days(day, parameters),
        key=lambda other: (
            other > day,
            calendar.is_business_day(other) != calendar.is_business_day(day),
        ),
    )


def nearby_days(day: date, parameters: MeteringParameters) -> list[date]:
    """The earlier days within reach, then the later ones, each nearest first."""
    earlier = (day - n * DAY for n in range(1, parameters.like_day_back_days + 1))
    later = (day + n * DAY for n in range(1, parameters.like_day_ahead_days + 1))
    return [*earlier, *later]


def straight_line(before: int, after: int, count: int) -> Integers:
    """Evenly spaced readings between two others.

    >>> straight_line(10, 50, 3).tolist()
    [20, 30, 40]
    """
    return before + (after - before) * np.arange(1, count + 1) // (count + 1)


def _interpolations(
    day: date, gaps: Sequence[Gap], source: Source, limit_minutes: int
) -> Iterator[Substitute]:
    """A gap that runs over midnight is measured, and bridged, as a whole."""
    short = [gap for gap in gaps if gap.minutes <= limit_minutes]
    days = (
        source(day - DAY, {gap.nmi for gap in short if gap.run.start == 0}),
        source(day, {gap.nmi for gap in short}),
        source(day + DAY, {gap.nmi for gap in short if gap.run.stop == gap.per_day}),
    )
    for gap in short:
        three_days = [gap.series_in(each) for each in days]
        readings = np.concatenate([each.readings for each in three_days])
        missing = np.concatenate([each.missing for each in three_days])
        start = gap.per_day + gap.run.start
        missing[start : start + len(gap.run)] = True
        whole = next(run for run in runs(missing) if start in run)
        if len(whole) * MINUTES_PER_DAY <= limit_minutes * gap.per_day:
            line = straight_line(readings[whole.start - 1], readings[whole.stop], len(whole))
            own_part = line[start - whole.start :][: len(gap.run)]
            yield Substitute(gap, FindingKind.INTERPOLATED, own_part)
