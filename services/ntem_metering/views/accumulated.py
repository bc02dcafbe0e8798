"""A trading day's accumulation meters: their reads, the profile, and any interval meter since."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property

import numpy as np

from ntem_common.events.metering import AccumulationRead, FindingKind, ProfileMeasured
from ntem_common.market.register import Register
from ntem_common.market.time import DAY, at
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.metering import MeteringParameters
from ntem_common.runtime import History
from ntem_metering.rules.accumulation import Piece, Usage, usage
from ntem_metering.rules.calendar_day import among
from ntem_metering.rules.expectation import days_before
from ntem_metering.rules.findings import Finding
from ntem_metering.rules.life import SLOTS
from ntem_metering.rules.profile import Profile
from ntem_metering.rules.readings import PLACES, Codes, Mask, exact, names_of, nmi_codes
from ntem_metering.rules.registers import Stretch
from ntem_metering.rules.roster import Roster
from ntem_metering.rules.totals import seconds_in_intervals
from ntem_metering.views.meter_files import MeterFiles, Part
from ntem_metering.views.search import Search


@dataclass(frozen=True)
class Accumulated:
    register: Register
    roster: Roster
    archive: MeterFiles
    search: Search
    profile: Profile

    @cached_property
    def reads(self) -> dict[Part, list[AccumulationRead]]:
        parts = self.archive.accumulation_parts(self.register.day)
        return {part: self.archive.reads(part.chunk, self.register.day) for part in parts}

    @cached_property
    def settled(self) -> dict[str, Usage]:
        """For the registered loads. Without `channel-life`, interval readings take a whole day."""
        nmis = nmi_codes([nmi for nmi, used in self.usage.items() if used.pieces])
        counts = among(nmis, self.roster.nmis) & ~among(nmis, self.roster.unit_nmis)
        if not self._by_life:
            counts &= ~among(nmis, self.search.own[self.register.day].nmis)
        return {nmi: self.usage[nmi] for nmi in names_of(nmis[counts])}

    @cached_property
    def exchanged(self) -> dict[str, Mask]:
        """For those that have interval readings too, the intervals that reads account for."""
        both = self._with_interval_readings(nmi_codes(list(self.settled))) if self._by_life else []
        return {
            nmi: np.any(list(map(self._intervals, self.settled[nmi].pieces)), 0) for nmi in both
        }

    @cached_property
    def usage(self) -> dict[str, Usage]:
        found = self._usage(None)
        if not self._by_life or not found:
            return found
        estimated = nmi_codes(sorted(nmi for nmi, used in found.items() if used.estimated))
        earlier = self.search.sent_between(estimated, days_before(self.register.day))
        stretches = {
            nmi: [Stretch(_midnight(first), _midnight(first), _midnight(last + DAY))]
            for nmi, (first, last) in earlier.items()
        }
        for nmi in self._with_interval_readings(nmi_codes(list(found))):
            stretches.setdefault(nmi, []).extend(self._own_stretch(nmi))
        return {n: used for n, used in found.items() if n not in stretches} | self._usage(stretches)

    def findings(self) -> Iterator[Finding]:
        for nmi, used in self.settled.items():
            if used.awaited:
                holder = self.roster.terms_of(nmi).participant
                yield Finding(kind=FindingKind.READ_AWAITED, nmi=nmi, participant=holder)
        nmis = nmi_codes([nmi for nmi, used in self.usage.items() if used.retired])
        for nmi in names_of(nmis[among(nmis, self.roster.nmis)]):
            for piece in self.usage[nmi].retired:
                intervals = np.flatnonzero(self._intervals(piece)) + 1
                yield Finding(
                    kind=FindingKind.RETIRED,
                    nmi=nmi,
                    suffix=piece.read.suffix,
                    participant=self.roster.terms_of(nmi).participant,
                    first_interval=int(intervals[0]),
                    last_interval=int(intervals[-1]),
                    energy_mwh=exact(abs(piece.taken), PLACES["MWH"]),
                )

    @property
    def _by_life(self) -> bool:
        return Amendment.CHANNEL_LIFE in self.register.amendments

    def _usage(self, stretches: dict[str, list[Stretch]] | None) -> dict[str, Usage]:
        """Of every NMI; or, given their interval readings, of those NMIs."""
        register = self.register
        carry = timedelta(days=register.parameters(MeteringParameters).accumulation_carry_days)
        every = (read for chunk in self.reads.values() for read in chunk)
        reads = (read for read in every if stretches is None or read.nmi in stretches)
        return usage(register.day, reads, carry, register.amendments, self.profile, stretches)

    def _with_interval_readings(self, nmis: Codes) -> list[str]:
        first, second = self.search.own.values()
        return names_of(nmis[among(nmis, first.nmis) | among(nmis, second.nmis)])

    def _own_stretch(self, nmi: str) -> Iterator[Stretch]:
        """From its first interval reading on the two calendar days to its last."""
        read, used = np.zeros((2, len(self.search.own), SLOTS), bool)
        for index, readings in enumerate(self.search.own.values()):
            for series, *_ in readings.merged(nmi).values():
                read[index] |= ~series.missing.repeat(SLOTS // len(series))
                used[index] |= (series.readings > 0).repeat(SLOTS // len(series))
        if len(slots := np.flatnonzero(read)):
            first_day = used[slots[0] // SLOTS]
            in_use = slots[0] // SLOTS * SLOTS + first_day.argmax() if first_day.any() else slots[0]
            edges = (int(each) * DAY / SLOTS for each in (slots[0], in_use, slots[-1] + 1))
            yield Stretch(*(_midnight(self.register.day) + each for each in edges))

    def _intervals(self, piece: Piece) -> Mask:
        return np.array(seconds_in_intervals(self.register.day, (piece.since, piece.until)), bool)


def measured_around(history: History, register: Register) -> list[ProfileMeasured]:
    """The profile of each day that may share a read with the register's."""
    if Amendment.PROFILED_READS not in register.amendments:
        return []
    return list(history.by_key(ProfileMeasured, register.day).values())


def profile_around(history: History, register: Register) -> Profile:
    days = {e.day: e.profile_mwh for e in measured_around(history, register) if e.profile_mwh}
    return Profile(days, register.market.last_day if register.market else None)


def _midnight(day: date) -> datetime:
    return at(day, time())
