"""Which channels each NMI should have on a trading day's two calendar days.

Nearly every meter is routine: each channel has one clear version on both days. The few others are
irregular, and are taken one at a time.

Without `channel-life`, a channel is expected for a whole calendar day if any of these holds:

- It has readings on the trading day's other calendar day, and the configuration has not changed.
- The configuration lists it, and it has readings on a nearby day or is a unit's export.
- The NMI has no readings on either day, and had this channel on the nearest day that it had any.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Protocol

import numpy as np

from ntem_common.market.time import DAY
from ntem_common.parameters.amendments import Amendment, Amendments
from ntem_common.parameters.metering import MAX_SEARCH_BACK_DAYS, MeteringParameters
from ntem_metering.rules.calendar_day import CalendarDay, among, listed_suffixes
from ntem_metering.rules.life import NEVER, THROUGHOUT, Life, Lives, Sent
from ntem_metering.rules.precedence import ESTIMATE, NULL, Version, merge
from ntem_metering.rules.readings import Codes, Mask, names_of, nmi_codes, nmis_in
from ntem_metering.rules.roster import Roster
from ntem_metering.rules.substitution import nearby_days

NMIS_AT_A_TIME = 5_000
"""So that a day for which a provider is late does not hold every meter's past in memory."""


class Readings(Protocol):
    """The days around a trading day. They are too large to hold, so they are asked for."""

    own: dict[date, CalendarDay]

    def readings(self, day: date, nmis: Collection[str]) -> CalendarDay: ...

    def channels_of(self, nmis: Codes, days: Sequence[date]) -> dict[str, set[str]]: ...

    def ever_sent(self, keys: Codes, days: Sequence[date]) -> Codes: ...

    def first_sent(self, nmis: Codes, days: Sequence[date]) -> dict[str, dict[str, date]]: ...

    def reconfigured(self, nmis: Codes, days: Sequence[date]) -> Codes: ...


@dataclass(frozen=True)
class Expectation:
    day: date
    nmis: Codes
    """The registered NMIs that should have interval readings, sorted."""
    roster: Roster
    search: Readings
    parameters: MeteringParameters
    amendments: Amendments

    @property
    def by_life(self) -> bool:
        return Amendment.CHANNEL_LIFE in self.amendments

    def channels(self, day: date) -> Iterator[tuple[str, dict[str, Life]]]:
        """Each irregular NMI, with the channels that it has or should have on a calendar day."""
        nmis = names_of(self.irregular)
        for first in range(0, len(nmis), NMIS_AT_A_TIME):
            some = nmis[first : first + NMIS_AT_A_TIME]
            lives = self._lives(day, some) if self.by_life else {}
            for nmi in some:
                if nmi in lives:
                    yield nmi, lives[nmi]
                else:
                    yield nmi, dict.fromkeys(self._suffixes(nmi, day), THROUGHOUT)

    @cached_property
    def without_data(self) -> Codes:
        """The NMIs that have no readings on this day, nor on any that could stand for it."""
        return self.silent[~among(self.silent, nmi_codes(sorted(self._silent_channels)))]

    @cached_property
    def silent(self) -> Codes:
        first, second = self.search.own.values()
        return self.nmis[~among(self.nmis, first.nmis) & ~among(self.nmis, second.nmis)]

    @cached_property
    def irregular(self) -> Codes:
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
                    self._perhaps_retired(),
                ]
            )
        )
        return odd[among(odd, self.nmis)]

    def _perhaps_retired(self) -> Codes:
        """The NMIs that have estimates, and have not always had the same configuration."""
        if not self.by_life:
            return self.nmis[:0]
        estimated = (each.nmis[each.quality == ESTIMATE] for each in self.search.own.values())
        days = [*self.search.own, *days_before(self.day)]
        return self.search.reconfigured(np.union1d(*estimated), days)

    def _lives(self, day: date, nmis: Sequence[str]) -> dict[str, dict[str, Life]]:
        """For those that lack a reading, or have an estimate. The rest have just what was sent."""
        today, pasts = self.search.own[day], {}
        for nmi in nmis:
            sent = today.versions(nmi)
            lacking = not sent or self._suffixes(nmi, day) != sent.keys()
            if lacking or any(
                _unread(versions, self.amendments).any() for versions in sent.values()
            ):
                pasts[nmi] = _Past(day, sent, self.amendments)
        self._look_around(day, pasts)
        return {nmi: past.lives() for nmi, past in pasts.items()}

    def _look_around(self, day: date, pasts: Mapping[str, "_Past"]) -> None:
        earlier = days_before(day)
        first_sent = self.search.first_sent(nmi_codes(list(pasts)), earlier)
        for other in earlier:
            wanting = [n for n, past in pasts.items() if past.wants(other, first_sent.get(n, {}))]
            if not wanting:
                break
            readings = self.search.readings(other, wanting)
            for nmi in wanting:
                pasts[nmi].add(other, readings.versions(nmi))
        several = [nmi for nmi, past in pasts.items() if len(past.suffixes) > 1]
        tomorrow = self.search.readings(day + DAY, several)
        for nmi in several:
            pasts[nmi].days[day + DAY] = tomorrow.versions(nmi)

    def _suffixes(self, nmi: str, day: date) -> set[str]:
        """Those sent, those that the configuration lists, and the other day's if it is the same."""
        other_day = self.day + DAY if day == self.day else self.day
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
    def _silent_channels(self) -> dict[str, set[str]]:
        return self.search.channels_of(self.silent, self._other_days)

    @property
    def _other_days(self) -> list[date]:
        """A later reading does not show that a channel was live."""
        days = (day for day in nearby_days(self.day, self.parameters) if day not in self.search.own)
        return [day for day in days if day < self.day or not self.by_life]


