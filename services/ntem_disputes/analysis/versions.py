"""Days as they were known at some time, and why one version of a figure followed another."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from itertools import count, pairwise

from ntem_common.actors import OPERATOR
from ntem_common.events import Event, Span
from ntem_common.market.time import days
from ntem_common.replay.archive import Snapshot
from ntem_common.replay.replayer import Calculations, Replayer, replay_record
from ntem_common.runtime import History, Recorded
from ntem_common.values import Value
from ntem_disputes.analysis.comparison import COMPARED, RESULTS, Comparison, compare
from ntem_disputes.analysis.references import Reference, Watcher, in_order_of_time, reference
from ntem_disputes.analysis.scratch import Job, ScratchMarket, feeding

MAX_TRIALS = 40
"""How often one result is made again without some of its inputs, to see if they mattered."""


class Cause(Value):
    """An input that changed a figure, or a calculation whose version changed."""

    event: Reference | None = None
    calculation: str | None = None
    versions: tuple[int, int] | None = None

    def __str__(self) -> str:
        if self.versions:
            return f"{self.calculation} went from version {self.versions[0]} to {self.versions[1]}"
        return str(self.event)


class Revision(Value):
    figure: Reference
    causes: tuple[Cause, ...]
    """Why it differs from the version before; none for the first."""


class AsKnown(Value):
    at: datetime
    comparison: Comparison
    """`other` is what this release makes of the inputs known then."""
    causes: tuple[Cause, ...]
    """Why that is not what is published now."""


def revisions(replayer: Replayer, day: date) -> list[Revision]:
    """Every version of a day's prices and settlement, each traced to its causes."""
    reading = replayer.archive.read()
    tracer = Tracer(replayer.calculations, reading)
    return [
        Revision(
            figure=reference(newer, OPERATOR),
            causes=tracer.causes(versions[number - 1], newer) if number else (),
        )
        for kind in COMPARED
        for versions in [reading.history.recorded(kind, day)]
        for number, newer in enumerate(versions)
    ]


def as_known(replayer: Replayer, span: Span, at: datetime | None) -> tuple[AsKnown, History]:
    """Today's calculations on what was known at a time, or now. Recorded decisions stand."""
    reading = replayer.archive.read()
    log, end = reading.history, reading.time
    jobs = [
        Job(calculation, day, calculation.version)
        for calculation in feeding(replayer.calculations, RESULTS)
        if not calculation.check
        for day in sorted({calculation.period(day) for day in days(*span)})
    ]
    scratch = ScratchMarket(log, min(at or end, end), jobs)
    then = ScratchMarket(log, scratch.now, ()).history
    scratch.run(until=scratch.now)
    tracer = Tracer(replayer.calculations, reading)
    causes = [*_unpublished(tracer, then, scratch), *_since(tracer, then, scratch.now, span)]
    comparison = compare(log, scratch.history, span)
    known = AsKnown(
        at=scratch.now,
        comparison=comparison,
        causes=tuple(dict.fromkeys(causes)) if comparison.differs else (),
    )
    return known, scratch.history


def _since(tracer: "Tracer", then: History, at: datetime, span: Span) -> Iterator[Cause]:
    """What has changed the published figures since a time."""
    for day in days(*span):
        for kind in COMPARED:
            versions, known = tracer.log.recorded(kind, day), len(then.recorded(kind, day))
            if versions and not known:
                yield from tracer.first_causes(versions[0], at)
            for older, newer in pairwise(versions[max(known - 1, 0) :]):
                yield from tracer.causes(older, newer)


def _unpublished(tracer: "Tracer", then: History, scratch: ScratchMarket) -> Iterator[Cause]:
    """Why this release makes more of the inputs than the services had made by then."""
    for made in scratch.made:
        event, call = made.event, made.header.origin.derivation
        published = then.recorded(type(event), event.span, event.key)
        if call is None or not published:
            continue
        origin = published[-1].header.origin
        if origin.derivation and origin.derivation.version != call.version:
            versions = origin.derivation.version, call.version
            yield Cause(calculation=call.calculation, versions=versions)
        calculation = tracer.calculations[call.calculation]
        for kind in calculation.inputs - {*calculation.writes}:
            for each in () if kind.bulk else then.recorded(kind, event.span):
                if not _had_seen(published[-1], each):
                    yield from tracer.root_causes(each, published[-1])


