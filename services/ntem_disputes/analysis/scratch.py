"""A scratch copy of the market, in which the services' own calculations run again.

It is a layer over the log, which it only reads. Its clock goes from one input or timer to the
next, and an event in the log becomes known at the time at which it was recorded.
"""

import sys
from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import cached_property
from heapq import merge
from typing import Any, NamedTuple

from cachetools import LRUCache

from ntem_common.actors import Actor
from ntem_common.errors import Fault, Refused, located
from ntem_common.events import ALWAYS, Event, Span, Topic
from ntem_common.log import START, Origin
from ntem_common.log.chain import Derivation, seal
from ntem_common.market.time import day_start
from ntem_common.runtime import Calculation, History, Now, Recorded
from ntem_common.runtime.agenda import Agenda
from ntem_common.runtime.history import E
from ntem_common.values import LATEST_DAY

MAX_ROUNDS = 200
"""Of calculations that keep making each other due, at one moment."""
CACHED_QUERIES = 2000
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
    made: list[Recorded[Event]] = field(default_factory=list)
    """What the calculations have written."""
    _added: dict[type[Event], list[Timed]] = field(default_factory=lambda: defaultdict(list))
    _from_log: LRUCache[object, list[Timed]] = field(
        default_factory=lambda: LRUCache(CACHED_QUERIES)
    )
    _to_come: list[Timed] = field(default_factory=list)
    """The inputs that are not yet known, latest first."""
    _count: int = 0

    def __post_init__(self) -> None:
        self._jobs = {(job.calculation.name, job.day): job for job in self.jobs}
        self._calculations = [
            *{job.calculation.name: job.calculation for job in self.jobs}.values()
        ]
        spans = (job.calculation.days_of(job.day) for job in self.jobs)
        ends = [day for span in spans if span != ALWAYS for day in span]
        self._agenda = Agenda(open_days=Span(min(ends), max(ends)) if ends else None)
        for job in (each for each in self.jobs if each.due):
            self._agenda.reopen(job.calculation, job.day)

    @cached_property
    def history(self) -> History:
        return History(self, EVERYTHING, self.log.kinds)

    def add(self, event: Event, at: datetime | None, seq: int | None = None) -> None:
        """Without a time, the event is known all along, and supersedes any other."""
        origin = Origin(recorded_at=at or self.now, actor=Actor(name="what-if"), seen=EVERYTHING)
        (recorded,) = self._sealed([event], origin, seq)
        insort(self._added[type(event)], Timed(at or THE_END, recorded.seq, recorded), key=_place)

    def touch(self, event: Event) -> None:
        """Make due the jobs that read such an event."""
        for calculation in self._calculations:
            if type(event) in calculation.inputs:
                self._agenda.touch(calculation, event.span)

    def run(self, until: datetime) -> None:
        self._to_come = arrivals = sorted(self._arrivals(), key=_place, reverse=True)
        while True:
            while arrivals and arrivals[-1].at <= self.now:
                self.touch(arrivals.pop().recorded.event)
            self._drain()
            coming = [*filter(None, [self._agenda.next_timer()]), *(e.at for e in arrivals[-1:])]
            if not coming or min(coming) > until:
                self.now = max(self.now, until)
                return
            self.now = min(coming)

    def select(
        self, kind: type[E], span: Span, key: str | None, through: int
    ) -> Sequence[Recorded[E]]:
        logged = self._logged(kind, span, key)
        known = logged[: bisect_right(logged, self.now, key=lambda each: each.at)]
        added = (
            each
            for each in self._added[kind]
            if (each.at <= self.now or each.at == THE_END) and each.recorded.matches(span, key)
        )
        return [each.recorded for each in merge(known, added, key=_place)]

    def _logged(self, kind: type[Event], span: Span, key: str | None) -> list[Timed]:
        if (found := self._from_log.get((kind, span, key))) is None:
            timed = map(timed_of, self.log.recorded(kind, span, key))
            found = sorted((each for each in timed if not self.hidden(each)), key=_place)
            if not kind.bulk:
                self._from_log[kind, span, key] = found
        return found

    def _arrivals(self) -> Iterable[Timed]:
        """The inputs still to come. Bulk data counts only from the event that accepts it."""
        days: dict[type[Event], list[date]] = defaultdict(list)
        for job in self.jobs:
            for kind in job.calculation.inputs:
                days[kind] += job.calculation.days_read(job.day)
        for kind, read in days.items():
            logged = () if kind.bulk else self._logged(kind, Span(min(read), max(read)), None)
            yield from (each for each in (*logged, *self._added[kind]) if each.at > self.now)

    def _drain(self) -> None:
        for _ in range(MAX_ROUNDS * len(self.jobs) + 1):
            if (job := self._next_job()) is None:
                return
            self._calculate(job)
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
        history = self.view(self.history, calculation).limited_to(calculation.inputs)
        try:
            with located(f"changes, as {calculation.name} reads them"):
                events = list(calculation.versions[job.version](history, job.day, now))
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
            event = recorded.event
            insort(self._added[type(event)], Timed(self.now, recorded.seq, recorded), key=_place)
            self.made.append(recorded)
            self.touch(event)

    def _sealed(
        self, events: Sequence[Event], origin: Origin, seq: int | None = None
    ) -> list[Recorded[Event]]:
        """Numbered after what is known of their topic, and before what is still to come."""
        topic = events[0].topic
        self._count += len(events)
        end = self.log.seen.get(topic, 0) + self._count
        coming = (each.seq - 1 for each in self._to_come if each.recorded.event.topic is topic)
        seq = seq or min(coming, default=end)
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


def _place(timed: Timed) -> tuple[datetime, int]:
    return timed.at, timed.seq
