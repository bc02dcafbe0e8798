"""Recording a dated entry, so that what is ended stays ended."""

from ntem_common.errors import Fault
from ntem_common.events.base import D
from ntem_common.market.endings import revision
from ntem_common.runtime import Context


def revised(context: Context, entry: D) -> list[D]:
    """The entry and any that end with it; nothing if it is already so."""
    kind, history = type(entry), context.history
    recorded = {each.first_day: each for each in history.all(kind, key=entry.key)}
    if entry == recorded.get(entry.first_day):
        return []
    standing = history.timeline(kind, entry.key)
    starts = ", ".join(str(each.first_day) for each in standing)
    if entry.withdrawn and all(each.first_day != entry.first_day for each in standing):
        cause = f"{entry.key} has no entry from {entry.first_day}, so nothing is withdrawn"
        context.warn(Fault("first_day", f"{cause}. It has entries from {starts or 'no day'}"))
        return []
    entries, notes = revision(entry, standing)
    for note in notes:
        context.note(note)
    later = (each.first_day for each in standing if each.first_day > entry.first_day)
    if not entry.withdrawn and not entry.last_day and (until := next(later, None)):
        context.note(f"From {until}, {entry.key}'s entry from that day applies instead.")
    return entries
