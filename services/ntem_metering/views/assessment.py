"""One trading day's meter data: whether it is all in, what it totals, and what that rests on."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import cached_property
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from ntem_common.comparison import digest_json
from ntem_common.events import Span, metering
from ntem_common.market.register import Register
from ntem_common.market.time import DAY, day_end, days
from ntem_common.parameters.metering import (
    MAX_SEARCH_AHEAD_DAYS,
    MAX_SEARCH_BACK_DAYS,
    MeteringParameters,
)
from ntem_common.runtime import History
from ntem_common.runtime.views import register_on
from ntem_metering.rules import accumulation
from ntem_metering.rules.calendar_day import among
from ntem_metering.rules.findings import GAPS, Finding, implausible_output
from ntem_metering.rules.readings import Codes, nmi_codes
from ntem_metering.rules.roster import Roster
from ntem_metering.rules.totals import day_totals
from ntem_metering.rules.validation import Meters
from ntem_metering.views.meter_files import MeterFiles, Part
from ntem_metering.views.roster import roster_on
from ntem_metering.views.search import Search

MAX_SOUGHT_LISTED = 2_000

Party = tuple[str | None, str]
"""A unit, or none for load; and its participant."""


class Outcome(NamedTuple):
    totals: metering.DayMetered
    findings: list[Finding]


@dataclass(frozen=True)
class Assessment:
    """Nothing is read until it is asked for, so a day that is not due costs little."""

    history: History
    day: date

    @property
    def deadline(self) -> datetime:
        """When a late meter is no longer waited for."""
        wait = self._parameters.meter_data_wait_business_days
        return day_end(self._register.calendar.add_business_days(self.day + DAY, wait))

    @property
    def both_days_begun(self) -> bool:
        """Whether some unit's readings have come for each of the two calendar days."""
        own_days = (self.day, self.day + DAY)
        return all(self._archive.parts(day, self._roster.unit_nmis) for day in own_days)

    @property
    def all_sent(self) -> bool:
        return self._meters.all_sent

    @property
    def has_a_basis(self) -> bool:
        """Whether any unit has readings on the day or near it."""
        return not among(self._roster.unit_nmis, self._meters.without_data).all()

    @property
    def findings(self) -> list[Finding]:
        """None for a day on which the market does not trade."""
        return self.outcome.findings if self._register.rules else []

    @cached_property
    def outcome(self) -> Outcome:
        flows, findings = self._meters.validated()
        missing_units = (each.unit for each in findings if each.unit and each.kind in GAPS)
        totals = day_totals(self.day, self._roster, flows, self._accumulation, missing_units)
        findings += implausible_output(totals.units, self._output_limits_mw)
        findings += self._whole_meter_findings()
        findings.sort(key=lambda each: (each.nmi or "", each.suffix or "", each.first_interval))
        return Outcome(totals, findings)

    def record(self, meter_version: int) -> metering.DayAssessed:
        findings, search = self.outcome.findings, self._search
        sought = tuple(sorted(search.sought)) if len(search.sought) <= MAX_SOUGHT_LISTED else None
        provenance = self._provenance()
        return metering.DayAssessed(
            day=self.day,
            meter_version=meter_version,
            units={unit: each for (unit, _), each in provenance.items() if unit},
            loads={name: each for (unit, name), each in provenance.items() if not unit},
            findings=dict(sorted(Counter(each.kind for each in findings).items())),
            searched=search.span,
            sought=sought,
            inputs_sha256=self._inputs_sha256(search.span, sought),
        )

    def is_as_it_was(self, last: metering.DayAssessed) -> bool:
        """Whether nothing that an earlier assessment looked at has changed since."""
        return last.inputs_sha256 == self._inputs_sha256(last.searched, last.sought)

    def _inputs_sha256(self, searched: Span, sought: tuple[str, ...] | None) -> str:
        nmis = None if sought is None else nmi_codes(sought)
        inputs = (
            self._roster.sha256,
            digest_json(self._parameters),
            sorted((unit, str(mw)) for unit, mw in self._output_limits_mw.items()),
            [self._register.calendar.is_business_day(day) for day in days(*self._reach)],
            [tuple(part) for _, part in self._parts(searched, nmis)],
            [tuple(part) for part in self._archive.accumulation_parts(self.day)],
        )
        return sha256(repr(inputs).encode()).hexdigest()

    def _parts(self, searched: Span, sought: Codes | None) -> Iterator[tuple[date, Part]]:
        """Every chunk of the day's own two, and those of other days that hold what was sought."""
        for day in days(*searched):
            for part in self._archive.parts(day, None if self._is_own(day) else sought):
                yield day, part

    def _provenance(self) -> dict[Party, metering.Provenance]:
        files: dict[Party, set[str]] = defaultdict(set)
        sought = nmi_codes(sorted(self._search.sought))
        for day, part in self._parts(self._search.span, sought):
            nmis = self._archive.index(part, day).nmis
            for party in self._parties(nmis if self._is_own(day) else nmis[among(nmis, sought)]):
                files[party].add(part.file)
        for part, reads in self._reads.items():
            for party in self._parties(nmi_codes([read.nmi for read in reads])):
                files[party].add(part.file)
        substituted: dict[Party, set[int]] = defaultdict(set)
        for each in self.outcome.findings:
            if each.kind in GAPS and each.participant:
                substituted[each.unit, each.participant].update(each.intervals)
        return {
            party: metering.Provenance(
                files=tuple(sorted(files[party])), substituted=tuple(sorted(substituted[party]))
            )
            for party in sorted({*files, *substituted}, key=lambda party: party[0] or party[1])
        }

    def _parties(self, nmis: Codes) -> set[Party]:
        roster = self._roster
        numbers = np.unique(roster.numbers_of(nmis[among(nmis, roster.nmis)]))
        return {(roster.terms[n].unit, roster.terms[n].participant) for n in numbers.tolist()}

    def _whole_meter_findings(self) -> Iterator[Finding]:
        for nmi, usage in self._accumulation.items():
            if usage.awaited:
                holder = self._roster.terms_of(nmi).participant
                yield Finding(kind=metering.FindingKind.READ_AWAITED, nmi=nmi, participant=holder)
        read = nmi_codes([nmi for nmi, usage in self._usage.items() if not usage.awaited])
        sent = np.union1d(self._search.own[self.day].nmis, read)
        for code in sent[~among(sent, self._roster.nmis)].tolist():
            yield Finding(kind=metering.FindingKind.UNREGISTERED, nmi=code.decode())

    @cached_property
    def _meters(self) -> Meters:
        roster, calendar = self._roster, self._register.calendar
        nmis = roster.nmis[~among(roster.nmis, nmi_codes(sorted(self._accumulation)))]
        return Meters(self.day, nmis, roster, self._search, calendar, self._parameters)

    @cached_property
    def _accumulation(self) -> dict[str, accumulation.Usage]:
        """For the registered loads that have accumulation reads and no interval readings."""
        usage = self._usage
        nmis, roster = nmi_codes(list(usage)), self._roster
        counts = among(nmis, roster.nmis) & ~among(nmis, roster.unit_nmis)
        counts &= ~among(nmis, self._search.own[self.day].nmis)
        return {nmi: usage[nmi] for nmi in nmis[counts].astype(str).tolist()}

    @cached_property
    def _usage(self) -> dict[str, accumulation.Usage]:
        carry = timedelta(days=self._parameters.accumulation_carry_days)
        reads = (read for chunk in self._reads.values() for read in chunk)
        return accumulation.usage(self.day, reads, carry)

    @cached_property
    def _reads(self) -> dict[Part, tuple[metering.AccumulationRead, ...]]:
        return {
            part: self._archive.fetch(metering.AccumulationStored, part.chunk, self.day).reads
            for part in self._archive.accumulation_parts(self.day)
        }

    @cached_property
    def _output_limits_mw(self) -> dict[str, Decimal]:
        factor = self._parameters.implausible_output_factor
        return {name: unit.base_max_mw * factor for name, unit in self._register.units.items()}

    def _is_own(self, day: date) -> bool:
        return self.day <= day <= self.day + DAY

    @property
    def _reach(self) -> Span:
        return Span(
            self.day - MAX_SEARCH_BACK_DAYS * DAY, self.day + (1 + MAX_SEARCH_AHEAD_DAYS) * DAY
        )

    @cached_property
    def _search(self) -> Search:
        return Search(self._archive, self.day)

    @cached_property
    def _archive(self) -> MeterFiles:
        return MeterFiles(self.history, Span(self._reach.first, self._reach.last - DAY))

    @cached_property
    def _roster(self) -> Roster:
        return roster_on(self.history, self.day)

    @cached_property
    def _register(self) -> Register:
        return register_on(self.history, self.day)

    @cached_property
    def _parameters(self) -> MeteringParameters:
        return self._register.parameters(MeteringParameters)
