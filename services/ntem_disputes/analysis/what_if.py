"""What would have been dispatched, priced and settled, had some events been different."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime

from ntem_common.errors import Fault, NotFound, Refused
from ntem_common.events import Event, Span
from ntem_common.events.dispatch import (
    DispatchInstructed,
    DispatchLogged,
    ForecastIssued,
    IntervalMissed,
)
from ntem_common.events.disputes import ClaimLodged, ExpectedOutputFound, Output
from ntem_common.events.metering import DayMetered
from ntem_common.events.standing import MarketOpened
from ntem_common.market.money import rounded
from ntem_common.market.time import day_end, day_start, days
from ntem_common.replay.archive import Snapshot
from ntem_common.replay.replayer import Replayer
from ntem_common.runtime import Calculation, History
from ntem_common.runtime.agenda import LEAD
from ntem_disputes.analysis.arrivals import week_by_week
from ntem_disputes.analysis.comparison import RESULTS, Comparison, compare, sent_out_mw
from ntem_disputes.analysis.meters import MovedMeters
from ntem_disputes.analysis.scenario import Edit, Scenario, edits
from ntem_disputes.analysis.scratch import Job, ScratchMarket, Timed, feeding
from ntem_disputes.rules.assessment import METERED_MINUTES
from ntem_disputes.views import period_of

Progress = Callable[[int, int], object]
"""Told how many of how many steps are done."""

ALSO_INPUTS = frozenset({DispatchLogged, ForecastIssued, IntervalMissed})
"""A calculation may write these, but so do people, or else they record what befell the market."""
STEPS = 100
STEPS_TO_COMPARE = 5


def what_if(
    replayer: Replayer, scenario: Scenario, progress: Progress = lambda *_: None
) -> Comparison:
    reading, span = replayer.archive.read(), scenario.span
    playing = STEPS - STEPS_TO_COMPARE
    reached = 0

    def reach(step: float) -> None:
        nonlocal reached
        if int(step) > reached:
            progress(reached := int(step), STEPS)

    def on_day(day: date) -> None:
        scratch.tidy()
        reach(playing + STEPS_TO_COMPARE * _share(span, day_start(day)))

    def on_step(market: ScratchMarket) -> None:
        if (passed := playing * _share(span, market.now)) >= reached + 1:
            reach(passed - playing * market.backlog / len(market.jobs))

    progress(0, STEPS)
    changes = edits(reading.history, scenario)
    scratch = _played(replayer, reading, span, changes, on_step)
    other = MovedMeters(reading.history, scratch.history, span).history
    compared = compare(reading.history, other, span, on_day)
    return compared.noting(*_idle(replayer, changes, span))


def input_kinds(calculations: Mapping[str, Calculation]) -> dict[str, type[Event]]:
    """By name, what prices and amounts rest on that no calculation chooses."""
    feeders = feeding(calculations, RESULTS)
    derived = {kind for each in calculations.values() for kind in each.writes} - ALSO_INPUTS
    kinds = {kind for each in feeders for kind in each.inputs if not kind.bulk} - derived
    return dict(sorted((kind.__name__, kind) for kind in kinds))


def _share(span: Span, now: datetime) -> float:
    """How much of some days has passed."""
    start, end = day_start(span.first), day_end(span.last)
    return min(max((now - start) / (end - start), 0.0), 1.0)


def _idle(replayer: Replayer, changes: Sequence[Edit], span: Span) -> Iterator[str]:
    """What was asked for, and could not have made a difference."""
    if not changes:
        yield "The scenario leaves every event as it was recorded."
    calculations = feeding(replayer.calculations, RESULTS)
    for kind in dict.fromkeys(edit.kind for edit in changes if not edit.kind.bulk):
        readers = [each for each in calculations if kind in each.inputs]
        about = [edit.added.span if edit.added else span for edit in changes if edit.kind is kind]
        if not readers:
            yield f"No price or amount rests on {kind.__name__}, so changing it does nothing."
        elif outside := [each for each in about if not each.overlaps(span)]:
            which = f"{kind.__name__} from {min(each.first for each in outside)}"
            yield f"{which} is about none of the days that are compared."


def expected_output(
    replayer: Replayer, claim: ClaimLodged, scenario: Scenario
) -> ExpectedOutputFound:
    """What a claim's units would have sent out, for as long as its loss may run."""
    reading = replayer.archive.read()
    period = period_of(reading.history, claim)
    needed = Span(claim.day, period.last_day)
    if not (scenario.span.covers(needed.first) and scenario.span.covers(needed.last)):
        raise Refused(Fault("", f"the scenario must cover {needed.first} to {needed.last}"))
    scratch = _played(replayer, reading, scenario.span, edits(reading.history, scenario))
    history = MovedMeters(reading.history, scratch.history, scenario.span).history
    by_day = [sent_out_mw(history, day) for day in days(*needed)]
    if any(each.unit not in output for each in claim.units for output in by_day):
        raise Refused(Fault("", f"the claim's units are not yet metered up to {needed.last}"))
    return ExpectedOutputFound(
        day=claim.day,
        claim=claim.claim,
        scenario=scenario.model_dump(mode="json", exclude_defaults=True),
        expected={
            each.unit: Output(
                start=day_start(needed.first),
                minutes=METERED_MINUTES,
                mw=tuple(rounded(mw, 12) for day in by_day for mw in day[each.unit]),
            )
            for each in claim.units
        },
    )


