"""Routes of the publication service: the only ones that need no credential."""

from typing import Annotated

from pydantic import BeforeValidator

from ntem_common.changes import AmendmentStatus
from ntem_common.events import publication
from ntem_common.events.disputes import HeadsSigned
from ntem_common.events.merit_order import TieBreakPublished
from ntem_common.events.restores import LogRestored
from ntem_common.events.standing import ChangeAnnounced
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime.views import amendment_status
from ntem_common.values import Day
from ntem_common.web import Api, Page, Receipt, found
from ntem_common.web.callers import Anyone, ControllerOrOperator
from ntem_publication import commands, service, views
from ntem_publication.api.downloads import TIMES, Days

api = Api(service.SERVICE, "public")


@api.get("/market")
def overview(call: Anyone) -> views.Overview:
    """The market's time, its last published day and its next gate closure."""
    return views.Overview.of(call.history, call.now)


@api.get("/days")
def days(span: Days, call: Anyone, page: Page) -> list[publication.DayPublished]:
    """Each published day with its intervals, oldest first."""
    return page.of(views.by_day(call.history, publication.DayPublished, span))


@api.get("/history")
def daily_history(span: Days, call: Anyone) -> views.DailyHistory:
    """The daily figures alone, as columns."""
    return views.DailyHistory.of(call.history, span)


@api.get("/days/{day}")
def day_figures(day: Day, call: Anyone) -> publication.DayPublished:
    """Price and demand in each interval."""
    return found(call.history.latest(publication.DayPublished, day), f"publication for {day}")


@api.get("/days/{day}/report")
def day_report(day: Day, call: Anyone) -> views.DayReport:
    """Every public part of a day at once, with null for those that are not out yet."""
    return views.DayReport.of(call.history, day)


@api.get("/days/{day}/generation")
def generation(day: Day, call: Anyone) -> publication.GenerationPublished:
    """Each unit's metered output."""
    return found(call.history.latest(publication.GenerationPublished, day), f"generation for {day}")


@api.get("/days/{day}/constraints")
def constraints(day: Day, call: Anyone) -> publication.ConstraintsPublished:
    """The units that could not set the price, and the equations that bound."""
    return found(
        call.history.latest(publication.ConstraintsPublished, day), f"constraint report for {day}"
    )


@api.get("/days/{day}/forecast")
def forecast(day: Day, call: Anyone) -> publication.ForecastPublished:
    """The last forecast of demand that was issued before the day began."""
    return found(call.history.latest(publication.ForecastPublished, day), f"forecast for {day}")


@api.get("/days/{day}/pre-dispatch")
def released_pre_dispatch(day: Day, call: Anyone) -> publication.PreDispatchReleased:
    """Expected demand, price and reserve from gate closure, and units' schedules after the day."""
    return found(
        call.history.latest(publication.PreDispatchReleased, day), f"pre-dispatch for {day}"
    )


@api.get("/tie-break")
def tie_break_timetable(span: Days, call: Anyone, page: Page) -> list[TieBreakPublished]:
    """The generators' order of priority on each I-NTEM day, to two weeks ahead."""
    return page.of(views.by_day(call.history, TieBreakPublished, span))


@api.get("/capacity")
def capacity_requirements(call: Anyone, page: Page) -> list[views.CapacityRequirement]:
    """The requirement and Capacity Price of every year that has been forecast."""
    return page.of(views.capacity_requirements(call.history))


@api.get("/amendments")
def amendments(call: Anyone, page: Page) -> list[AmendmentStatus]:
    """Each amendment that this release knows, what it changes, and from when it is in force."""
    return page.of(amendment_status(call.history, each) for each in Amendment)


@api.get("/changes")
def announced_changes(call: Anyone, page: Page) -> list[ChangeAnnounced]:
    """Adoptions of amendments, and restatements, with their reasons. Newest first."""
    return page.of(call.history.all(ChangeAnnounced)[::-1])


@api.get("/heads")
def public_heads(call: Anyone, page: Page) -> list[HeadsSigned]:
    """The log's signed heads, newest first, as `ntem dispute heads check` reads them."""
    return page.of(call.history.all(HeadsSigned)[::-1])


def _without_times(sent: object) -> object:
    """A program may send back what it has read, but the times are the log's to say."""
    if not isinstance(sent, dict):
        return sent
    return {name: value for name, value in sent.items() if name not in TIMES}


@api.post("/incidents")
def report_incident(
    report: Annotated[publication.IncidentReported, BeforeValidator(_without_times)],
    call: ControllerOrOperator,
) -> Receipt:
    """Publish an incident report. Its reference again replaces or withdraws it."""
    return call.execute(commands.announce, report)


@api.get("/incidents")
def incidents(
    call: Anyone, page: Page, include_withdrawn: bool = False
) -> list[views.PublicAnnouncement]:
    """Incident reports, newest first."""
    kind = publication.IncidentReported
    return page.of(views.announcements(call.history, kind, include_withdrawn))


@api.post("/notices")
def post_notice(
    notice: Annotated[publication.MarketNoticePosted, BeforeValidator(_without_times)],
    call: ControllerOrOperator,
) -> Receipt:
    """Publish a market notice. Its reference again replaces or withdraws it."""
    return call.execute(commands.announce, notice)


@api.get("/notices")
def notices(
    call: Anyone, page: Page, include_withdrawn: bool = False
) -> list[views.PublicAnnouncement]:
    """Market notices, newest first."""
    kind = publication.MarketNoticePosted
    return page.of(views.announcements(call.history, kind, include_withdrawn))


@api.get("/restores")
def restores(call: Anyone, page: Page) -> list[LogRestored]:
    """Each restore from a backup, newest first, with the last event that each topic kept."""
    return page.of(call.history.all(LogRestored)[::-1])
