"""The register as it would stand after some changes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from copy import copy
from datetime import date
from typing import Any

from ntem_common.events import Dated, Span
from ntem_common.events.base import D, stretches, timeline

Entries = dict[str, dict[date, D]]
"""The latest word on each key from each first day, which may be a withdrawal."""
Placed = tuple[str, Dated]
"""An entry, with the place in the request that it comes from."""


def identity(fact: Dated) -> tuple[type[Dated], str, date]:
    return type(fact), fact.key, fact.first_day


class ProposedRegister:
    """The register before and after some changes."""

    def __init__(self, recorded: Iterable[Dated], proposed: Iterable[Placed]) -> None:
        self._recorded = _entries(recorded)
        self._propose(proposed)

    def instead(self, proposed: Iterable[Placed]) -> "ProposedRegister":
        """The same register, with other changes."""
        other = copy(self)
        other._propose(proposed)
        return other

    def before(self, kind: type[D], key: str) -> dict[date, D]:
        return self._recorded[kind].get(key, {})

    def recorded(self, fact: D) -> list[D]:
        """The entries that its key already has, by first day."""
        before = self.before(type(fact), fact.key)
        return timeline(before.values()) if before else []

    def is_news(self, fact: Dated) -> bool:
        return self.before(type(fact), fact.key).get(fact.first_day) != fact

    def after(self, kind: type[D], key: str) -> list[D]:
        """A key's entries, by first day."""
        return timeline((self.before(kind, key) | self._proposed[kind].get(key, {})).values())

    def in_force(self, kind: type[D]) -> Iterator[tuple[Span, D]]:
        """Every entry with the days that it would rule, the longest-known keys first."""
        for key in self._recorded[kind] | self._proposed[kind]:
            yield from stretches(self.after(kind, key))

    def _propose(self, proposed: Iterable[Placed]) -> None:
        self.proposed = list(proposed)
        self.news = [each for each in self.proposed if self.is_news(each[1])]
        self._proposed = _entries(fact for _, fact in self.news)


def _entries(facts: Iterable[Dated]) -> dict[type[Dated], Entries[Any]]:
    entries: dict[type[Dated], Entries[Any]] = defaultdict(dict)
    for fact in facts:
        entries[type(fact)].setdefault(fact.key, {})[fact.first_day] = fact
    return entries
