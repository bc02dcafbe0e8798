"""Business days in the Northern Territory, and the deadlines that hang on them."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time

from ntem_common.market.time import DAY, at, day_end

GATE_CLOSES = time(12, 30)
OFFICE_OPENS = time(8)
NOTICE_FORMALISED_BY = time(9)
FRIDAY = 4


@dataclass(frozen=True)
class Calendar:
    holidays: frozenset[date]

    def is_business_day(self, day: date) -> bool:
        return day.weekday() <= FRIDAY and day not in self.holidays

    def add_business_days(self, day: date, count: int) -> date:
        """The business day `count` after `day`, or before it when `count` is negative."""
        step = DAY if count > 0 else -DAY
        for _ in range(abs(count)):
            day += step
            while not self.is_business_day(day):
                day += step
        return day

    def gate_closure(self, day: date) -> datetime:
        """12:30 on the last business day before the trading day. At 12:30:00 it is closed."""
        return at(self.add_business_days(day, -1), GATE_CLOSES)

    def out_of_hours_deadline(self, day: date) -> datetime:
        """09:00 on the first business day whose office opens after the trading day ends."""
        ends = day_end(day)
        eve = ends.date() - DAY if ends.time() < OFFICE_OPENS else ends.date()
        return at(self.add_business_days(eve, 1), NOTICE_FORMALISED_BY)


def darwin_show_day(year: int) -> date:
    """The fourth Friday of July.

    >>> darwin_show_day(2025)
    datetime.date(2025, 7, 25)
    """
    earliest = date(year, 7, 22)
    return earliest + (FRIDAY - earliest.weekday()) % 7 * DAY


def public_holidays(years: Iterable[int]) -> dict[date, str]:
    """Darwin's whole-day public holidays. A market records them, and reads only its record."""
    import holidays

    years = list(years)
    found = holidays.country_holidays("AU", subdiv="NT", years=years, language="en_AU")
    shows = {darwin_show_day(year): "Darwin Show Day" for year in years}
    return dict(sorted({**found, **shows}.items()))
