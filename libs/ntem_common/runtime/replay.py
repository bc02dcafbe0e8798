"""Replay: make each derived record again from what its writer had seen, and compare."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest

from sqlalchemy import Engine

from ntem_common.events import Event, Span
from ntem_common.log import Header, Log
from ntem_common.runtime.follower import Follower
from ntem_common.runtime.service import Now, Service


@dataclass(frozen=True)
class Replayed:
    """One derived record, as it was published and as it comes out now."""

    header: Header
    published: Sequence[Event]
    recomputed: Sequence[Event]
    differences: Sequence[str]


class Replayer:
    """Reads every topic into a database of its own, checking the chains on the way."""

    def __init__(self, services: Iterable[Service], log: Log, database: Engine) -> None:
        services = list(services)
        self._calculations = {c.name: c for service in services for c in service.calculations}
        kinds = tuple({kind for service in services for kind in service.kinds})
        self._follower = Follower(Service("replay", reads=kinds), log, database)
        self._follower.catch_up()
        self.history = self._follower.history

    def replay(self, span: Span) -> Iterator[Replayed]:
        """Every version of every derived fact about these days, in each topic's order."""
        derived = {kind for each in self._calculations.values() for kind in each.writes}
        headers = (each.header for kind in derived for each in self.history.recorded(kind, span))
        records = {(h.topic, h.record): h for h in headers if h.origin.derivation}
        return (self._replay(header) for _, header in sorted(records.items()))

    def close(self) -> None:
        self._follower.close()

    def _replay(self, header: Header) -> Replayed:
        call = header.origin.derivation
        assert call is not None
        record = self._follower.store.between(header.topic, *header.record)
        published = [each.event for each in record]
        calculation = self._calculations.get(call.calculation)
        if calculation is None or call.version not in calculation.versions:
            unknown = f"this release lacks version {call.version} of {call.calculation}"
            return Replayed(header, published, (), [unknown])
        history = self.history.as_of(header.origin.seen).limited_to(calculation.inputs)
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
