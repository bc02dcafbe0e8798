"""Who is settled for each NMI on a day, held as arrays because there may be 100,000 of them."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ntem_metering.rules.readings import Codes, Integers


class Terms(NamedTuple):
    """All that settlement needs of a connection point. Many points share theirs."""

    participant: str
    unit: str | None
    mlf: Decimal
    dlf: Decimal | None

    @property
    def applied_dlf(self) -> Decimal:
        """A unit's meter is at its transmission connection, whatever DLF is recorded for it."""
        return Decimal(1) if self.unit or self.dlf is None else self.dlf


@dataclass(frozen=True)
class Roster:
    nmis: Codes
    """Sorted."""
    term_numbers: Integers
    terms: list[Terms]
    sha256: str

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
