"""Which calculations may be due, for which days, and when."""

from collections.abc import Iterable
from datetime import date, datetime, timedelta

from pydantic import BaseModel

from ntem_common.events import Span
from ntem_common.events.standing import MarketOpened
from ntem_common.market.time import DAY, days, trading_day
from ntem_common.runtime.reopening import Change
from ntem_common.runtime.service import Calculation

LEAD = timedelta(days=14)
"""How long before it starts a trading day is first looked at: longer than any run of holidays."""


class Agenda(BaseModel):
    """Stored with the service's positions, so that a crash forgets neither without the other."""

    open_days: Span | None = None
    items: dict[str, dict[date, datetime | None]] = {}
    """By calculation and day: the time to look again, or none for at once."""

    def open(
        self, market: MarketOpened, now: datetime, calculations: Iterable[Calculation]
    ) -> None:
        """Put the trading days that have come into view on the agenda."""
        before = self.open_days
        last = min(trading_day(now) + LEAD, market.last_day or date.max)
        self.open_days = after = Span(market.first_day, max(last, before.last if before else last))
        if after == before:
            return
        grew_forward = before and before.first == after.first
        fresh = Span(before.last + DAY, after.last) if before and grew_forward else after
        for calculation in calculations:
            self._add(calculation, fresh)

    def touch(self, calculation: Calculation, span: Span) -> set[date]:
        """An input about these days has arrived. Returns the days to look at because of it."""
        return self._add(calculation, calculation.reach(span))

    def apply(self, calculation: Calculation, change: Change) -> set[date]:
        """Touch the days that an input changes, and any whose deadlines it may move."""
        touched = self.touch(calculation, change.days)
        if change.moves_deadlines:
            touched.update(self.items.get(calculation.name, ()))
        if change.backdated and self.open_days and not calculation.daily:
            touched.update(map(calculation.period, days(*self.open_days)))
        for day in touched:
            self.reopen(calculation, day)
        return touched

    def reopen(self, calculation: Calculation, day: date) -> None:
        self.items.setdefault(calculation.name, {})[day] = None

    def ready(self, calculation: Calculation, now: datetime) -> list[date]:
        waiting = self.items.get(calculation.name, {}).copy()  # Metrics ask from another thread.
        return sorted(day for day, wake_at in waiting.items() if not wake_at or wake_at <= now)

    def done(self, calculation: Calculation, day: date, wake_at: datetime | None) -> None:
        waiting = self.items.setdefault(calculation.name, {})
        if wake_at:
            waiting[day] = wake_at
        else:
            waiting.pop(day, None)

    def next_timer(self) -> datetime | None:
        timers = (wake_at for waiting in self.items.values() for wake_at in waiting.values())
        return min(filter(None, timers), default=None)

    def _add(self, calculation: Calculation, span: Span) -> set[date]:
        if not self.open_days:
            return set()
        first, last = max(span.first, self.open_days.first), min(span.last, self.open_days.last)
        touched = set(map(calculation.period, days(first, last)))
        self.items.setdefault(calculation.name, {}).update(dict.fromkeys(sorted(touched)))
        return touched
