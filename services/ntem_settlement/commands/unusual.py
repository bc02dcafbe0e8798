"""The operator's review of a day that has been flagged."""

from collections.abc import Iterator

from ntem_common.errors import Fault, NotFound, Refused
from ntem_common.events import Event
from ntem_common.events.unusual import DayFlagged, DayReviewed
from ntem_common.runtime import Context


def review_day(context: Context, review: DayReviewed) -> Iterator[Event]:
    flag = context.history.latest(DayFlagged, review.day)
    if flag is None:
        raise NotFound(f"{review.day} has not been flagged")
    if review == context.history.latest(DayReviewed, review.day):
        return
    if review.version != flag.version:
        raise Refused(Fault("version", f"the day's flag is now at version {flag.version}"))
    if not flag.figures:
        context.note(f"A correction has already brought {review.day} back into range.")
    yield review
