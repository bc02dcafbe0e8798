"""Days as they were known at some time, and why one version of a figure followed another."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime

from ntem_common.actors import OPERATOR
from ntem_common.events import Event, Span
from ntem_common.events.settlement import StatementIssued
from ntem_common.market_time import days
from ntem_common.runtime import History, Recorded
from ntem_common.runtime.archive import Reading
from ntem_common.runtime.replay import Calculations, Replayer, replay_record
from ntem_common.values import Value
from ntem_disputes.comparison import COMPARED, Comparison, compare
from ntem_disputes.references import Reference, Watcher, in_order_of_time, reference
from ntem_disputes.scratch import Job, Scratch, feeding

MAX_TRIALS = 12
"""With no more new inputs than this, each is left out in turn to see if it mattered."""


class Cause(Value):
    """An input that changed a figure, or a calculation whose version changed."""

    event: Reference | None = None
    calculation: str | None = None
    versions: tuple[int, int] | None = None

    def __str__(self) -> str:
        if self.versions:
            return f"{self.calculation} went from version {self.versions[0]} to {self.versions[1]}"
        return str(self.event or f"the passing of time made {self.calculation} due")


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
        for calculation in feeding(replayer.calculations, (*COMPARED, StatementIssued))
        if not calculation.check
        for day in sorted({calculation.period(day) for day in days(*span)})
    ]
    scratch = Scratch(log, min(at or end, end), jobs)
    then = Scratch(log, scratch.now, ()).history
    scratch.run(until=scratch.now)
    tracer = Tracer(replayer.calculations, reading)
    causes = [*_unpublished(tracer, then, scratch), *_since(tracer, then, span)]
    comparison = compare(log, scratch.history, span)
    known = AsKnown(
        at=scratch.now,
        comparison=comparison,
        causes=tuple(dict.fromkeys(causes)) if comparison.differs else (),
    )
    return known, scratch.history


def _since(tracer: "Tracer", then: History, span: Span) -> Iterator[Cause]:
    """What has changed the published figures since a time."""
    for day in days(*span):
        for kind in COMPARED:
            versions, known = tracer.log.recorded(kind, day), len(then.recorded(kind, day))
            for number in range(known, len(versions)):
                yield from tracer.causes(versions[number - 1] if number else None, versions[number])


def _unpublished(tracer: "Tracer", then: History, scratch: Scratch) -> Iterator[Cause]:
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
                if each.seq > origin.seen.get(kind.topic, 0):
                    yield from tracer.root_causes(each, published[-1])


@dataclass(frozen=True)
class Tracer:
    calculations: Calculations
    reading: Reading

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

    def causes(self, older: Recorded[Event] | None, newer: Recorded[Event]) -> tuple[Cause, ...]:
        """The inputs, followed back through every service, that made one version of the other."""
        call = newer.header.origin.derivation
        if older is None or call is None or call.calculation not in self.calculations:
            return (Cause(event=reference(newer, OPERATOR)),)
        before, calculation = older.header.origin, self.calculations[call.calculation]
        causes = []
        if before.derivation and before.derivation.version != call.version:
            versions = before.derivation.version, call.version
            causes.append(Cause(calculation=call.calculation, versions=versions))
        if calculation.check:
            return (*causes, Cause(event=reference(newer, OPERATOR)))
        new = [
            each
            for each in self.inputs(newer)
            if each.seq > before.seen.get(each.event.topic, 0)
            and not each.event.bulk
            and not _derived_by(each, call.calculation)
        ]
        needed = [each for each in new if len(new) <= MAX_TRIALS and self._needs(newer, each)]
        for each in needed or ([] if causes else new):
            causes += self.root_causes(each, older)
        return tuple(dict.fromkeys(causes)) or (Cause(calculation=call.calculation),)

    def root_causes(self, new: Recorded[Event], older: Recorded[Event]) -> tuple[Cause, ...]:
        """Why an input is not the one that an older figure had seen."""
        event, seen = new.event, older.header.origin.seen
        earlier = self.log.as_of(seen).recorded(type(event), event.span, event.key)
        return self.causes(earlier[-1] if earlier else None, new)

    def _needs(self, derived: Recorded[Event], candidate: Recorded[Event]) -> bool:
        try:
            return not self.replays(derived, Watcher(self.reading, frozenset([candidate.hash])))
        except (LookupError, ValueError):
            return True


def _derived_by(recorded: Recorded[Event], calculation: str) -> bool:
    call = recorded.header.origin.derivation
    return call is not None and call.calculation == calculation
