"""Builds a day's roster from the register's connection points."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, lru_cache
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from ntem_common.events.base import timeline
from ntem_common.events.standing import ConnectionPointRegistered
from ntem_common.market.nmis import bare_nmi
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime import History
from ntem_common.runtime.views import register_on
from ntem_metering.rules.readings import Codes, Integers, nmi_codes
from ntem_metering.rules.roster import Roster, Terms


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
    bare: bool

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
        facts = bare_timeline(self.facts) if self.bare else timeline(self.facts)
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
def _shared(asked: _Timeline) -> _Timeline:
    """The timeline last asked for, if it has the same facts."""
    return asked


def roster_on(history: History, day: date) -> Roster:
    bare = Amendment.CHECK_DIGIT in register_on(history, day).amendments
    return _shared(_Timeline(history.all(ConnectionPointRegistered), bare)).on(day)


def bare_timeline(facts: Iterable[ConnectionPointRegistered]) -> list[ConnectionPointRegistered]:
    """An NMI's two spellings as one. Of entries that start together, the shorter one's prevails."""
    entries = timeline(facts)
    respelt = [
        each.model_copy(update={"nmi": nmi})
        for each in entries
        if (nmi := bare_nmi(each.nmi)) != each.nmi
    ]
    if not respelt:
        return entries
    return timeline([*respelt, *(each for each in entries if bare_nmi(each.nmi) == each.nmi)])
