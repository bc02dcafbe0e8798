"""Changes to the register, and the register as it would stand after them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import Any, TypeVar

from ntem_common.events import Dated, Span
from ntem_common.events.standing import (
    AncillaryRateSet,
    ConnectionPointRegistered,
    ContractRegistered,
    ParameterSet,
    ParticipantRegistered,
    RuleSetAdopted,
    UnitRegistered,
)
from ntem_common.market_time import DAY
from ntem_common.runtime import History
from ntem_common.values import Value

D = TypeVar("D", bound=Dated)

Entries = dict[str, dict[date, D]]
"""The latest word on each key from each first day, which may be a withdrawal."""

FEW_KEYS = 100
"""Up to this many are looked up one by one, so a transfer does not read every customer."""


class Changes(Value):
    """Standing data to record, all or none. The register itself has the same shape."""

    rules: tuple[RuleSetAdopted, ...] = ()
    participants: tuple[ParticipantRegistered, ...] = ()
    units: tuple[UnitRegistered, ...] = ()
    connection_points: tuple[ConnectionPointRegistered, ...] = ()
    contracts: tuple[ContractRegistered, ...] = ()
    ancillary_rates: tuple[AncillaryRateSet, ...] = ()
    parameters: tuple[ParameterSet, ...] = ()

    def placed(self) -> Iterator[tuple[str, Dated]]:
        """Each fact, with its place in the request."""
        for section, facts in self:
            for index, fact in enumerate(facts):
                yield f"{section}.{index}", fact


class Prospect:
    """The register before and after some changes. It reads only what it is asked about."""

    def __init__(self, history: History, changes: Changes) -> None:
        self._history = history
        self._proposed: dict[type[Dated], Entries[Any]] = defaultdict(dict)
        for _, facts in changes:
            if facts:
                self._proposed[type(facts[0])] = _entries(facts)
        self._recorded: dict[type[Dated], Entries[Any]] = defaultdict(dict)
        self._read_whole: set[type[Dated]] = set()

    def before(self, kind: type[D], key: str) -> dict[date, D]:
        if len(self._proposed[kind]) > FEW_KEYS:
            self._read_all(kind)
        known = self._recorded[kind]
        if key not in known and kind not in self._read_whole:
            known[key] = {each.first_day: each for each in self._history.all(kind, key=key)}
        return known.get(key, {})

    def is_news(self, fact: Dated) -> bool:
        return self.before(type(fact), fact.key).get(fact.first_day) != fact

    def after(self, kind: type[D], key: str) -> list[D]:
        """A key's entries, by first day."""
        entries = self.before(kind, key) | self._proposed[kind].get(key, {})
        return [entries[day] for day in sorted(entries) if not entries[day].withdrawn]

    def in_force(self, kind: type[D]) -> Iterator[tuple[Span, D]]:
        """Every entry with the days that it would rule, the longest-known keys first."""
        self._read_all(kind)
        for key in self._recorded[kind] | self._proposed[kind]:
            yield from stretches(self.after(kind, key))

    def _read_all(self, kind: type[Dated]) -> None:
        if kind not in self._read_whole:
            self._recorded[kind] = _entries(self._history.all(kind))
            self._read_whole.add(kind)


def stretches(entries: Sequence[D]) -> list[tuple[Span, D]]:
    """Which of a key's entries is in force when: of those that cover a day, the last to start."""
    if len(entries) == 1:
        return [(entries[0].period, entries[0])]
    turns = {day for each in entries for day in (each.first_day, each.period.last + DAY)}
    found = []
    for first, after in pairwise(sorted(turns)):
        if ruling := next((each for each in reversed(entries) if each.period.covers(first)), None):
            found.append((Span(first, after - DAY), ruling))
    return found


def _entries(facts: Iterable[D]) -> Entries[D]:
    entries: Entries[D] = {}
    for fact in facts:
        entries.setdefault(fact.key, {})[fact.first_day] = fact
    return entries
