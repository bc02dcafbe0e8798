"""The days on which an event changes something, given what was already known of its subject.

An event's span is every day that it speaks of. A line of the log that is lengthened, or a contract
that is ended, speaks of all its days again, and says nothing new about most of them. Only the rest
are reopened. This decides when a calculation is asked, and never what it answers.
"""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import date, datetime
from functools import singledispatch
from itertools import pairwise
from typing import NamedTuple

from ntem_common.events import Event, Span
from ntem_common.events.base import Dated, in_force, timeline, turning_points
from ntem_common.events.capacity import CapacityTruedUp
from ntem_common.events.dispatch import ConstraintSetDefined, DispatchLogged, Interruption
from ntem_common.events.offers import DefaultOfferReceived
from ntem_common.events.standing import (
    CalendarRecorded,
    HolidayDeclared,
    MarketOpened,
    ParameterSet,
    ParticipantRegistered,
    RuleSetAdopted,
    UnitRegistered,
)
from ntem_common.market.time import DAY, trading_day
from ntem_common.parameters.amendments import AMENDMENTS
from ntem_common.values import LATEST_DAY

Earlier = Callable[[type[Event], Collection[str]], Mapping[str, Sequence[Event]]]
"""By key, what was known: every entry of standing data, and of anything else the last event."""


class Change(NamedTuple):
    kind: type[Event]
    days: Span
    moves_deadlines: bool = False
    """It may also move the timer of a day that is long past."""
    backdated: bool = False
    """It may move a deadline that has gone by, too."""


def changes(arrivals: Sequence[tuple[Event, datetime]], earlier: Earlier) -> Iterator[Change]:
    """One for each of some events, which are in the log's order, with when each was recorded."""
    last: dict[type[Event], dict[str, Event]] = defaultdict(dict)
    for event, _ in arrivals:
        if days_changed.dispatch(type(event)) is not days_changed.dispatch(object):
            last[type(event)][event.key] = event
    known = {kind: dict(earlier(kind, each)) for kind, each in last.items()}
    for event, recorded_at in arrivals:
        kind, today = type(event), trading_day(recorded_at)
        before = known.get(kind, {}).get(event.key, ())
        if isinstance(event, Dated):
            known[kind][event.key] = (*before, event)
        elif isinstance(event, DispatchLogged):
            event = last[kind][event.key]  # A correction is a withdrawal and a line, together.
        days = days_changed(event, before, today)
        calendar = isinstance(event, HolidayDeclared | CalendarRecorded)
        yield Change(kind, days, calendar, calendar and days.first < today)


@singledispatch
def days_changed(event: Event, earlier: Sequence[Event], today: date) -> Span:
    """Its whole span, unless its type says otherwise below."""
    return event.span


@days_changed.register
def _entry(entry: Dated, earlier: Sequence[Dated], today: date) -> Span:
    """The days on which another entry is in force than before, or the same one on other terms."""
    if entry.span.first != entry.first_day:
        return entry.span
    if not earlier:
        first, last = entry.period
    else:
        old, new = timeline(earlier), timeline([*earlier, entry])
        differ = [
            Span(start, after - DAY)
            for start, after in pairwise(turning_points([*old, *new]))
            if _terms(old, start) != _terms(new, start)
        ] or [Span(entry.first_day, entry.first_day)]
        first, last = differ[0].first, differ[-1].last
    return Span(first, LATEST_DAY if _outlasts_its_days(entry, earlier) else last)


def _terms(entries: Sequence[Dated], day: date) -> list[str]:
    return [each.model_dump_json(exclude={"last_day"}) for each in in_force(entries, day).values()]


def _outlasts_its_days(entry: Dated, earlier: Sequence[Dated]) -> bool:
    """Later days look back at these: to a year's first day, a turn in the tie-break, or a sale."""
    if isinstance(entry, ParameterSet):
        return entry.name in AMENDMENTS
    if isinstance(entry, UnitRegistered):
        owners = {each.participant for each in earlier if isinstance(each, UnitRegistered)}
        return owners != {entry.participant}
    return isinstance(entry, ParticipantRegistered | RuleSetAdopted)


@days_changed.register(Interruption)
@days_changed.register(DispatchLogged)
def _stretch_of_time(
    event: Interruption | DispatchLogged,
    earlier: Sequence[Interruption | DispatchLogged],
    today: date,
) -> Span:
    """If only its end has moved, the days between the two ends."""
    ends = [trading_day(each.end) if each.end else each.span.last for each in (*earlier, event)]
    moved = earlier and earlier[-1].model_copy(update={"end": event.end}) == event
    return Span(min(ends) if moved else event.span.first, max(ends))


@days_changed.register
def _holiday(holiday: HolidayDeclared, earlier: Sequence[Event], today: date) -> Span:
    """From the trading day that runs into it. Later days count back over it to a gate."""
    return Span(holiday.day - DAY, LATEST_DAY)


@days_changed.register
def _calendar(calendar: CalendarRecorded, earlier: Sequence[Event], today: date) -> Span:
    return Span(min(calendar.holidays, default=LATEST_DAY) - DAY, LATEST_DAY)


@days_changed.register
def _default(default: DefaultOfferReceived, earlier: Sequence[Event], today: date) -> Span:
    """It replaces another only where the gate is still open, and today's has closed."""
    first, last = default.span
    return Span(max(first, trading_day(default.received_at) + DAY) if earlier else first, last)


@days_changed.register
def _constraint_set(defined: ConstraintSetDefined, earlier: Sequence[Event], today: date) -> Span:
    """It is for dispatch alone, which never goes back over a day that it has finished."""
    return Span(today, LATEST_DAY)


@days_changed.register
def _true_up(true_up: CapacityTruedUp, earlier: Sequence[CapacityTruedUp], today: date) -> Span:
    """It speaks of a year, and is charged on one day."""
    charged_on = [each.day for each in (*earlier, true_up)]
    return Span(min(charged_on), max(charged_on))


@days_changed.register
def _market(market: MarketOpened, earlier: Sequence[MarketOpened], today: date) -> Span:
    """If only its last day has moved, the days from the earlier of the two."""
    if earlier and earlier[-1].first_day == market.first_day:
        return Span(min(each.last_day or LATEST_DAY for each in (*earlier, market)), LATEST_DAY)
    return market.span
