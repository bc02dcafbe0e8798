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

from collections.abc import Sequence
from datetime import date
from typing import Generic, NamedTuple

from ntem_common.events import Dated
from ntem_common.events.base import D, in_force, stretches, timeline
from ntem_common.market.time import DAY

DATING = {"first_day", "last_day", "withdrawn"}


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
    if last is None or entry.withdrawn or not _is_ending(entry, recorded):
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
        day, opening = entry.first_day, f"{name}'s entry from {entry.first_day} is withdrawn."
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
    return (
        f"{opening} From {max(day, days.first)}, its entry from {successor.first_day}"
        f" applies{again}: {', '.join(others) or 'the same terms'}."
    )


def ended(entry: D, last_day: date) -> D:
    return entry.model_copy(update={"last_day": last_day})


def terms_of(entry: Dated) -> dict[str, object]:
    """What it says, whichever days it says it for."""
    return {name: value for name, value in entry if name not in DATING}


def _is_ending(entry: D, recorded: Sequence[D]) -> bool:
    replaced = next((each for each in recorded if each.first_day == entry.first_day), None)
    if replaced is None:
        current = in_force(recorded, entry.first_day).get(entry.key)
        return current is not None and terms_of(current) == terms_of(entry)
    temporary = any(
        each.first_day < replaced.first_day and days.last > replaced.period.last
        for days, each in stretches(recorded)
    )
    return entry.period.last < replaced.period.last and not temporary


def _holder(entry: Dated) -> object:
    return getattr(entry, "participant", None)
