"""One trading day's meter data: whether it is all in, what it totals, and what that rests on."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from ntem_common.comparison import digest_json
from ntem_common.events import Span, metering
from ntem_common.market.register import Register
from ntem_common.market.time import DAY, day_end, days
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.metering import (
    MAX_SEARCH_AHEAD_DAYS,
    MAX_SEARCH_BACK_DAYS,
    MeteringParameters,
)
from ntem_common.runtime import History
from ntem_common.runtime.views import register_on
from ntem_metering.rules.calendar_day import among
from ntem_metering.rules.findings import GAPS, Finding, implausible_output, missing_loads
from ntem_metering.rules.readings import Codes, names_of, nmi_codes
from ntem_metering.rules.roster import Roster
from ntem_metering.rules.totals import day_totals
from ntem_metering.rules.validation import Flows, Meters
from ntem_metering.views.accumulated import Accumulated, measured_around, profile_around
from ntem_metering.views.meter_files import MeterFiles, Part
from ntem_metering.views.roster import roster_on
from ntem_metering.views.search import Search

MAX_SOUGHT_LISTED = 2_000
METERING_AMENDMENTS = frozenset(
    {
        Amendment.CHANNEL_LIFE,
        Amendment.CHECK_DIGIT,
        Amendment.MISSING_LOAD_HOLDS,
        Amendment.PROFILED_READS,
        Amendment.QUALITY_ORDER,
    }
)

Party = tuple[str | None, str]
"""A unit, or none for load; and its participant."""


class Outcome(NamedTuple):
    totals: metering.DayMetered
    findings: list[Finding]
    flows: Sequence[Flows] = ()


@dataclass(frozen=True)
class Assessment:
    """Nothing is read until it is asked for, so a day that is not due costs little."""

    history: History
    day: date

    @property
    def deadline(self) -> datetime:
        """When a late meter is no longer waited for."""
        wait = self._parameters.meter_data_wait_business_days
        return day_end(self.register.calendar.add_business_days(self.day + DAY, wait))

    @property
    def both_days_begun(self) -> bool:
        """Whether some unit's readings have come for each of the two calendar days."""
        own_days = (self.day, self.day + DAY)
        return all(self.archive.parts(day, self.roster.unit_nmis) for day in own_days)

    @property
    def all_sent(self) -> bool:
        return self._meters.all_sent

    @property
    def has_a_basis(self) -> bool:
        """Whether any unit has readings on the day or near it."""
        return not among(self.roster.unit_nmis, self._meters.without_data).all()

    @property
    def findings(self) -> list[Finding]:
        """None for a day on which the market does not trade."""
        return self.outcome.findings if self.register.rules else []

    @cached_property
    def outcome(self) -> Outcome:
        flows, findings = self._meters.validated()
        missing_units = (each.unit for each in findings if each.unit and each.kind in GAPS)
        reads, amendments = self.accumulated.settled, self.register.amendments
        totals = day_totals(self.day, self.roster, flows, reads, missing_units, amendments)
        totals = totals.model_copy(update={"missing_loads": self._missing_loads(findings)})
        findings += implausible_output(totals.units, self._output_limits_mw)
        findings += [*self.accumulated.findings(), *self._unregistered()]
        findings.sort(key=lambda each: (each.nmi or "", each.suffix or "", each.first_interval))
        return Outcome(totals, findings, flows)

    def record(self, meter_version: int) -> metering.DayAssessed:
        findings, search = self.outcome.findings, self.search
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
            self.roster.sha256,
            digest_json(self._parameters),
            sorted((unit, str(mw)) for unit, mw in self._output_limits_mw.items()),
            [self.register.calendar.is_business_day(day) for day in days(*self._reach)],
            [tuple(part) for _, part in self._parts(searched, nmis)],
            [tuple(part) for part in self.archive.accumulation_parts(self.day)],
        )
        return sha256((repr(inputs) + self._amended_inputs()).encode()).hexdigest()

    def _amended_inputs(self) -> str:
        """Nothing for a day under the rules of release 0.1, so that its hash stands."""
        amendments = sorted(METERING_AMENDMENTS & self.register.amendments)
        profiles = [f"{e.day}/{e.version}" for e in measured_around(self.history, self.register)]
        market = self.register.market
        return " ".join(
            [*amendments, *profiles, *([str(market.last_day)] if profiles and market else [])]
        )

    def _parts(self, searched: Span, sought: Codes | None) -> Iterator[tuple[date, Part]]:
        """Every chunk of the day's own two, and those of other days that hold what was sought."""
        for day in days(*searched):
            for part in self.archive.parts(day, None if self._is_own(day) else sought):
                yield day, part

    def _provenance(self) -> dict[Party, metering.Provenance]:
        files: dict[Party, set[str]] = defaultdict(set)
        sought = nmi_codes(sorted(self.search.sought))
        for day, part in self._parts(self.search.span, sought):
            nmis = self.archive.index(part, day).nmis
            for party in self._parties(nmis if self._is_own(day) else nmis[among(nmis, sought)]):
                files[party].add(part.file)
        for part, reads in self.accumulated.reads.items():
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
        roster = self.roster
        numbers = np.unique(roster.numbers_of(nmis[among(nmis, roster.nmis)]))
        return {(roster.terms[n].unit, roster.terms[n].participant) for n in numbers.tolist()}

    def _unregistered(self) -> Iterator[Finding]:
        usage = self.accumulated.usage
        read = nmi_codes([nmi for nmi, used in usage.items() if used.pieces and not used.awaited])
        sent = np.union1d(self.search.own[self.day].nmis, read)
        for nmi in names_of(sent[~among(sent, self.roster.nmis)]):
            yield Finding(kind=metering.FindingKind.UNREGISTERED, nmi=nmi)

    def _missing_loads(self, findings: list[Finding]) -> dict[str, metering.MissingLoad]:
        if Amendment.MISSING_LOAD_HOLDS not in self.register.amendments:
            return {}
        unfilled = (e.nmi for e in findings if e.nmi and e.kind is metering.FindingKind.NO_DATA)
        return missing_loads([*unfilled, *self._meters.unread()], self.roster)

    @cached_property
    def _meters(self) -> Meters:
        roster, register, exchanged = self.roster, self.register, self.accumulated.exchanged
        only_read = nmi_codes(sorted(self.accumulated.settled.keys() - exchanged.keys()))
        return Meters(
            self.day,
            roster.nmis[~among(roster.nmis, only_read)],
            roster,
            self.search,
            register.calendar,
            self._parameters,
            register.amendments,
            exchanged,
        )

    @cached_property
    def accumulated(self) -> Accumulated:
        profile = profile_around(self.history, self.register)
        return Accumulated(self.register, self.roster, self.archive, self.search, profile)

    @cached_property
    def _output_limits_mw(self) -> dict[str, Decimal]:
        factor = self._parameters.implausible_output_factor
        return {name: unit.base_max_mw * factor for name, unit in self.register.units.items()}

    def _is_own(self, day: date) -> bool:
        return self.day <= day <= self.day + DAY

    @property
    def _reach(self) -> Span:
        return Span(
            self.day - MAX_SEARCH_BACK_DAYS * DAY, self.day + (1 + MAX_SEARCH_AHEAD_DAYS) * DAY
        )

    @cached_property
    def search(self) -> Search:
        return Search(self.archive, self.day)

    @cached_property
    def archive(self) -> MeterFiles:
        return MeterFiles(
            self.history, Span(self._reach.first, self._reach.last - DAY), self.register.amendments
        )

    @cached_property
    def roster(self) -> Roster:
        return roster_on(self.history, self.day)

    @cached_property
    def register(self) -> Register:
        return register_on(self.history, self.day)

    @cached_property
    def _parameters(self) -> MeteringParameters:
        return self.register.parameters(MeteringParameters)
