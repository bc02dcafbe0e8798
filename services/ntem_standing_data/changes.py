"""The register as it would stand after some changes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from ntem_common.changes import Changes, D, stretches
from ntem_common.events import Dated, Span
from ntem_common.runtime import History

__all__ = ["Changes", "D", "Prospect", "stretches"]

Entries = dict[str, dict[date, D]]
"""The latest word on each key from each first day, which may be a withdrawal."""

FEW_KEYS = 100
"""Up to this many are looked up one by one, so a transfer does not read every customer."""


class Prospect:
    """The register before and after some changes. It reads only what it is asked about."""

    def __init__(self, history: History, changes: Changes) -> None:
        self._history = history
        self._proposed: dict[type[Dated], Entries[Any]] = defaultdict(dict)
        for _, facts in changes.sections():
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


def _entries(facts: Iterable[D]) -> Entries[D]:
    entries: Entries[D] = {}
    for fact in facts:
        entries.setdefault(fact.key, {})[fact.first_day] = fact
    return entries
