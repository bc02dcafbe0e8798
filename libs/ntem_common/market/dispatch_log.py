"""System Control's log for a trading day, as last corrected."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from ntem_common.events.dispatch import DispatchLogged, LogKind
from ntem_common.market.submissions import Book
from ntem_common.market.time import INTERVALS, interval_end, interval_of, interval_start


@dataclass(frozen=True)
class DispatchLog:
    day: date
    entries: tuple[DispatchLogged, ...]
    """Those of the day before too: a start just before 04:00 may belong to this day."""

    def starts(self, unit: str) -> list[int]:
        """The intervals that hold the unit's starts, counted from this day's first."""
        starts = (e for e in self.entries if e.unit == unit and e.kind is LogKind.START)
        return sorted(interval_of(self.day, entry.start) for entry in starts)

    def start_costs(self, unit: str, book: Book) -> dict[int, Decimal]:
        """By the same intervals: the start cost that counted when each start was instructed."""
        starts = (e.start for e in self.entries if e.unit == unit and e.kind is LogKind.START)
        return {
            interval_of(self.day, moment): submission.costs.start_cost
            for moment in sorted(starts, reverse=True)
            if (submission := book.counted_at(moment).get(unit))
        }

    def constraints(self, unit: str) -> dict[int, DispatchLogged]:
        """A constraint for each of the day's intervals that one overlaps."""
        return {
            interval: entry
            for entry in self.entries
            if entry.unit == unit and entry.kind is LogKind.CONSTRAINED and entry.end
            for interval in INTERVALS
            if entry.start < interval_end(self.day, interval)
            and entry.end > interval_start(self.day, interval)
        }