class _Past:
    """An NMI's days, back to a day before the last on which each of its channels was read."""

    def __init__(self, day: date, sent: Sent, amendments: Amendments) -> None:
        self._day, self._amendments = day, amendments
        self.days = {day: sent}
        self.suffixes = _sent_or_listed(sent)
        self._last_read: dict[str, date] = {}

    def wants(self, day: date, first_sent: Mapping[str, date]) -> bool:
        if len(self.days) == 1:
            return any(first <= day for first in first_sent.values())
        unread = self.suffixes - self._last_read.keys()
        if any(first_sent.get(suffix, date.max) <= day for suffix in unread):
            return True
        return len(self.suffixes) > 1 and day + DAY in self._last_read.values()

    def add(self, day: date, sent: Sent) -> None:
        if not sent:
            return
        if not self._last_read:
            self.suffixes |= _sent_or_listed(sent)
        self.days[day] = sent
        for suffix in self.suffixes & sent.keys() - self._last_read.keys():
            if not _unread(sent[suffix], self._amendments).all():
                self._last_read[suffix] = day

    def lives(self) -> dict[str, Life]:
        """With every channel that has a row on the day, if only of nulls."""
        sent, found = self.days[self._day], Lives(self.days, self._amendments).on(self._day)
        known = {s: life for s, life in found.items() if s in self.suffixes and life.live.any()}
        return {suffix: found.get(suffix, NEVER) for suffix in sent} | known


def days_before(day: date) -> list[date]:
    """As far as a channel's life is traced, nearest first."""
    return [day - n * DAY for n in range(1, MAX_SEARCH_BACK_DAYS + 1)]


def _unread(versions: Sequence[Version], amendments: Amendments) -> Mask:
    quality = merge(versions, amendments).series.quality
    unread: Mask = (quality == NULL) | (quality == ESTIMATE)
    return unread


def _sent_or_listed(sent: Sent) -> set[str]:
    configurations = {each.configuration for versions in sent.values() for each in versions}
    return set(sent).union(*map(listed_suffixes, configurations))
