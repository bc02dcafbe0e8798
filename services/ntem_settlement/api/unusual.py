"""Routes for the review of unusual days."""

from ntem_common.events import ALWAYS, Span
from ntem_common.events.settlement import month_span
from ntem_common.events.unusual import DayReviewed, ReviewState, UnusualDay
from ntem_common.runtime import unusual_days as views
from ntem_common.values import Day, Month
from ntem_common.web import Api, Page, Receipt, found
from ntem_common.web.callers import MarketBody, Operator
from ntem_settlement import service
from ntem_settlement.commands.unusual import review_day

api = Api(service.SERVICE, "settlement")


@api.get("/unusual-days")
def unusual_days(
    call: MarketBody, page: Page, month: Month | None = None, unreviewed: bool = False
) -> list[UnusualDay]:
    """The days with a figure far outside its recent range, and its causes, oldest first."""
    flagged = views.unusual_days(call.history, month_span(month) if month else ALWAYS)
    return page.of(each for each in flagged if each.state is ReviewState.OPEN or not unreviewed)


@api.get("/unusual-days/{day}")
def unusual_day(day: Day, call: MarketBody) -> UnusualDay:
    """One day's flag, and its review."""
    return found(
        next(iter(views.unusual_days(call.history, Span(day, day))), None), f"flag on {day}"
    )


@api.post("/day-reviews")
def review_unusual_day(review: DayReviewed, call: Operator) -> Receipt:
    """Record what was found of a flagged day. A correction is made where the data came in."""
    return call.execute(review_day, review)
