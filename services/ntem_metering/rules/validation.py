"""A trading day's interval meters, with every gap found and filled.

Nearly every meter is routine: each channel has one clear version on both calendar days. Those are
handled as whole arrays. The few others are taken one channel at a time.
"""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ntem_common.events.metering import FindingKind
from ntem_common.market.calendar import Calendar
from ntem_common.market.time import DAY, DAY_STARTS, INTERVALS_PER_DAY
from ntem_common.parameters.metering import MeteringParameters
from ntem_metering.rules.calendar_day import CalendarDay, among, listed_suffixes
from ntem_metering.rules.findings import Finding
from ntem_metering.rules.precedence import ACTUAL, Series
from ntem_metering.rules.readings import (
    EXPORT_SIGN,
    PLACES,
    Codes,
    Integers,
    exact,
    nmi_codes,
    nmis_in,
)
from ntem_metering.rules.roster import Roster
from ntem_metering.rules.substitution import Gap, nearby_days, runs, substitutes

LEAD = 2 * DAY_STARTS.hour
"""The intervals from midnight to the start of a trading day. As many are kept after its end."""
WINDOW = LEAD + INTERVALS_PER_DAY + LEAD
TRADING_DAY = slice(LEAD, LEAD + INTERVALS_PER_DAY)


class Flows(NamedTuple):
    """A row of µWh for each channel, in the `WINDOW` of intervals from midnight."""

    nmis: Codes
    export: Integers
    """Negative for import."""
    estimated: Integers
    """The size of what is not an actual reading."""


class Validated(NamedTuple):
    flows: list[Flows]
    findings: list[Finding]


class Readings(Protocol):
    """The days around a trading day. They are too large to hold, so they are asked for."""

    own: dict[date, CalendarDay]

    def readings(self, day: date, nmis: Collection[str]) -> CalendarDay: ...

    def channels_of(self, nmis: Codes, days: Sequence[date]) -> dict[str, set[str]]: ...

    def ever_sent(self, keys: Codes, days: Sequence[date]) -> Codes: ...


