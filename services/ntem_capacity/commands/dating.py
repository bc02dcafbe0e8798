"""Which days a change to the capacity mechanism's data bears on."""

from datetime import date

from ntem_common.actors import TRADERS
from ntem_common.errors import Fault
from ntem_common.events import Span
from ntem_common.events.base import D
from ntem_common.events.capacity import CapacityBalanced
from ntem_common.events.standing import MarketOpened
from ntem_common.market.endings import entry_on, terms_of
from ntem_common.market.time import DAY, days, trading_day
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime import Context, History
from ntem_common.runtime.views import register_on
from ntem_common.values import EARLIEST_DAY


def dated(history: History, today: date, entry: D, by_trader: bool) -> D:
    """An entry without a first day leaves settled days alone (`undated-means-next`).

    Terms that already stand keep their first day, so only their last day can be news.
    """
    market = history.latest(MarketOpened)
    if market is None or entry.first_day != EARLIEST_DAY or entry.withdrawn:
        return entry
    starts = max(today + DAY, market.first_day)
    if Amendment.UNDATED_MEANS_NEXT not in register_on(history, starts).amendments:
        return entry
    begun = days(market.first_day, today)
    if not by_trader and not any(history.recorded(CapacityBalanced, day) for day in begun):
        return entry
    current = entry_on(min(starts, entry.period.last), history.timeline(type(entry), entry.key))
    if current and terms_of(current) == terms_of(entry):
        return entry.model_copy(update={"first_day": current.first_day})
    return entry.model_copy(update={"first_day": starts}) if starts <= entry.period.last else entry


def dated_aloud(context: Context, entry: D) -> D:
    """The same, and the caller is told."""
    by_trader = context.actor.role in TRADERS
    found = dated(context.history, trading_day(context.now), entry, by_trader)
    if found != entry:
        context.note(f"{entry.key} has no first day, so it applies from {found.first_day}.")
    return found


def warn_of_restating(context: Context, place: str, span: Span) -> None:
    """Say so where a change reaches days whose capacity has been worked out."""
    last = min(span.last, trading_day(context.now))
    if span.first <= last:
        balanced = context.history.all(CapacityBalanced, Span(span.first, last))
        if days := sorted({each.day for each in balanced}):
            cause = f"reaches back, so capacity is settled again from {days[0]} to {days[-1]}"
            context.warn(Fault(place, cause))
