"""A scratch copy of the market, in which the services' own calculations run again.

It is a layer over the log, which it only reads. Its clock goes from one input or timer to the
next, and an event in the log becomes known at the time at which it was recorded.
"""

import sys
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property
from heapq import merge
from typing import Any, NamedTuple

from ntem_common.actors import Actor
from ntem_common.errors import Fault, Refused, located
from ntem_common.events import ALWAYS, Event, Span, Topic
from ntem_common.log import START, Origin
from ntem_common.log.chain import Derivation, seal
from ntem_common.market.time import day_end, day_start, trading_day
from ntem_common.runtime import Calculation, History, Now, Recorded
from ntem_common.runtime.agenda import LEAD, Agenda
from ntem_common.runtime.cache import Cache
from ntem_common.runtime.history import E
from ntem_common.runtime.service import Published
from ntem_common.values import LATEST_DAY
from ntem_disputes.analysis.arrivals import Arrival, Arrivals, forget_unused, week_by_week
from ntem_disputes.analysis.shelf import Shelf, Shelved

MAX_ROUNDS = 200
"""Of calculations that keep making each other due, at one moment."""
CACHED_QUERIES = 2000
"""The most queries of the log whose answers a what-if keeps."""
DAYS_IN_HAND = 20
"""Once it has worked on this many at one moment, it lets go of what it has stopped reading."""
EVERYTHING = dict.fromkeys((topic.value for topic in Topic), sys.maxsize)
THE_END = day_start(LATEST_DAY)


class Timed(NamedTuple):
    """An event, with its place among those of its type."""

    at: datetime
    seq: int
    recorded: Recorded[Any]


@dataclass
class Job:
    """One calculation for one day."""

    calculation: Calculation
    day: date
    version: int
    due: bool = True


