"""Replay: make each derived record again from what its writer had seen, and compare."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Protocol

from sqlalchemy import Engine

from ntem_common.events import ALWAYS, Event, Span
from ntem_common.events.dispatch import DispatchLogged
from ntem_common.events.standing import MarketOpened
from ntem_common.log import Header, Log
from ntem_common.market.time import DAY, days, trading_day
from ntem_common.replay.archive import Archive
from ntem_common.runtime.guard import Replayed, make_again
from ntem_common.runtime.history import History, Recorded
from ntem_common.runtime.service import Calculation, Service

Calculations = Mapping[str, Calculation]
"""By name, upstream first."""


class Evidence(Protocol):
    """What a replay rests on: the log, or events taken from it."""

    @property
    def history(self) -> History: ...

    def record_of(self, member: Recorded[Event]) -> Sequence[Recorded[Event]]: ...


class Replayer:
    """A market's calculations over its whole log. `database` keeps the index, and may be empty."""

    def __init__(self, services: Iterable[Service], log: Log, database: Engine) -> None:
        self.services = tuple(services)
        self.calculations = calculations_of(self.services)
        self.archive = Archive(kinds_of(self.services), log, database)

    def replay(self, span: Span) -> Iterator[Replayed]:
        return replay(self.calculations, self.archive.read(), span)

    def replay_all(self, on_day: Callable[[int, int], object]) -> Iterator[Replayed]:
        """Every derived record, a day at a time. `on_day` is told how many of how many."""
        reading = self.archive.read()
        history, today = reading.history, trading_day(reading.time)
        market = history.all(MarketOpened)[-1]
        last = max(market.first_day, min(today, market.last_day or today))
        spans = [Span(day, day) for day in days(market.first_day, last)]
        # Some results are about days on which the market does not trade, such as years ahead.
        spans += [Span(ALWAYS.first, market.first_day), Span(last + DAY, ALWAYS.last)]
        done: set[object] = set()
        for number, span in enumerate(spans):
            on_day(number, len(spans))
            for member in derived_records(self.calculations, history, span):
                if (place := (member.event.topic, member.header.record)) not in done:
                    done.add(place)
                    yield _replay_member(self.calculations, reading, member)

    def close(self) -> None:
        self.archive.close()


def calculations_of(services: Iterable[Service]) -> Calculations:
    return {each.name: each for service in services for each in service.calculations}


def kinds_of(services: Iterable[Service]) -> frozenset[type[Event]]:
    return frozenset(kind for service in services for kind in service.kinds)


def replay(calculations: Calculations, evidence: Evidence, span: Span) -> Iterator[Replayed]:
    """Every version of every derived fact about these days, in each topic's order."""
    for member in derived_records(calculations, evidence.history, span):
        yield _replay_member(calculations, evidence, member)


def _replay_member(
    calculations: Calculations, evidence: Evidence, member: Recorded[Event]
) -> Replayed:
    published = [each.event for each in evidence.record_of(member)]
    return replay_record(calculations, evidence.history, member.header, published)


def derived_records(
    calculations: Calculations, history: History, span: Span
) -> list[Recorded[Event]]:
    """One event from each derived record about these days.

    A record that lengthens a line of the dispatch log is about the day on which the line then ends.
    """
    members = {}
    for kind in {kind for each in calculations.values() for kind in each.writes}:
        about = history.ending_in if kind is DispatchLogged else history.recorded
        for member in about(kind, span):
            if (header := member.header).origin.derivation:
                members[header.topic, header.record] = member
    return [members[place] for place in sorted(members)]


def replay_record(
    calculations: Calculations, history: History, header: Header, published: Sequence[Event]
) -> Replayed:
    call = header.origin.derivation
    assert call is not None
    calculation = calculations.get(call.calculation)
    if calculation is None or call.version not in calculation.versions:
        unknown = f"this release lacks version {call.version} of {call.calculation}"
        return Replayed(header, published, (), [unknown])
    due = calculation.versions[call.version]
    return make_again(calculation, due, history, header, published)
