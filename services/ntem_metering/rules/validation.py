"""A trading day's interval meters, with every gap found and filled.

Routine meters are handled as whole arrays, and irregular ones a channel at a time.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ntem_common.events.metering import FindingKind
from ntem_common.market.calendar import Calendar
from ntem_common.market.time import DAY_STARTS, INTERVALS_PER_DAY
from ntem_common.parameters.amendments import UNAMENDED, Amendments
from ntem_common.parameters.metering import MeteringParameters
from ntem_metering.rules.calendar_day import among, keys_of, listed_suffixes
from ntem_metering.rules.expectation import Expectation, Readings
from ntem_metering.rules.findings import Finding
from ntem_metering.rules.life import HALF_HOUR, NEVER, SLOTS, Life
from ntem_metering.rules.precedence import ACTUAL, NULL, Series
from ntem_metering.rules.readings import (
    EXPORT_SIGN,
    PLACES,
    Codes,
    Integers,
    Mask,
    exact,
    names_of,
    nmi_codes,
)
from ntem_metering.rules.roster import Roster
from ntem_metering.rules.substitution import Gap, runs, substitutes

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
    keys: Codes = nmi_codes([])
    """Each row's channel."""


class Validated(NamedTuple):
    flows: list[Flows]
    findings: list[Finding]