@dataclass(frozen=True)
class Tracer:
    calculations: Calculations
    reading: Snapshot

    @property
    def log(self) -> History:
        return self.reading.history

    def inputs(self, derived: Recorded[Event]) -> list[Recorded[Event]]:
        """The events that its calculation read."""
        watcher = Watcher(self.reading)
        self.replays(derived, watcher)
        return sorted(watcher.read.values(), key=in_order_of_time)

    def replays(self, derived: Recorded[Event], watcher: Watcher) -> bool:
        published = [each.event for each in self.reading.record_of(derived)]
        history = watcher.over(self.log)
        return not replay_record(self.calculations, history, derived.header, published).differences

    def causes(self, older: Recorded[Event], newer: Recorded[Event]) -> tuple[Cause, ...]:
        """The inputs, followed back through every service, that made one version of the other."""
        before, call = older.header.origin, newer.header.origin.derivation
        causes: list[Cause] = []
        if call and before.derivation and before.derivation.version != call.version:
            versions = before.derivation.version, call.version
            causes.append(Cause(calculation=call.calculation, versions=versions))
        new = self._new_inputs(newer, lambda each: not _had_seen(older, each))
        for each in self._that_mattered(newer, new):
            causes += self.root_causes(each, older)
        return tuple(dict.fromkeys(causes)) or (Cause(event=reference(newer, OPERATOR)),)

    def first_causes(self, first: Recorded[Event], since: datetime) -> tuple[Cause, ...]:
        """What has come since a time to bring about a figure's first version."""
        new = self._new_inputs(first, lambda each: each.header.origin.recorded_at > since)
        causes = (c for e in self._that_mattered(first, new) for c in self.first_causes(e, since))
        return tuple(dict.fromkeys(causes)) or (Cause(event=reference(first, OPERATOR)),)

    def root_causes(self, new: Recorded[Event], older: Recorded[Event]) -> tuple[Cause, ...]:
        """Why an input is not the one that an older figure had seen."""
        event, origin = new.event, older.header.origin
        if earlier := self.log.as_of(origin.seen).recorded(type(event), event.span, event.key):
            return self.causes(earlier[-1], new)
        return self.first_causes(new, origin.recorded_at)

    def _new_inputs(
        self, result: Recorded[Event], is_new: Callable[[Recorded[Event]], bool]
    ) -> list[Recorded[Event]]:
        """An input has none, and nor has a decision: each is a cause in itself."""
        call = result.header.origin.derivation
        calculation = self.calculations.get(call.calculation) if call else None
        if calculation is None or calculation.check:
            return []
        return [
            each
            for each in self.inputs(result)
            if not each.event.bulk and is_new(each) and not _derived_by(each, calculation.name)
        ]

    def _that_mattered(
        self, result: Recorded[Event], candidates: list[Recorded[Event]]
    ) -> list[Recorded[Event]]:
        """Halve the candidates, dropping each group without which the result is the same."""
        trials = count()

        def matters(group: list[Recorded[Event]]) -> bool:
            without = Watcher(self.reading, frozenset(each.hash for each in group))
            try:
                return next(trials) >= MAX_TRIALS or not self.replays(result, without)
            except (LookupError, ValueError):
                return True  # The calculation cannot do without them.

        def narrowed(group: list[Recorded[Event]]) -> list[Recorded[Event]]:
            if not group or not matters(group):
                return []
            half = len(group) // 2
            return (half and narrowed(group[:half]) + narrowed(group[half:])) or group

        return narrowed(candidates)


def _had_seen(result: Recorded[Event], other: Recorded[Event]) -> bool:
    return other.seq <= result.header.origin.seen.get(other.event.topic, 0)


def _derived_by(recorded: Recorded[Event], calculation: str) -> bool:
    call = recorded.header.origin.derivation
    return call is not None and call.calculation == calculation
