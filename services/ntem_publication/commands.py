"""Posting an incident report or a market notice."""

from collections.abc import Iterator

from ntem_common.events import Event
from ntem_common.events.publication import Announcement
from ntem_common.runtime import Context


def announce(context: Context, announcement: Announcement) -> Iterator[Event]:
    earlier = context.history.latest(type(announcement), key=announcement.key)
    if earlier == announcement:
        return
    if earlier and earlier.withdrawn and not announcement.withdrawn:
        context.note(f"{announcement.reference} had been withdrawn, and is public again.")
    yield announcement
