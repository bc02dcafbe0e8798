"""Darwin time, trading days and trading intervals (Functional Specification 4.7.11)."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta, timezone

DARWIN = timezone(timedelta(hours=9, minutes=30))
DAY = timedelta(days=1)
INTERVAL = timedelta(minutes=30)
INTERVALS_PER_DAY = 48
INTERVALS = range(1, INTERVALS_PER_DAY + 1)
DAY_STARTS = time(4)


def at(day: date, clock: time) -> datetime:
    """A time of day in Darwin on a calendar date."""
    return datetime.combine(day, clock, DARWIN)


def in_darwin(moment: datetime) -> datetime:
    """The same moment in Darwin time. One with no offset is already in Darwin time."""
    return moment.astimezone(DARWIN) if moment.tzinfo else moment.replace(tzinfo=DARWIN)


def day_start(day: date) -> datetime:
    return at(day, DAY_STARTS)


def day_end(day: date) -> datetime:
    return day_start(day) + DAY


def interval_start(day: date, interval: int) -> datetime:
    return day_start(day) + (interval - 1) * INTERVAL


def interval_end(day: date, interval: int) -> datetime:
    return day_start(day) + interval * INTERVAL


def trading_day(moment: datetime) -> date:
    """The trading day that holds a moment.

    >>> trading_day(at(date(2025, 3, 4), time(3, 59)))
    datetime.date(2025, 3, 3)
    """
    return (in_darwin(moment) - timedelta(hours=DAY_STARTS.hour)).date()


def interval_of(day: date, moment: datetime) -> int:
    """The interval that holds a moment, counted from `day`: under 1 before it, over 48 after."""
    return (moment - day_start(day)) // INTERVAL + 1


def whole_intervals(minutes: int) -> int:
    """A duration rounded up to trading intervals.

    >>> whole_intervals(15), whole_intervals(60), whole_intervals(61)
    (1, 2, 3)
    """
    return -(-timedelta(minutes=minutes) // INTERVAL)


def days(first: date, last: date) -> Iterator[date]:
    """Every day from `first` to `last`, both included."""
    return map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1))


def month_start(day: date) -> date:
    return day.replace(day=1)


def month_end(day: date) -> date:
    return month_start(month_start(day) + 31 * DAY) - DAY
