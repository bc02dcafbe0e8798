"""Whether a correction is still on its way to settlement through the other services."""

from collections.abc import Mapping
from datetime import date

from ntem_common.events import Span
from ntem_common.events.metering import MAX_CARRY, DayAssessed, DayMetered, MeterDataAccepted
from ntem_common.events.pricing import PriceDetermined, PriceHeld
from ntem_common.events.settlement import DaySettled
from ntem_common.events.standing import ChangeAnnounced
from ntem_common.market.time import DAY, days
from ntem_common.runtime import History, Recorded
from ntem_common.runtime.history import E

RECENT = 20
"""After a start, only this many of the last files, and of the last restatements, are looked at."""


def under_way(history: History, span: Span, after: Mapping[str, int]) -> bool:
    """For the days that a new meter file or restatement bears on, and that had been metered."""
    for (day, topic), seq in _corrected(history, span, after).items():
        assessed = history.recorded(DayAssessed, day)
        if assessed and topic and assessed[-1].header.origin.seen.get(topic, 0) < seq:
            return True
        if _unsettled(history, day):
            return True
    return False


def _corrected(
    history: History, span: Span, after: Mapping[str, int]
) -> dict[tuple[date, str | None], int]:
    """By day, and by topic if it concerns metering: the last event that metering must have seen."""

    def new(kind: type[E]) -> list[Recorded[E]]:
        recent = history.recorded(kind, span)[-RECENT:]
        return [each for each in recent if each.seq > after.get(kind.topic, 0)]

    found: dict[tuple[date, str | None], int] = {}
    for file in new(MeterDataAccepted):
        reads = [Span(e.first, e.last - MAX_CARRY) for e in file.event.accumulation.values()]
        for first, last in (*reads, *((day - DAY, day) for day in file.event.chunks)):
            found |= {(day, file.event.topic): file.seq for day in days(first, last)}
    for change in new(ChangeAnnounced):
        topic = change.event.topic if change.event.changes == ("connection_points",) else None
        if change.event.restatement:
            found |= {(day, topic): change.seq for day in days(*change.event.span)}
    return {(day, topic): seq for (day, topic), seq in found.items() if span.covers(day)}


def _unsettled(history: History, day: date) -> bool:
    metered, settled = history.glance(DayMetered, day), history.glance(DaySettled, day)
    held, prices = history.latest(PriceHeld, day), history.glance(PriceDetermined, day)
    if not (metered and settled and prices) or (held and held.without_offer):
        return False
    return (metered.version, prices.version) != (settled.meter_version, settled.price_version)
