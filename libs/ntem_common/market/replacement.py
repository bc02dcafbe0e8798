"""A market folder's rows for a name replace its earlier entries, on the days that it covers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple

from ntem_common.events import ALWAYS, Dated, Span
from ntem_common.events.base import D, stretches, timeline
from ntem_common.market.endings import (
    NEVER_BLANK,
    changed_days,
    ended,
    endings,
    entry_on,
    terms_of,
)
from ntem_common.market.time import DAY
from ntem_common.values import EARLIEST_DAY, LATEST_DAY


class Replacement(NamedTuple, Generic[D]):
    stated: list[D]
    """The rows, as they are recorded."""
    superseded: list[D]
    """Earlier entries, now withdrawn or ended."""
    kept: list[D]
    """What those entries said of the market's days after the folder's."""

    @property
    def notes(self) -> Iterator[str]:
        for each in self.superseded:
            outcome = "is withdrawn" if each.withdrawn else f"now ends on {each.last_day}"
            yield f"the earlier row {described(each)} {outcome}."
        for each in self.kept:
            yield f"the days after the folder's keep what they had: {described(each)}."


@dataclass(frozen=True)
class FolderDays:
    span: Span
    followed: bool
    """The market trades on later days too."""
    undated_reach: Span = ALWAYS
    """The days that a row without a first day may change."""

    def replace(self, rows: Sequence[D], recorded: Sequence[D]) -> Replacement[D]:
        """For one name's rows, given its timeline. Rows that only withdraw replace nothing."""
        own = timeline(rows)
        undated = entry_on(EARLIEST_DAY, own)
        if not own or not (recorded or (undated and self.undated_reach != ALWAYS)):
            return Replacement(list(rows), [], [])
        stated, lasting, is_final = list(rows), list(rows), False
        if undated and undated not in recorded and self.undated_reach != ALWAYS:
            dated = [each for each in rows if each is not undated]
            reach = Span(self.span.first, self.undated_reach.last)
            if not any(changed_days(own, timeline([*recorded, *dated]), reach)):
                return Replacement(dated, [], [])
            stated, is_final = [*self._confined(undated, own), *dated], bool(undated.last_day)
            lasting = stated if reach.last == LATEST_DAY else dated
        elif isinstance(own[0], NEVER_BLANK):
            lasting = [each for each in rows if each.last_day != self.span.last]
        ending = _ending_with([each for each in lasting if each in rows], stated, recorded)
        stated_over = timeline([*recorded, *ending, *stated])
        cut = {each.first_day: each for each in ending}
        cut |= {each.first_day: each for each in self._cut(stated, stated_over, is_final)}
        after = timeline([*stated_over, *cut.values()])
        kept = self._later_days(timeline([*recorded, *ending, *lasting]), after)
        return Replacement(stated, list(cut.values()), list(kept))

    def _confined(self, undated: D, own: Sequence[D]) -> Iterator[D]:
        for days, entry in stretches(own):
            if entry is undated and days.overlaps(reach := self.undated_reach):
                yield _for(entry, Span(max(days.first, reach.first), min(days.last, reach.last)))

    def _cut(self, stated: Sequence[D], entries: Sequence[D], is_final: bool) -> Iterator[D]:
        """An entry that began earlier is left alone while the rows prevail over it throughout."""
        own, first = timeline(stated), self.span.first
        shows = is_final or any(changed_days(own, entries, self.span))
        for each in entries:
            if each not in own and each.period.overlaps(self.span):
                if each.first_day >= first:
                    yield each.model_copy(update={"withdrawn": True})
                elif shows and not isinstance(each, NEVER_BLANK):
                    yield ended(each, first - DAY)

    def _later_days(self, wanted: Sequence[D], entries: Sequence[D]) -> Iterator[D]:
        later = Span(self.span.last + DAY, LATEST_DAY)
        for days in changed_days(entries, wanted, later) if self.followed else ():
            if entry := entry_on(days.first, wanted):
                yield _for(entry, days)


def described(entry: Dated) -> str:
    start = "" if entry.first_day == EARLIEST_DAY else f" from {entry.first_day}"
    terms = (f"{k} {v}" for k, v in terms_of(entry).items() if v not in (None, entry.key))
    return f"for {entry.key or 'the rule set'}{start} ({', '.join(terms)})"


def _ending_with(rows: Sequence[D], stated: Sequence[D], recorded: Sequence[D]) -> list[D]:
    """Only a row that shortens its own entry is an ending: many end when their folder does."""
    known, given = {e.first_day for e in recorded}, {e.first_day for e in stated}
    shortening = (e for e in rows if e.first_day in known)
    return [e for row in shortening for e in endings(row, recorded) if e.first_day not in given]


def _for(entry: D, days: Span) -> D:
    last_day = None if days.last == LATEST_DAY else days.last
    return entry.model_copy(update={"first_day": days.first, "last_day": last_day})
