"""Which entries a change comes to: where an undated one starts, and what ends with an ending.

A new entry with the terms in force and a last day is an ending, as is a shortened entry that was
not a temporary change. Under `undated-means-next`, a market folder's undated row leaves alone any
settled days outside the folder's.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from ntem_common.errors import Fault, Refused
from ntem_common.events import Dated
from ntem_common.events.base import D
from ntem_common.market.endings import (
    NEVER_BLANK,
    afterwards,
    ended,
    endings,
    entry_on,
    terms_of,
)
from ntem_common.market.time import DAY
from ntem_common.values import EARLIEST_DAY
from ntem_standing_data.rules.proposed_register import Placed, ProposedRegister, identity


@dataclass(frozen=True)
class Dating:
    """How a change without a first day is read."""

    market_from: date
    starts: date | None
    """None under the rules of release 0.1, where such a change holds for all time."""

    def entries(self, fact: D, recorded: Sequence[D]) -> list[D]:
        """What to record for a fact, given the timeline of its key."""
        dated = self._dated(fact, recorded)
        if not recorded or len(dated) != 1:
            return dated
        return [*dated, *endings(dated[0], recorded)]

    def _dated(self, fact: D, recorded: Sequence[D]) -> list[D]:
        if self.starts is None:
            return [fact]
        if fact.first_day != EARLIEST_DAY:
            return [self._naming_undated(fact, recorded)]
        if self.starts <= self.market_from:
            current = entry_on(self.market_from, recorded)
            if fact.withdrawn or current is None or current.first_day == EARLIEST_DAY:
                return [fact]
        if fact.withdrawn:
            return _stopped(fact, recorded, self.starts)
        return [_starting(fact, recorded, self.starts)]

    def _naming_undated(self, fact: D, recorded: Sequence[D]) -> D:
        """An undated entry began with the market, and is withdrawn by naming that day."""
        days = {each.first_day for each in recorded}
        named = fact.withdrawn and fact.first_day == self.market_from
        if named and EARLIEST_DAY in days and fact.first_day not in days:
            return fact.model_copy(update={"first_day": EARLIEST_DAY})
        return fact


def _starting(fact: D, recorded: Sequence[D], day: date) -> D:
    """Terms that already stand keep their first day, and only the last day can be news."""
    current = entry_on(min(day, fact.period.last), recorded)
    if current and terms_of(current) == terms_of(fact):
        return fact.model_copy(update={"first_day": current.first_day})
    undated = entry_on(EARLIEST_DAY, recorded)
    ends_it = undated and fact.last_day and fact.last_day <= undated.period.last
    if undated and ends_it and terms_of(undated) == terms_of(fact):
        return fact
    if fact.period.last < day:
        cause = f"is needed: without it the entry would start on {day}, after its last day"
        raise Refused(Fault("first_day", cause))
    return fact.model_copy(update={"first_day": day})


def _stopped(fact: D, recorded: Sequence[D], day: date) -> list[D]:
    """A withdrawal that starts on a day is an ending on the day before."""
    if not any(each.first_day <= day for each in recorded):
        return [fact]
    running = [each for each in recorded if each.period.covers(day)]
    return [
        ended(each, day - DAY)
        if each.first_day < day
        else each.model_copy(update={"withdrawn": True})
        for each in (running[-1:] if isinstance(fact, NEVER_BLANK) else running)
    ]


def dated_changes(register: ProposedRegister, dating: Dating) -> Iterator[Placed]:
    """Each stated entry as it is to be recorded, with any that end with it and are not stated."""
    implied: dict[tuple[type[Dated], str, date], Placed] = {}
    stated = []
    for place, fact in register.proposed:
        try:
            entries = dating.entries(fact, register.recorded(fact))
        except Refused as refusal:
            raise Refused(*(fault.within(place) for fault in refusal.faults)) from None
        stated += [(place, each) for each in entries[:1]]
        for each in entries[1:]:
            implied.setdefault(identity(each), (place, each))
    for _, fact in stated if implied else ():
        implied.pop(identity(fact), None)
    yield from (*stated, *implied.values())


def assumed_starts(
    stated: Iterable[Placed], register: ProposedRegister, entries: Iterable[Placed]
) -> Iterator[tuple[str, str]]:
    """By place, what the caller is told of each entry that has been given a first day."""
    undated = {place for place, fact in stated if fact.first_day == EARLIEST_DAY}
    for place, fact in entries:
        if place in undated and fact.first_day != EARLIEST_DAY and not fact.withdrawn:
            replaced = register.before(type(fact), fact.key).get(fact.first_day)
            if replaced is None or replaced.withdrawn or terms_of(replaced) != terms_of(fact):
                name = fact.key or "The rule set"
                yield place, f"{name} has no first day, so it applies from {fact.first_day}."


def what_follows(
    register: ProposedRegister, entries: Iterable[Placed]
) -> Iterator[tuple[str, str]]:
    """By place, what applies after each ending, withdrawal and temporary change.

    A new name's last day says all that there is to say, unless an earlier entry returns after it.
    """
    told = set()
    for place, fact in entries:
        if (fact.last_day or fact.withdrawn) and place not in told and register.is_news(fact):
            after = register.after(type(fact), fact.key)
            following = entry_on(fact.period.last + DAY, after)
            if register.recorded(fact) or (following and following.first_day < fact.first_day):
                told.add(place)
                yield place, afterwards(fact, after) or ""
