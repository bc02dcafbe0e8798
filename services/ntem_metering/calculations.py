"""A day is totalled once its meter data is in, and again whenever that changes."""

from collections.abc import Iterator
from datetime import date

from ntem_common.events import Event
from ntem_common.events.metering import DayAssessed, DayMetered, MeterDataClosed
from ntem_common.market.time import day_end
from ntem_common.runtime import History, Now
from ntem_metering.views.assessment import Assessment


def total_day(history: History, day: date, now: Now) -> Iterator[Event]:
    if not now.reached(day_end(day)):
        return
    assessment, last = Assessment(history, day), history.latest(DayAssessed, day)
    if assessment.is_as_it_was(last) if last else not _is_ready(assessment, now):
        return
    current = history.latest(DayMetered, day)
    changed = assessment.outcome.totals.succeeding(current)
    yield from changed
    versions = (each.version for each in (current, *changed) if each)
    yield from assessment.record(meter_version=max(versions)).succeeding(last)


def _is_ready(assessment: Assessment, now: Now) -> bool:
    """Only the operator can have a day totalled while one of its calendar days is wholly absent."""
    if assessment.history.latest(MeterDataClosed, assessment.day):
        return assessment.has_a_basis
    if not assessment.both_days_begun:
        return False
    return assessment.all_sent or (now.reached(assessment.deadline) and assessment.has_a_basis)
