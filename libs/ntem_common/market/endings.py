"""What else a command records, so that what is ended stays ended.

Where two entries for a name cover a day, the one that starts later is in force. So a last day on
one entry would put another back in force, unless that one is ended too.

| An entry with a last day | Is |
|---|---|
| New, with other terms | A temporary change. The earlier terms return after it |
| New, with the terms already in force | An ending |
| A temporary change, shortened | Still temporary |
| Any other entry, shortened | An ending |

Withdrawing an entry says that it was a mistake, so the one before it applies again.
"""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import pairwise
from typing import Generic, NamedTuple

from ntem_common.events import Dated, Span
from ntem_common.events.base import D, in_force, stretches, timeline, turning_points
from ntem_common.events.standing import ParameterSet, RuleSetAdopted
from ntem_common.market.time import DAY
from ntem_common.values import EARLIEST_DAY

DATING = {"first_day", "last_day", "withdrawn"}
NEVER_BLANK = (ParameterSet, RuleSetAdopted)
"""Every day needs one of these, so when a change to one ends, the one before it returns."""


class Revision(NamedTuple, Generic[D]):
    entries: list[D]
    """The entry, and then any others that end with it."""
    notes: list[str]
    """For the receipt: what applies afterwards."""


def revision(entry: D, recorded: Sequence[D]) -> Revision[D]:
    """What to record for an entry, given the timeline of its key.

    >>> from ntem_common.events.standing import ContractRegistered
    >>> terms = {"contract": "K", "seller": "GEN", "buyer": "RET", "kind": "fixed"}
    >>> agreed = ContractRegistered(**terms, mw=50, first_day="2025-01-01")
    >>> cut = ContractRegistered(**terms, mw=5, first_day="2025-02-01")
    >>> entries, notes = revision(ended(cut, date(2025, 2, 28)), [agreed, cut])
    >>> [(int(each.mw), str(each.last_day)) for each in entries]
    [(5, '2025-02-28'), (50, '2025-02-28')]
    >>> notes
    ['K ends on 2025-02-28. Nothing applies after that.']
    """
    entries = [entry, *endings(entry, recorded)]
    note = afterwards(entry, timeline([*recorded, *entries]))
    return Revision(entries, [note] if note else [])


def endings(entry: D, recorded: Sequence[D]) -> list[D]:
    """The other entries of its key's timeline that end when it does, each with that last day.

    An entry that starts after that day stands, as does a later one that is somebody else's.
    """
    last = entry.last_day
    if last is None or entry.withdrawn or isinstance(entry, NEVER_BLANK):
        return []
    if not _is_ending(entry, recorded):
        return []
    return [
        ended(each, last)
        for each in recorded
        if each.first_day <= last < each.period.last
        and each.first_day != entry.first_day
        and (each.first_day < entry.first_day or _holder(each) == _holder(entry))
    ]


def afterwards(entry: D, entries: Sequence[D]) -> str | None:
    """What applies once an entry has ended or is withdrawn, in a timeline that has that change."""
    name = entry.key or "The rule set"
    if entry.withdrawn:
        day, opening = entry.first_day, f"{name}'s {_dated(entry)} is withdrawn."
    elif entry.last_day:
        day, opening = entry.last_day + DAY, f"{name}'s entry ends on {entry.last_day}."
    else:
        return None
    following = [(days, each) for days, each in stretches(entries) if days.last >= day]
    if not following:
        if entry.withdrawn:
            return f"{opening} Nothing applies from that day."
        return f"{name} ends on {entry.last_day}. Nothing applies after that."
    days, successor = following[0]
    mine = terms_of(entry)
    others = [f"{k} {v}" for k, v in terms_of(successor).items() if v != mine[k] and v is not None]
    again = " again" if successor.first_day < entry.first_day else ""
    terms = ", ".join(others) or "the same terms"
    day = max(day, days.first)
    return f"{opening} From {day}, its {_dated(successor)} applies{again}: {terms}."


def changed_days(before: Sequence[D], after: Sequence[D], within: Span) -> Iterator[Span]:
    """The days on which two timelines of a key give other terms, in order."""
    turns = filter(within.covers, turning_points([*before, *after]))
    for first, following in pairwise(sorted({within.first, within.last + DAY, *turns})):
        if terms_on(first, before) != terms_on(first, after):
            yield Span(first, following - DAY)


def uncovered(entries: Sequence[Dated], within: Span) -> Iterator[Span]:
    """The days on which none of a key's entries is in force, in order."""
    day = within.first
    for days, _ in stretches(entries):
        if day < days.first and day <= within.last:
            yield Span(day, min(days.first - DAY, within.last))
        day = max(day, days.last + DAY)
    if day <= within.last:
        yield Span(day, within.last)


def entry_on(day: date, entries: Sequence[D]) -> D | None:
    """The entry of a key's timeline that is in force."""
    return next(iter(in_force(entries, day).values()), None)


def terms_on(day: date, entries: Sequence[Dated]) -> dict[str, object] | None:
    entry = entry_on(day, entries)
    return terms_of(entry) if entry else None


def ended(entry: D, last_day: date) -> D:
    return entry.model_copy(update={"last_day": last_day})


def terms_of(entry: Dated) -> dict[str, object]:
    """What it says, whichever days it says it for."""
    return {name: value for name, value in entry if name not in DATING}


def _is_ending(entry: D, recorded: Sequence[D]) -> bool:
    replaced = next((each for each in recorded if each.first_day == entry.first_day), None)
    if replaced is None:
        return terms_on(entry.first_day, recorded) == terms_of(entry)
    temporary = any(
        each.first_day < replaced.first_day and days.last > replaced.period.last
        for days, each in stretches(recorded)
    )
    return entry.period.last < replaced.period.last and not temporary


def _dated(entry: Dated) -> str:
    return "undated entry" if entry.first_day == EARLIEST_DAY else f"entry from {entry.first_day}"


def _holder(entry: Dated) -> object:
    return getattr(entry, "participant", None)
