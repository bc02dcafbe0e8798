"""A day is totalled once its meter data is in, and again whenever that changes."""

from collections.abc import Iterator
from datetime import date

from ntem_common.events import Event, Span
from ntem_common.events.metering import (
    MAX_CARRY,
    DayAssessed,
    DayMetered,
    MeterDataAccepted,
    MeterDataClosed,
    ProfileMeasured,
)
from ntem_common.market.time import day_end, month_end, month_start
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime import History, Now
from ntem_common.runtime.views import register_on
from ntem_metering.rules.totals import non_interval_load
from ntem_metering.views.assessment import Assessment


def total_day(history: History, day: date, now: Now) -> Iterator[Event]:
    if not now.reached(day_end(day)):
        return
    assessment, last = Assessment(history, day), history.latest(DayAssessed, day)
    if assessment.is_as_it_was(last) if last else not _is_ready(assessment, now):
        return
    current = history.latest(DayMetered, day)
    changed = assessment.outcome.totals.succeeding(current, "missing_loads")
    yield from changed
    versions = (each.version for each in (current, *changed) if each)
    yield from assessment.record(meter_version=max(versions)).succeeding(last)


def measure_profile(history: History, day: date, _: Now) -> Iterator[Event]:
    """For a day that some read covers. The event's span makes the read's other days due."""
    spans = (s for file in history.all(MeterDataAccepted, day) for s in file.accumulation.values())
    covering = [read for s in spans if (read := Span(s.first, s.last - MAX_CARRY)).covers(day)]
    if not covering or (metered := history.latest(DayMetered, day)) is None:
        return
    current = history.latest(ProfileMeasured, day, key=str(day))
    amended = Amendment.PROFILED_READS in register_on(history, day).amendments
    if amended or current:
        # In whole months, so that each day's file of reads does not widen it again.
        first, last = min(e.first for e in covering), max(e.last for e in covering)
        yield from ProfileMeasured(
            day=day,
            profile_mwh=non_interval_load(metered.units, metered.loads) if amended else None,
            bears_on=Span(month_start(first), month_end(last)),
        ).succeeding(current)


def _is_ready(assessment: Assessment, now: Now) -> bool:
    """Only the operator can have a day totalled while one of its calendar days is wholly absent."""
    if assessment.history.latest(MeterDataClosed, assessment.day):
        return assessment.has_a_basis
    if not assessment.both_days_begun:
        return False
    return assessment.all_sent or (now.reached(assessment.deadline) and assessment.has_a_basis)