@dataclass(frozen=True)
class Meters:
    day: date
    nmis: Codes
    """The registered NMIs that should have interval readings, sorted."""
    roster: Roster
    search: Readings
    calendar: Calendar
    parameters: MeteringParameters
    amendments: Amendments = UNAMENDED
    accumulated: Mapping[str, Mask] = field(default_factory=dict)
    """By NMI, the trading intervals in which it still, or already, has an accumulation meter."""

    @property
    def without_data(self) -> Codes:
        return self._expected.without_data

    @property
    def all_sent(self) -> bool:
        """Whether every channel that is known of has both its calendar days, if only as nulls."""
        return not among(self.without_data, self.roster.unit_nmis).any() and all(
            self._is_sent(nmi, day, lives)
            for day in reversed(self.search.own)
            for nmi, lives in self._expected.channels(day)
        )

    def unread(self) -> list[str]:
        """The NMIs for which nothing was sent that falls in the trading day."""
        return names_of(self.without_data) + [
            nmi
            for nmi in names_of(self._expected.irregular)
            if nmi not in self.accumulated
            and not any(self._is_read(nmi, day) for day in self.search.own)
        ]

    def validated(self) -> Validated:
        findings = [self._finding(FindingKind.NO_DATA, nmi) for nmi in names_of(self.without_data)]
        flows = [self._routine_flows()]
        for day in self.search.own:
            channels = self._filled(day, findings)
            flows.append(_flows(channels, offset=(day - self.day).days * INTERVALS_PER_DAY))
        return Validated(flows, findings)

    @cached_property
    def _expected(self) -> Expectation:
        return Expectation(
            self.day, self.nmis, self.roster, self.search, self.parameters, self.amendments
        )

    def _is_sent(self, nmi: str, day: date, lives: Mapping[str, Life]) -> bool:
        if nmi in self.accumulated:
            return True
        sent = self.search.own[day].versions(nmi).keys()
        awaited = self._expected.by_life and not self._essential(nmi, day, lives)
        return lives.keys() <= sent and not awaited

    def _is_read(self, nmi: str, day: date) -> bool:
        for series, *_ in self.search.own[day].merged(nmi).values():
            whole_day = Gap(nmi, "", range(len(series)), len(series))
            if not series.missing[self._within(day, whole_day, TRADING_DAY)].all():
                return True
        return False

    def _routine_flows(self) -> Flows:
        first, second = self.search.own.values()
        routine = self.nmis[~among(self.nmis, self._expected.irregular)]
        rows, next_rows = among(first.nmis, routine), among(second.nmis, routine)
        after_midnight = second.half_hours()[next_rows, : WINDOW - INTERVALS_PER_DAY]
        energy = np.hstack([first.half_hours()[rows], after_midnight])
        estimated = energy.copy()
        estimated[first.quality[rows] == ACTUAL, :INTERVALS_PER_DAY] = 0
        estimated[second.quality[next_rows] == ACTUAL, INTERVALS_PER_DAY:] = 0
        energy *= first.export_signs[rows, None]
        return Flows(first.nmis[rows], energy, estimated, first.keys[rows])

    def _filled(self, day: date, findings: list[Finding]) -> dict[tuple[str, str], Series]:
        """The irregular channels on one calendar day. A filled interval keeps its null flag."""
        channels, gaps = {}, []
        for nmi, lives in self._expected.channels(day):
            sent, wanted = self.search.own[day].merged(nmi), ~self._accumulated_slots(nmi, day)
            for suffix, life in sorted(lives.items()):
                merged = sent.get(suffix)
                series = merged.series if merged else Series.null(INTERVALS_PER_DAY)
                for run in runs(merged.conflicts) if merged else ():
                    disputed = Gap(nmi, suffix, run, len(series))
                    findings += self._about(FindingKind.CONFLICT, day, disputed, series)
                series, live, retired = _aligned(series, life.live & wanted, life.retired)
                channels[nmi, suffix], per_day = series, len(series)
                missing = runs(series.missing & live)
                gaps += [Gap(nmi, suffix, run, per_day, life.predecessors) for run in missing]
                for run in runs(retired):
                    estimate = Gap(nmi, suffix, run, per_day)
                    findings += self._about(FindingKind.RETIRED, day, estimate, series)
                    series.readings[run], series.quality[run] = 0, NULL
            if self._expected.by_life:
                findings += self._unmetered(nmi, day, lives, wanted)
        needed = [gap for gap in gaps if self._is_needed(day, gap)]
        for gap, kind, readings, like_day in substitutes(
            day, needed, self.search.readings, self.calendar, self.parameters
        ):
            series = channels[gap.nmi, gap.suffix]
            series.readings[gap.run] = readings
            findings += self._about(kind, day, gap, series, like_day)
        return channels

    def _unmetered(
        self, nmi: str, day: date, lives: Mapping[str, Life], wanted: Mask
    ) -> Iterator[Finding]:
        """Where no channel is live, nothing is substituted. Nulls show that it is no oversight."""
        essential = self._essential(nmi, day, lives)
        live = np.any([NEVER.live, *(each.live for each in essential)], axis=0)
        kind = FindingKind.NOT_LIVE if essential else FindingKind.NO_DATA
        for run in runs(wanted & ~live):
            yield from self._about(kind, day, Gap(nmi, "", run, SLOTS), Series.null(SLOTS))

    def _essential(self, nmi: str, day: date, lives: Mapping[str, Life]) -> list[Life]:
        """Any channel shows that a load is metered. A unit needs the export that it lists."""
        if self.roster.terms_of(nmi).unit:
            listed = (listed_suffixes(config) for _, config in self.search.own[day].set_up(nmi))
            if any(suffix[0] == "B" for each in listed for suffix in each):
                return [life for suffix, life in lives.items() if suffix[0] == "B"]
        return list(lives.values())

    def _accumulated_slots(self, nmi: str, day: date) -> Mask:
        if nmi not in self.accumulated:
            return NEVER.live
        both_days = np.zeros((2, INTERVALS_PER_DAY), bool)
        both_days.ravel()[TRADING_DAY] = self.accumulated[nmi]
        slots: Mask = both_days[(day - self.day).days].repeat(HALF_HOUR)
        return slots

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
                suffix=gap.suffix or None,
                first_interval=at_midnight + run[0] // step,
                last_interval=at_midnight + run[-1] // step,
                energy_mwh=exact(sum(series.readings[run].tolist()), PLACES["MWH"]),
                like_day=like_day,
            )

    def _finding(self, kind: FindingKind, nmi: str, **more: object) -> Finding:
        terms = self.roster.terms_of(nmi)
        about = {"kind": kind, "nmi": nmi, "participant": terms.participant, "unit": terms.unit}
        return Finding.model_validate(about | more)


def _aligned(series: Series, live: Mask, retired: Mask) -> tuple[Series, Mask, Mask]:
    """Masks by slot, in a channel's own intervals; or the channel by slot, if they divide one."""
    masks = np.array([live, retired]).reshape(2, len(series), -1)
    if (masks == masks[:, :, :1]).all():
        return series, masks[0, :, 0], masks[1, :, 0]
    return series.at(SLOTS), live, retired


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
    nmis = nmi_codes([nmi for nmi, _ in channels])
    keys = keys_of(nmis, np.array([suffix for _, suffix in channels], "S2"))
    return Flows(nmis, export[:, :WINDOW], estimated[:, :WINDOW], keys)
