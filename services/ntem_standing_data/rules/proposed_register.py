"""The register as it would stand after some changes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any

from ntem_common.changes import Changes
from ntem_common.events import Dated, Span
from ntem_common.events.base import D, stretches, timeline

Entries = dict[str, dict[date, D]]
"""The latest word on each key from each first day, which may be a withdrawal."""


class ProposedRegister:
    """The register before and after some changes."""

    def __init__(self, recorded: Iterable[Dated], changes: Changes) -> None:
        self._recorded = _entries(recorded)
        self._proposed = _entries(fact for _, facts in changes.sections() for fact in facts)

    def before(self, kind: type[D], key: str) -> dict[date, D]:
        return self._recorded[kind].get(key, {})

    def is_news(self, fact: Dated) -> bool:
        return self.before(type(fact), fact.key).get(fact.first_day) != fact

    def after(self, kind: type[D], key: str) -> list[D]:
        """A key's entries, by first day."""
        return timeline((self.before(kind, key) | self._proposed[kind].get(key, {})).values())

    def in_force(self, kind: type[D]) -> Iterator[tuple[Span, D]]:
        """Every entry with the days that it would rule, the longest-known keys first."""
        for key in self._recorded[kind] | self._proposed[kind]:
            yield from stretches(self.after(kind, key))


def _entries(facts: Iterable[Dated]) -> dict[type[Dated], Entries[Any]]:
    entries: dict[type[Dated], Entries[Any]] = defaultdict(dict)
    for fact in facts:
        entries[type(fact)].setdefault(fact.key, {})[fact.first_day] = fact
    return entries
