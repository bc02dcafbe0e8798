"""Deciding a folder's commands in a running market, each as at the time that it tells of.

What a folder says of offers, outages and dispatch is the operator's record of history. It is marked
so, and may not touch a day from the first that the platform dispatched.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import TypeVar

from ntem_cli.folder.remarks import remark
from ntem_cli.script import Cue, Send
from ntem_common.errors import Fault, NotFound, Refused, refuse_any
from ntem_common.events import Event, Span, Topic, dispatch, offers
from ntem_common.events.outages import OutageRecorded
from ntem_common.events.standing import MarketOpened, UnitRegistered
from ntem_common.market.time import DAY, day_end, day_start, days, trading_day
from ntem_common.runtime import Context, History
from ntem_common.runtime.pending import Series
from ntem_common.runtime.views import book_of, offer_book_on, register_on
from ntem_common.values import EARLIEST_DAY, LATEST_DAY, Value

V = TypeVar("V", bound=Value)

MAX_FAULTS = 200
DEFAULTS = (
    offers.DefaultOfferReceived,
    offers.DefaultGeneratorOfferReceived,
    offers.DefaultGeneratorOfferDecided,
)
TIMELESS = (dispatch.ForecastIssued, dispatch.ConstraintSetDefined)


def first_dispatched(history: History, now: datetime) -> date | None:
    market = history.latest(MarketOpened)
    traded = list(days(market.first_day, trading_day(now))) if market else []

    def by_then(day: date) -> bool:
        return history.count(dispatch.DispatchInstructed, Span(EARLIEST_DAY, day)) > 0

    return next(iter(traded[bisect_left(traded, True, key=by_then) :]), None)


@dataclass(frozen=True)
class Loader:
    context: Context
    dispatched_from: date | None
    series: Series

    def decide(self, cues: Iterable[Cue]) -> list[Event]:
        """The events of one service's cues, or a refusal with each file, place and cause."""
        before, faults = len(self.series.events), list[Fault]()
        refused_rows = set()
        for cue in (each for each in cues if each.place not in refused_rows):
            try:
                self._decide(cue)
                continue
            except Refused as refusal:
                faults += map(cue.placed, refusal.faults)
            except NotFound as error:
                faults.append(cue.placed(Fault("", str(error))))
            refused_rows.add(cue.place)
            if len(faults) >= MAX_FAULTS or ", line" not in cue.place:
                break  # It is more than a row, so what follows may well rest on it.
        refuse_any(faults)
        return self.series.events[before:]

    def _decide(self, cue: Cue) -> None:
        act, before = cue.act, self.series.history
        assert isinstance(act, Send)
        own = Context(before, self._time_of(cue, act.request), self.context.actor, historical=True)
        events = [_marked(each) for each in act.command(own, _marked(act.request))]
        refuse_any(self._too_late(events))
        self.series.add(events)
        if any(isinstance(each, DEFAULTS) for each in events):
            refuse_any(self._still_standing(before, events[0]))
        self.context.notes.extend(str(remark(cue, note)) for note in own.notes)
        self.context.warn(*map(cue.placed, own.warnings))

    def _time_of(self, cue: Cue, request: Value) -> datetime:
        """A forecast was made before its day, and a line of the log after it."""
        then = cue.at
        if isinstance(request, dispatch.ForecastIssued):
            then = day_start(request.day)
        elif isinstance(request, dispatch.DispatchLogged):
            then = day_end(request.span.last)
        return min(then or self.context.now, self.context.now)

    def _too_late(self, events: Sequence[Event]) -> Iterator[Fault]:
        first = self.dispatched_from
        if first and any(_last_day(each) >= first for each in events if _is_history(each)):
            cause = f"is history only for days before {first}, which the platform dispatched"
            yield Fault("", cause)

    def _still_standing(self, before: History, default: Event) -> Iterator[Fault]:
        """A default has no last day, so it is history only where a later one has replaced it."""
        first, after = self.dispatched_from, self.series.history
        if first is None:
            return
        starts = {
            each.first_day for each in after.timeline(UnitRegistered) if each.first_day > first
        }
        for day in sorted({first, *starts, trading_day(self.context.now) + DAY}):
            if _standing(before, day, default) != _standing(after, day, default):
                cause = (
                    f"would be the default on {day}, and the platform has dispatched since {first}"
                )
                yield Fault("", f"{cause}; give an offer for each trading day instead")
                return


def _standing(history: History, day: date, default: Event) -> object:
    register = register_on(history, day)
    if not register.rules:
        return None
    if isinstance(default, offers.DefaultOfferReceived):
        counts = register.rules.central_commitment and default.unit in register.units
        return counts and book_of(history, day, default.unit).defaults
    return not register.rules.central_commitment and offer_book_on(history, day).defaults


def _is_history(event: Event) -> bool:
    of_the_day = event.topic in (Topic.OFFERS, Topic.DISPATCH) or isinstance(event, OutageRecorded)
    return of_the_day and not isinstance(event, (*DEFAULTS, *TIMELESS))


def _last_day(event: Event) -> date:
    """An end at 04:00 is not in the day that starts then."""
    if isinstance(event, dispatch.Interruption | dispatch.DispatchLogged) and event.end:
        return trading_day(event.end - timedelta.resolution)
    return LATEST_DAY if isinstance(event, dispatch.Interruption) else event.span.last


def _marked(value: V) -> V:
    marks = "historical" in type(value).model_fields
    return value.model_copy(update={"historical": True}) if marks else value
