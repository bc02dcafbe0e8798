"""Looks through the days around a trading day, and remembers where it has looked."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date

import numpy as np

from ntem_common.events import Span
from ntem_common.market.time import DAY
from ntem_metering.rules.calendar_day import CalendarDay, among, keys_of
from ntem_metering.rules.readings import Codes, names_of, nmi_codes, nmis_in
from ntem_metering.views.meter_files import Index, MeterFiles


class Search:
    def __init__(self, archive: MeterFiles, day: date) -> None:
        self._archive = archive
        self.own = {
            each: CalendarDay(list(archive.blocks(each)), archive.amendments)
            for each in (day, day + DAY)
        }
        """The trading day's two calendar days, whole."""
        self.span = Span(day, day + DAY)
        self.sought: set[str] = set()

    def readings(self, day: date, nmis: Collection[str]) -> CalendarDay:
        """A calendar day that holds at least these NMIs' readings."""
        if day in self.own:
            return self.own[day]
        if nmis:
            self.sought.update(nmis)
            self._reach(day)
        codes = nmi_codes(sorted(nmis))
        blocks = (
            each.only(among(nmi_codes(each.columns["nmi"]), codes))
            for each in self._archive.blocks(day, codes)
        )
        return CalendarDay(list(blocks), self._archive.amendments)

    def channels_of(self, nmis: Codes, days: Sequence[date]) -> dict[str, set[str]]:
        """The suffixes that each of some sorted NMIs has on the first of the days that has it."""
        self.sought.update(names_of(nmis))
        found = defaultdict(set)
        for day in days:
            if not len(nmis):
                break
            for day_nmis, suffixes, *_ in self._channels(day, nmis):
                for nmi, suffix in zip(day_nmis.tolist(), suffixes.tolist(), strict=True):
                    found[nmi.decode()].add(suffix.decode())
            nmis = nmis[~among(nmis, nmi_codes(sorted(found)))]
        return dict(found)

    def ever_sent(self, keys: Codes, days: Sequence[date]) -> Codes:
        """Which of some sorted channels have readings on any of the days."""
        nmis = np.unique(nmis_in(keys))
        self.sought.update(names_of(nmis))
        seen = np.zeros(len(keys), bool)
        for day in days:
            if seen.all():
                break
            for day_nmis, suffixes, *_ in self._channels(day, nmis):
                sent = keys_of(day_nmis, suffixes)
                seen[keys.searchsorted(sent[among(sent, keys)])] = True
        return keys[seen]

    def first_sent(self, nmis: Codes, days: Sequence[date]) -> dict[str, dict[str, date]]:
        """For some sorted NMIs, by suffix, the earliest of the days that has the channel."""
        self.sought.update(names_of(nmis))
        found: dict[str, dict[str, date]] = defaultdict(dict)
        for day in sorted(days, reverse=True) if len(nmis) else ():
            for index in self._channels(day, nmis):
                for nmi, suffix in zip(names_of(index.nmis), names_of(index.suffixes), strict=True):
                    found[nmi][suffix] = day
        return dict(found)

    def sent_between(self, nmis: Codes, days: Sequence[date]) -> dict[str, Span]:
        """For those of some sorted NMIs that have interval readings, the first and last day."""
        self.sought.update(names_of(nmis))
        found: dict[str, Span] = {}
        for day in sorted(days) if len(nmis) else ():
            for nmi in (nmi for each in self._channels(day, nmis) for nmi in names_of(each.nmis)):
                found[nmi] = Span(found[nmi].first if nmi in found else day, day)
        return found

    def reconfigured(self, nmis: Codes, days: Sequence[date]) -> Codes:
        """Which of some sorted NMIs state more than one configuration on the days."""
        self.sought.update(names_of(nmis))
        least, most = np.full(len(nmis), 1 << 32), np.full(len(nmis), -1)
        for day in days if len(nmis) else ():
            for index in self._channels(day, nmis):
                rows = nmis.searchsorted(index.nmis)
                np.minimum.at(least, rows, index.configurations)
                np.maximum.at(most, rows, index.configurations)
        found: Codes = nmis[least < most]
        return found

    def _channels(self, day: date, nmis: Codes) -> Iterator[Index]:
        self._reach(day)
        for part in self._archive.parts(day):
            index = self._archive.index(part, day)
            if (wanted := index.settled & among(index.nmis, nmis)).any():
                yield Index._make(column[wanted] for column in index)

    def _reach(self, day: date) -> None:
        self.span = Span(min(day, self.span.first), max(day, self.span.last))
