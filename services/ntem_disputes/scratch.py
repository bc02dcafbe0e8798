"""A scratch copy of the market, in which the services' own calculations run again.

It is a layer over the log, which it only reads. Its clock goes from one input or timer to the
next, and an event in the log becomes known at the time at which it was recorded.
"""

import sys
from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from heapq import heappop, heappush, merge
from itertools import groupby
from typing import Any, NamedTuple

from cachetools import LRUCache

from ntem_common.actors import Actor
from ntem_common.errors import Fault, Refused, located
from ntem_common.events import Event, Span, Topic
from ntem_common.log import START, Origin
from ntem_common.log.chain import Derivation, seal
from ntem_common.market_time import day_start
from ntem_common.runtime import Calculation, History, Now, Recorded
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
    wake_at: datetime | None = None


@dataclass
class Scratch:
    log: History
    now: datetime
    jobs: Sequence[Job]
    """Upstream first, and each calculation's by day."""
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
    _ready: list[int] = field(default_factory=list)
    """A heap of the jobs that are due, by their places."""

    @property
    def history(self) -> History:
        return History(self, EVERYTHING, self.log.kinds)

    def add(self, event: Event, at: datetime | None, seq: int | None = None) -> None:
        """Without a time, the event is known all along, and supersedes any other."""
        origin = Origin(recorded_at=at or self.now, actor=Actor(name="what-if"), seen=EVERYTHING)
        (recorded,) = self._sealed([event], origin, seq)
        insort(self._added[type(event)], Timed(at or THE_END, recorded.seq, recorded), key=_place)

    def touch(self, event: Event) -> None:
        """Make due the jobs that read such an event."""

        def day_of(place: int) -> date:
            return self.jobs[place].day

        for calculation, places in self._places:
            if type(event) in calculation.inputs:
                first, last = calculation.reach(event.span)
                start = bisect_left(places, calculation.period(first), key=day_of)
                for place in places[start : bisect_right(places, last, key=day_of)]:
                    if not self.jobs[place].due:
                        self.jobs[place].due = True
                        heappush(self._ready, place)

    def run(self, until: datetime) -> None:
        self._to_come = arrivals = sorted(self._arrivals(), key=_place, reverse=True)
        while True:
            while arrivals and arrivals[-1].at <= self.now:
                self.touch(arrivals.pop().recorded.event)
            self._drain()
            coming = [job.wake_at for job in self.jobs if job.wake_at]
            coming += [each.at for each in arrivals[-1:]]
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
            if (each.at <= self.now or each.at == THE_END) and matches(each.recorded, span, key)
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

    @cached_property
    def _places(self) -> list[tuple[Calculation, list[int]]]:
        """Each calculation, with the places of its jobs."""
        runs = groupby(range(len(self.jobs)), lambda place: self.jobs[place].calculation)
        return [(calculation, list(places)) for calculation, places in runs]

    def _drain(self) -> None:
        """Upstream first, so that nothing is worked out from an input that is about to change."""
        for job in self.jobs:
            job.due = job.due or bool(job.wake_at and job.wake_at <= self.now)
        self._ready = [place for place, job in enumerate(self.jobs) if job.due]
        for _ in range(MAX_ROUNDS * len(self.jobs) + 1):
            if not self._ready:
                return
            self._calculate(self.jobs[heappop(self._ready)])
        raise Refused(Fault("changes", f"the market never comes to rest at {self.now}"))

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
        job.due, job.wake_at = False, now.wake_at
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
            Recorded(event, seq, entry.hash, entry.body.partition(b"\n")[0])
            for event, entry in zip(events, record.entries, strict=True)
        ]


def timed_of(recorded: Recorded[Event]) -> Timed:
    return Timed(recorded.header.origin.recorded_at, recorded.seq, recorded)


def matches(recorded: Recorded[Event], span: Span, key: str | None) -> bool:
    event = recorded.event
    return (
        key in (None, event.key) and event.span.first <= span.last and event.span.last >= span.first
    )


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