@dataclass(frozen=True)
class Meters:
    day: date
    nmis: Codes
    """The registered NMIs that should have interval readings, sorted."""
    roster: Roster
    search: Readings
    calendar: Calendar
    parameters: MeteringParameters

    @cached_property
    def without_data(self) -> Codes:
        """The NMIs that have no readings on this day or on any near it."""
        return self._silent[~among(self._silent, nmi_codes(sorted(self._silent_channels)))]

    @property
    def all_sent(self) -> bool:
        """Whether every channel that is known of has both its calendar days, if only as nulls."""
        return not among(self.without_data, self.roster.unit_nmis).any() and all(
            suffixes <= self.search.own[day].versions(nmi).keys()
            for day, by_nmi in self._expected.items()
            for nmi, suffixes in by_nmi.items()
        )

    def validated(self) -> Validated:
        findings = [self._finding(FindingKind.NO_DATA, nmi) for nmi in _names(self.without_data)]
        flows = [self._routine_flows()]
        for day in self._expected:
            channels = self._filled(day, findings)
            flows.append(_flows(channels, offset=(day - self.day).days * INTERVALS_PER_DAY))
        return Validated(flows, findings)

    def _routine_flows(self) -> Flows:
        first, second = self.search.own.values()
        routine = self.nmis[~among(self.nmis, self._irregular)]
        rows, next_rows = among(first.nmis, routine), among(second.nmis, routine)
        after_midnight = second.half_hours()[next_rows, : WINDOW - INTERVALS_PER_DAY]
        energy = np.hstack([first.half_hours()[rows], after_midnight])
        estimated = energy.copy()
        estimated[first.quality[rows] == ACTUAL, :INTERVALS_PER_DAY] = 0
        estimated[second.quality[next_rows] == ACTUAL, INTERVALS_PER_DAY:] = 0
        energy *= first.export_signs[rows, None]
        return Flows(first.nmis[rows], energy, estimated)

    def _filled(self, day: date, findings: list[Finding]) -> dict[tuple[str, str], Series]:
        """The irregular channels on one calendar day. A filled interval keeps its null flag."""
        channels, gaps = {}, []
        for nmi, suffixes in self._expected[day].items():
            sent = self.search.own[day].merged(nmi)
            for suffix in sorted(suffixes):
                merged = sent.get(suffix)
                series = merged.series if merged else Series.null(INTERVALS_PER_DAY)
                channels[nmi, suffix] = series
                gaps += [Gap(nmi, suffix, run, len(series)) for run in runs(series.missing)]
                for run in runs(merged.conflicts) if merged else ():
                    disputed = Gap(nmi, suffix, run, len(series))
                    findings += self._about(FindingKind.CONFLICT, day, disputed, series)
        needed = [gap for gap in gaps if self._is_needed(day, gap)]
        for gap, kind, readings, like_day in substitutes(
            day, needed, self.search.readings, self.calendar, self.parameters
        ):
            series = channels[gap.nmi, gap.suffix]
            series.readings[gap.run] = readings
            findings += self._about(kind, day, gap, series, like_day)
        return channels

    @cached_property
    def _expected(self) -> dict[date, dict[str, set[str]]]:
        """By calendar day, the suffixes that each irregular NMI should have."""
        return {
            day: {nmi: self._suffixes(nmi, day, other) for nmi in _names(self._irregular)}
            for day, other in ((self.day, self.day + DAY), (self.day + DAY, self.day))
        }

    def _suffixes(self, nmi: str, day: date, other_day: date) -> set[str]:
        """Those sent, those that the configuration lists, and the other day's if it is the same."""
        own, other = (self.search.own[each].set_up(nmi) for each in (day, other_day))
        if not own and not other:
            return self._silent_channels[nmi]
        listed = {each for _, config in own or other for each in listed_suffixes(config)}
        sent_on_either = {suffix for suffix, _ in own | other}
        return {suffix for suffix, _ in (other if own <= other else own)} | {
            suffix
            for suffix in listed
            if suffix in sent_on_either or f"{nmi}/{suffix}".encode() in self._stopped
        }

    @cached_property
    def _irregular(self) -> Codes:
        first, second = self.search.own.values()
        odd = np.unique(
            np.concatenate(
                [
                    first.irregular(),
                    second.irregular(),
                    first.nmis[~among(first.keys, second.keys)],
                    second.nmis[~among(second.keys, first.keys)],
                    nmis_in(np.array(sorted(self._stopped), "S14")),
                    nmi_codes(list(self._silent_channels)),
                ]
            )
        )
        return odd[among(odd, self.nmis)]

    @cached_property
    def _stopped(self) -> set[bytes]:
        """The listed channels with no readings on either day, unless they never have any.

        Providers often list an export channel that a site does not have. A unit's is never so.
        """
        first, second = self.search.own.values()
        keys = np.union1d(first.unsent(), second.unsent())
        keys = keys[~among(keys, first.keys) & ~among(keys, second.keys)]
        keys = keys[among(nmis_in(keys), self.nmis)]
        of_units = keys[among(nmis_in(keys), self.roster.unit_nmis)]
        unit_exports = [key for key in of_units.tolist() if b"/B" in key]
        return {*self.search.ever_sent(keys, self._other_days).tolist(), *unit_exports}

    @cached_property
    def _silent(self) -> Codes:
        first, second = self.search.own.values()
        return self.nmis[~among(self.nmis, first.nmis) & ~among(self.nmis, second.nmis)]

    @cached_property
    def _silent_channels(self) -> dict[str, set[str]]:
        return self.search.channels_of(self._silent, self._other_days)

    @property
    def _other_days(self) -> list[date]:
        return [day for day in nearby_days(self.day, self.parameters) if day not in self.search.own]

    def _is_needed(self, day: date, gap: Gap) -> bool:
        """Only a unit's gaps matter outside the trading day, and only within the window."""
        if self.roster.terms_of(gap.nmi).unit:
            return self._within(day, gap, slice(0, WINDOW)) != range(0)
        return self._within(day, gap, TRADING_DAY) != range(0)

    def _within(self, day: date, gap: Gap, window: slice) -> range:
        """The part of a gap that lies in some intervals, counted from the first midnight."""
        step = gap.per_day // INTERVALS_PER_DAY
        offset = (day - self.day).days * gap.per_day
        start, stop = window.start * step - offset, window.stop * step - offset
        return range(max(gap.run.start, start), min(gap.run.stop, stop))

    def _about(
        self, kind: FindingKind, day: date, gap: Gap, series: Series, like_day: date | None = None
    ) -> Iterator[Finding]:
        if run := self._within(day, gap, TRADING_DAY):
            step = gap.per_day // INTERVALS_PER_DAY
            at_midnight = (day - self.day).days * INTERVALS_PER_DAY - LEAD + 1
            yield self._finding(
                kind,
                gap.nmi,
                suffix=gap.suffix,
                first_interval=at_midnight + run[0] // step,
                last_interval=at_midnight + run[-1] // step,
                energy_mwh=exact(sum(series.readings[run].tolist()), PLACES["MWH"]),
                like_day=like_day,
            )

    def _finding(self, kind: FindingKind, nmi: str, **more: object) -> Finding:
        terms = self.roster.terms_of(nmi)
        about = {"kind": kind, "nmi": nmi, "participant": terms.participant, "unit": terms.unit}
        return Finding.model_validate(about | more)


def _flows(channels: dict[tuple[str, str], Series], offset: int) -> Flows:
    """One calendar day's channels, placed in the window."""
    export, estimated = np.zeros((2, len(channels), 2 * INTERVALS_PER_DAY), np.int64)
    own = slice(offset, offset + INTERVALS_PER_DAY)
    for row, ((_, suffix), series) in enumerate(channels.items()):
        readings = series.readings.reshape(INTERVALS_PER_DAY, -1)
        export[row, own] = EXPORT_SIGN[suffix[0]] * readings.sum(1)
        estimated[row, own] = readings.sum(
            1, where=series.quality.reshape(readings.shape) != ACTUAL
        )
    return Flows(nmi_codes([nmi for nmi, _ in channels]), export[:, :WINDOW], estimated[:, :WINDOW])


def _names(nmis: Codes) -> list[str]:
    names: list[str] = nmis.astype(str).tolist()
    return names