def _played(
    replayer: Replayer,
    reading: Snapshot,
    span: Span,
    changes: Sequence[Edit],
    on_step: Callable[[ScratchMarket], object] = lambda _: None,
) -> ScratchMarket:
    """Everything stands as recorded until the first change; then what it bears on is redone."""
    log = reading.history
    opened = log.recorded(MarketOpened)
    if not opened:
        raise NotFound("the market has not been opened")
    earliest = max(day_start(span.first) - LEAD, opened[0].header.origin.recorded_at)
    fork = max(earliest, min(_times(changes, earliest), default=earliest))
    affected = [each for each in _affected(replayer, changes) if IntervalMissed not in each.writes]
    jobs = [job for each in affected for job in _jobs(log, each, span, fork)]
    if any(DispatchInstructed in each.writes for each in affected):
        changes = [*changes, *_missed_beforehand(log, span, changes)]
    redone = {(job.calculation.name, job.day) for job in jobs}
    removed = {edit.removed.hash for edit in changes if edit.removed}

    def hidden(timed: Timed) -> bool:
        call = timed.at >= fork and timed.recorded.header.origin.derivation
        return timed.recorded.hash in removed or bool(
            call and (call.calculation, call.day) in redone
        )

    def view(history: History, calculation: Calculation) -> History:
        return history if _is_metering(calculation) else MovedMeters(log, history, span).history

    scratch = ScratchMarket(log, fork, jobs, hidden, view, on_step)
    for edit in changes:
        if edit.added:
            scratch.add(edit.added, edit.at, edit.removed.seq if edit.removed else None)
    scratch.run(until=max([reading.time, *_times(changes, earliest)]))
    return scratch


def _missed_beforehand(log: History, span: Span, changes: Sequence[Edit]) -> Iterator[Edit]:
    """The engine was down, whatever the change. The log says so only once it is back."""
    changed = {edit.removed.hash for edit in changes if edit.removed}
    for each in log.recorded(IntervalMissed, span):
        if each.hash not in changed:
            yield Edit(IntervalMissed, each, each.event, at=None)


def _times(changes: Iterable[Edit], all_along: datetime) -> Iterator[datetime]:
    for edit in changes:
        yield edit.at or all_along
        if edit.removed:
            yield edit.removed.header.origin.recorded_at


def _affected(replayer: Replayer, changes: Sequence[Edit]) -> list[Calculation]:
    """Those between the changes and the money. One whose own result is changed is not redone."""
    commanded = {kind for service in replayer.services for kind in service.writes}
    overruled = {
        edit.kind
        for edit in changes
        if (edit.removed.header.origin.derivation if edit.removed else edit.kind not in commanded)
    }
    candidates = [
        each
        for each in feeding(replayer.calculations, RESULTS)
        if overruled.isdisjoint(each.writes)
    ]
    changed: set[type[Event]] = {edit.kind for edit in changes}
    while True:
        if DispatchInstructed in changed:
            changed.add(DayMetered)
        affected = [each for each in candidates if changed & (each.inputs - _only_own(each))]
        written = {kind for each in affected for kind in each.writes}
        if written <= changed:
            return affected
        changed |= written


def _only_own(calculation: Calculation) -> set[type[Event]]:
    """Metering reads its own totals, but not as the what-if moves them."""
    return {DayMetered} if _is_metering(calculation) else set()


def _is_metering(calculation: Calculation) -> bool:
    return any(kind.topic is DayMetered.topic for kind in calculation.writes)


def _jobs(log: History, calculation: Calculation, span: Span, fork: datetime) -> list[Job]:
    """For these days, and any other whose call wrote about them, at the version that was used."""
    versions: dict[date, int] = {calculation.period(d): calculation.version for d in days(*span)}
    written = (each.header for kind in calculation.writes for each in week_by_week(log, kind, span))
    for origin in (header.origin for header in sorted(written, key=lambda each: each.seq)):
        call = origin.derivation
        own = call and call.calculation == calculation.name
        if call and own and (call.day in versions or origin.recorded_at >= fork):
            versions[call.day] = min(call.version, calculation.version)
    return [Job(calculation, day, version) for day, version in sorted(versions.items())]
