"""Looks through the days around a trading day, and remembers where it has looked."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import date

import numpy as np

from ntem_common.events import Span
from ntem_common.market.time import DAY
from ntem_metering.rules.calendar_day import CalendarDay, among, keys_of
from ntem_metering.rules.readings import Codes, nmi_codes, nmis_in
from ntem_metering.views.meter_files import MeterFiles


class Search:
    def __init__(self, archive: MeterFiles, day: date) -> None:
        self._archive = archive
        self.own = {each: CalendarDay(list(archive.blocks(each))) for each in (day, day + DAY)}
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
        return CalendarDay(list(self._archive.blocks(day, nmi_codes(sorted(nmis)))))

    def channels_of(self, nmis: Codes, days: Sequence[date]) -> dict[str, set[str]]:
        """The suffixes that each of some sorted NMIs has on the first of the days that has it."""
        self.sought.update(nmis.astype(str).tolist())
        found = defaultdict(set)
        for day in days:
            if not len(nmis):
                break
            for day_nmis, suffixes in self._channels(day, nmis):
                for nmi, suffix in zip(day_nmis.tolist(), suffixes.tolist(), strict=True):
                    found[nmi.decode()].add(suffix.decode())
            nmis = nmis[~among(nmis, nmi_codes(sorted(found)))]
        return dict(found)

    def ever_sent(self, keys: Codes, days: Sequence[date]) -> Codes:
        """Which of some sorted channels have readings on any of the days."""
        nmis = np.unique(nmis_in(keys))
        self.sought.update(nmis.astype(str).tolist())
        seen = np.zeros(len(keys), bool)
        for day in days:
            if seen.all():
                break
            for day_nmis, suffixes in self._channels(day, nmis):
                sent = keys_of(day_nmis, suffixes)
                seen[keys.searchsorted(sent[among(sent, keys)])] = True
        return keys[seen]

    def _channels(self, day: date, nmis: Codes) -> Iterator[tuple[Codes, Codes]]:
        self._reach(day)
        for part in self._archive.parts(day):
            index = self._archive.index(part, day)
            if (wanted := index.settled & among(index.nmis, nmis)).any():
                yield index.nmis[wanted], index.suffixes[wanted]

    def _reach(self, day: date) -> None:
        self.span = Span(min(day, self.span.first), max(day, self.span.last))
