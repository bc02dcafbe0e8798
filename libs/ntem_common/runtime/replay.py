"""Replay: make each derived record again from what its writer had seen, and compare."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Protocol

from sqlalchemy import Engine

from ntem_common.events import Event, Span
from ntem_common.log import Header, Log
from ntem_common.runtime.archive import Archive
from ntem_common.runtime.history import History, Recorded
from ntem_common.runtime.service import Calculation, Now, Service

Calculations = Mapping[str, Calculation]
"""By name, upstream first."""


class Evidence(Protocol):
    """What a replay rests on: the log, or events taken from it."""

    @property
    def history(self) -> History: ...

    def record_of(self, member: Recorded[Event]) -> Sequence[Recorded[Event]]: ...


@dataclass(frozen=True)
class Replayed:
    """One derived record, as it was published and as it comes out now."""

    header: Header
    published: Sequence[Event]
    recomputed: Sequence[Event]
    differences: Sequence[str]

    @property
    def faults(self) -> list[str]:
        """The differences, each with its place in the log."""
        first = self.header.record[0]
        return [f"topic {self.header.topic}, event {first}: {each}" for each in self.differences]


class Replayer:
    """A market's calculations over its whole log. `database` keeps the index, and may be empty."""

    def __init__(self, services: Iterable[Service], log: Log, database: Engine) -> None:
        self.services = tuple(services)
        self.calculations = calculations_of(self.services)
        self.archive = Archive(kinds_of(self.services), log, database)

    def replay(self, span: Span) -> Iterator[Replayed]:
        return replay(self.calculations, self.archive.read(), span)

    def close(self) -> None:
        self.archive.close()


def calculations_of(services: Iterable[Service]) -> Calculations:
    return {each.name: each for service in services for each in service.calculations}


def kinds_of(services: Iterable[Service]) -> frozenset[type[Event]]:
    return frozenset(kind for service in services for kind in service.kinds)


def replay(calculations: Calculations, evidence: Evidence, span: Span) -> Iterator[Replayed]:
    """Every version of every derived fact about these days, in each topic's order."""
    history = evidence.history
    for member in derived_records(calculations, history, span):
        published = [each.event for each in evidence.record_of(member)]
        yield replay_record(calculations, history, member.header, published)


def derived_records(
    calculations: Calculations, history: History, span: Span
) -> list[Recorded[Event]]:
    """One event from each derived record about these days."""
    members = {}
    for kind in {kind for each in calculations.values() for kind in each.writes}:
        for member in history.recorded(kind, span):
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
    history = history.as_of(header.origin.seen).limited_to(calculation.inputs)
    if calculation.check:
        faults = list(calculation.check(history, call.day, Now(call.now), published))
        return Replayed(header, published, published, faults)
    recomputed = list(calculation.versions[call.version](history, call.day, Now(call.now)))
    return Replayed(header, published, recomputed, list(differences(published, recomputed)))


def differences(published: Sequence[Event], recomputed: Sequence[Event]) -> Iterator[str]:
    for old, new in zip_longest(published, recomputed):
        if type(old) is not type(new):
            names = [type(event).__name__ if event else "nothing" for event in (old, new)]
            yield f"published {names[0]}, recomputed {names[1]}"
        elif old != new:
            yield from _unequal(type(old).__name__, old.model_dump(), new.model_dump())


def _unequal(path: str, old: object, new: object) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in {**old, **new}:
            yield from _unequal(f"{path}.{name}", old.get(name), new.get(name))
    elif isinstance(old, tuple) and isinstance(new, tuple):
        for index, pair in enumerate(zip_longest(old, new)):
            yield from _unequal(f"{path}[{index}]", *pair)
    elif old != new:
        yield f"{path}: published {old}, recomputed {new}"
