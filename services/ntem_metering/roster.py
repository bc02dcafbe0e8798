"""Who is settled for each NMI on a day, held as arrays because there may be 100,000 of them."""

from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property, lru_cache
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from ntem_common.events.standing import ConnectionPointRegistered
from ntem_common.runtime import History
from ntem_metering.readings import Codes, Integers, nmi_codes


class Terms(NamedTuple):
    """All that settlement needs of a connection point. Many points share theirs."""

    participant: str
    unit: str | None
    mlf: Decimal
    dlf: Decimal | None


@dataclass(frozen=True)
class Roster:
    nmis: Codes
    """Sorted."""
    term_numbers: Integers
    terms: list[Terms]
    sha256: str

    @staticmethod
    def on(history: History, day: date) -> "Roster":
        return _shared(_Timeline(history.all(ConnectionPointRegistered), history)).on(day)

    def numbers_of(self, nmis: Codes) -> Integers:
        numbers: Integers = self.term_numbers[self.nmis.searchsorted(nmis)]
        return numbers

    def terms_of(self, nmi: str) -> Terms:
        return self.terms[int(self.term_numbers[self.nmis.searchsorted(nmi.encode())])]

    def numbers_in_use(self) -> list[int]:
        """In the order of their first NMIs."""
        numbers, first_rows = np.unique(self.term_numbers, return_index=True)
        return [int(number) for number in numbers[first_rows.argsort()]]

    def held_by(self, participant: str) -> Codes:
        return self._where([each.participant == participant for each in self.terms])

    @cached_property
    def unit_nmis(self) -> Codes:
        return self._where([each.unit is not None for each in self.terms])

    def _where(self, by_terms: list[bool]) -> Codes:
        nmis: Codes = self.nmis[np.array(by_terms, bool)[self.term_numbers]]
        return nmis


class _Columns(NamedTuple):
    nmis: Codes
    periods: Integers
    term_numbers: Integers
    terms: list[Terms]
    term_hashes: Codes


@dataclass(frozen=True)
class _Timeline:
    """`History.in_force` for connection points, with the work that days share done once."""

    facts: list[ConnectionPointRegistered] = field(hash=False)
    history: History = field(compare=False)

    def on(self, day: date) -> Roster:
        nmis, periods, term_numbers, terms, term_hashes = self._columns
        rows = np.flatnonzero(
            (periods[:, 0] <= day.toordinal()) & (day.toordinal() <= periods[:, 1])
        )
        starts_last = np.append(nmis[rows[1:]] != nmis[rows[:-1]], True)[: len(rows)]
        rows = rows[starts_last]
        content = nmis[rows].tobytes() + term_hashes[term_numbers[rows]].tobytes()
        return Roster(nmis[rows], term_numbers[rows], terms, sha256(content).hexdigest())

    @cached_property
    def _columns(self) -> _Columns:
        facts = self.history.timeline(ConnectionPointRegistered)
        numbers: dict[Terms, int] = {}
        each_terms = (Terms(fact.participant, fact.unit, fact.mlf, fact.dlf) for fact in facts)
        term_numbers = [numbers.setdefault(terms, len(numbers)) for terms in each_terms]
        days = [day.toordinal() for fact in facts for day in fact.period]
        return _Columns(
            nmi_codes([fact.nmi for fact in facts]),
            np.array(days, np.int64).reshape(-1, 2),
            np.array(term_numbers, np.int64),
            list(numbers),
            np.array([sha256(str(tuple(map(str, t))).encode()).digest() for t in numbers], "S16"),
        )


@lru_cache(maxsize=1)
def _shared(timeline: _Timeline) -> _Timeline:
    """The timeline last asked for, if it has the same facts."""
    return timeline