@dataclass
class ScratchMarket:
    log: History
    now: datetime
    jobs: Sequence[Job]
    """All that may run, upstream first."""
    hidden: Callable[[Timed], bool] = lambda _: False
    """The log's events that the copy goes without."""
    view: Callable[[History, Calculation], History] = lambda history, _: history
    on_step: Callable[["ScratchMarket"], object] = lambda _: None
    """Called after each calculation."""
    _added: dict[type[Event], Shelf] = field(default_factory=lambda: defaultdict(Shelf))
    _made: list[Shelved] = field(default_factory=list)
    _from_log: Cache[list[Timed]] = field(default_factory=lambda: Cache(CACHED_QUERIES))
    _to_come: Arrivals = field(default_factory=Arrivals)
    _days_in_hand: set[date] = field(default_factory=set)
    _count: int = 0

    def __post_init__(self) -> None:
        self._jobs = {(job.calculation.name, job.day): job for job in self.jobs}
        self._calculations = [
            *{job.calculation.name: job.calculation for job in self.jobs}.values()
        ]
        spans = (job.calculation.days_of(job.day) for job in self.jobs)
        ends = [day for span in spans if span != ALWAYS for day in span]
        self._days = Span(min(ends), max(ends)) if ends else None
        self._unopened = sorted(self.jobs, key=lambda job: job.day, reverse=True)
        self._agenda = Agenda()
        self._open_days()

    @cached_property
    def history(self) -> History:
        return History(self, EVERYTHING, self.log.kinds)

    @property
    def made(self) -> list[Recorded[Event]]:
        """What the calculations have written."""
        return [each.recorded for each in self._made]

    @property
    def backlog(self) -> int:
        """How many jobs are due now."""
        return sum(len(self._agenda.ready(each, self.now)) for each in self._calculations)

    def add(self, event: Event, at: datetime | None, seq: int | None = None) -> None:
        """Without a time, the event is known all along, and supersedes any other."""
        origin = Origin(recorded_at=at or self.now, actor=Actor(name="what-if"), seen=EVERYTHING)
        (recorded,) = self._sealed([event], origin, seq)
        self._shelve(recorded, at or THE_END)

    def touch(self, event: Event) -> None:
        """Make due the jobs that read such an event."""
        self._touch(type(event), event.span)

    def run(self, until: datetime) -> None:
        self._to_come = Arrivals(each for each in self._arrivals() if each.at > self.now)
        while True:
            for arrival in self._to_come.take(self.now):
                self._touch(arrival.kind, arrival.span)
            self._drain()
            today = trading_day(self.now)
            coming = [self._agenda.next_timer(), self._to_come.next_at]
            coming += [day_end(today)] if self._unopened else []
            if (moment := min(filter(None, coming), default=None)) is None or moment > until:
                self.now = max(self.now, until)
                return
            self.now = moment
            if trading_day(moment) != today:
                self._open_days()
                self.tidy()

    def tidy(self) -> None:
        """Let go of what has not been read since the last time, so that a year fits in memory."""
        self._days_in_hand.clear()
        for shelf in self._added.values():
            shelf.pack_unused()
        for layer in (self, self._unchanged):
            layer._from_log.forget_unused()
            layer.history.layer_views.forget_unused()
        forget_unused(self.log)

    def select(
        self, kind: type[E], span: Span, key: str | None, through: int
    ) -> Sequence[Recorded[E]]:
        logged = self._logged(kind, span, key)
        known = logged[: bisect_right(logged, self.now, key=lambda each: each.at)]
        shelved = self._added[kind].find(span, key) if kind in self._added else ()
        added = (each for each in shelved if each.at <= self.now or each.at == THE_END)
        both: Iterable[Timed | Shelved] = merge(known, added, key=_place)
        return [each.recorded for each in both]

    @cached_property
    def _unchanged(self) -> "ScratchMarket":
        """The log alone, as it was known at a time."""
        return ScratchMarket(self.log, self.now, jobs=())

    def _open_days(self) -> None:
        """As in the market, a day is first looked at when it comes into view."""
        in_view = trading_day(self.now) + LEAD
        if self._days:
            self._agenda.open_days = Span(self._days.first, min(self._days.last, in_view))
        while self._unopened and self._unopened[-1].day <= in_view:
            if (job := self._unopened.pop()).due:
                self._agenda.reopen(job.calculation, job.day)

    def _touch(self, kind: type[Event], span: Span) -> None:
        for calculation in self._calculations:
            if kind in calculation.inputs:
                self._agenda.touch(calculation, span)

    def _logged(self, kind: type[Event], span: Span, key: str | None) -> list[Timed]:
        if (found := self._from_log.get((kind, span, key))) is None:
            timed = map(timed_of, self.log.recorded(kind, span, key))
            found = sorted((each for each in timed if not self.hidden(each)), key=_place)
            if not kind.bulk:
                self._from_log.keep((kind, span, key), found)
        return found

    def _arrivals(self) -> Iterator[Arrival]:
        """The jobs' inputs. Bulk data counts only from the event that accepts it."""
        days: dict[type[Event], list[date]] = defaultdict(list)
        for job in self.jobs:
            for kind in job.calculation.inputs:
                days[kind] += job.calculation.days_read(job.day)
        for kind, read in days.items():
            logged = week_by_week(self.log, kind, Span(min(read), max(read)), self._days)
            for timed in () if kind.bulk else map(timed_of, logged):
                if not self.hidden(timed):
                    yield Arrival(timed.at, timed.seq, kind, timed.recorded.event.span)
            for each in self._added[kind].all if kind in self._added else ():
                yield Arrival(each.at, each.seq, kind, each.span)

    def _drain(self) -> None:
        for _ in range(MAX_ROUNDS * len(self.jobs) + 1):
            if (job := self._next_job()) is None:
                return
            self._calculate(job)
            self._days_in_hand.add(job.day)
            if len(self._days_in_hand) > DAYS_IN_HAND:
                self.tidy()
            self.on_step(self)
        raise Refused(Fault("changes", f"the market never comes to rest at {self.now}"))

    def _next_job(self) -> Job | None:
        """Upstream first, so that nothing is worked out from an input that is about to change."""
        for calculation in self._calculations:
            for day in self._agenda.ready(calculation, self.now):
                if job := self._jobs.get((calculation.name, day)):
                    return job
                self._agenda.done(calculation, day, None)
        return None

    def _calculate(self, job: Job) -> None:
        calculation, now = job.calculation, Now(self.now)
        try:
            with located(f"changes, as {calculation.name} reads them"):
                events = list(self._due(job, now))
        except (ArithmeticError, AssertionError, LookupError, TypeError, ValueError) as error:
            # Changed events have passed no command's checks, so they may not fit together.
            cause = f"{calculation.name} cannot work from them for {job.day}: {error!r}"
            raise Refused(Fault("changes", cause)) from error
        self._agenda.done(calculation, job.day, now.wake_at)
        call = Derivation(
            calculation=calculation.name, version=job.version, day=job.day, now=self.now
        )
        actor = Actor(name=calculation.name)
        origin = Origin(recorded_at=self.now, actor=actor, seen=EVERYTHING, derivation=call)
        for recorded in self._sealed(events, origin) if events else ():
            self._made.append(self._shelve(recorded, self.now))
            self.touch(recorded.event)

    def _due(self, job: Job, now: Now) -> Iterable[Event]:
        calculation, inputs = job.calculation, job.calculation.inputs
        history = self.view(self.history, calculation).limited_to(inputs)
        if calculation.what_if is None:
            return calculation.versions[job.version](history, job.day, now)
        self._unchanged.now = self.now
        published = Published(self._unchanged.history.limited_to(inputs), self.log)
        return calculation.what_if(history, job.day, now, published)

    def _shelve(self, recorded: Recorded[Event], at: datetime) -> Shelved:
        return self._added[type(recorded.event)].put(recorded, at)

    def _sealed(
        self, events: Sequence[Event], origin: Origin, seq: int | None = None
    ) -> list[Recorded[Event]]:
        """Numbered after what is known of their topic, and before what is still to come."""
        topic = events[0].topic
        self._count += len(events)
        coming = self._to_come.least_seq(topic)
        seq = seq or (self.log.seen.get(topic, 0) + self._count if coming is None else coming - 1)
        record = seal(events, START._replace(seq=seq - 1), origin)
        return [
            replace(Recorded.of(*pair), seq=seq)
            for pair in zip(record.entries, events, strict=True)
        ]


def timed_of(recorded: Recorded[Event]) -> Timed:
    return Timed(recorded.header.origin.recorded_at, recorded.seq, recorded)


def feeding(
    calculations: Mapping[str, Calculation], results: Collection[type[Event]]
) -> list[Calculation]:
    """The calculations that some results rest on, in their own order."""
    needed, found = set(results), set[str]()
    while more := [
        each for name, each in calculations.items() if name not in found and needed & {*each.writes}
    ]:
        found.update(each.name for each in more)
        needed.update(*(each.inputs for each in more))
    return [each for name, each in calculations.items() if name in found]


def _place(timed: Timed | Shelved) -> tuple[datetime, int]:
    return timed.at, timed.seq
