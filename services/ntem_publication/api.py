"""Routes of the publication service: the only ones that need no credential."""

from typing import Annotated

from ntem_common.actors import Role
from ntem_common.changes import AmendmentStatus
from ntem_common.events.disputes import HeadsSigned
from ntem_common.events.merit_order import TieBreakPublished
from ntem_common.events.publication import (
    ConstraintsPublished,
    DayPublished,
    ForecastPublished,
    GenerationPublished,
    IncidentReported,
    MarketNoticePosted,
    PreDispatchReleased,
)
from ntem_common.events.standing import ChangeAnnounced
from ntem_common.parameters.amendments import Amendment
from ntem_common.register import amendment_status
from ntem_common.values import Day
from ntem_common.web import Api, Call, Page, Receipt, found
from ntem_publication import downloads, pages, service, views
from ntem_publication.downloads import Days

api = Api(service.SERVICE, "public")
ROUTERS = (api, downloads.api, pages.api)

Anyone = Annotated[Call, api.public()]
Publisher = Annotated[Call, api.allow(Role.SYSTEM_CONTROLLER, Role.MARKET_OPERATOR)]


@api.get("/market")
def overview(call: Anyone) -> views.Overview:
    """The market's time, its last published day and its next gate closure."""
    return views.Overview.of(call.history, call.now)


@api.get("/days")
def days(span: Days, call: Anyone, page: Page) -> list[DayPublished]:
    """Each published day with its intervals, oldest first."""
    return page.of(views.by_day(call.history, DayPublished, span))


@api.get("/history")
def daily_history(span: Days, call: Anyone) -> views.DailyHistory:
    """The daily figures alone, as columns."""
    return views.DailyHistory.of(call.history, span)


@api.get("/days/{day}")
def day_figures(day: Day, call: Anyone) -> DayPublished:
    """Price and demand in each interval."""
    return found(call.history.latest(DayPublished, day), f"publication for {day}")


@api.get("/days/{day}/report")
def day_report(day: Day, call: Anyone) -> views.DayReport:
    """Every public part of a day at once, with null for those that are not out yet."""
    return views.DayReport.of(call.history, day)


@api.get("/days/{day}/generation")
def generation(day: Day, call: Anyone) -> GenerationPublished:
    """Each unit's metered output."""
    return found(call.history.latest(GenerationPublished, day), f"generation for {day}")


@api.get("/days/{day}/constraints")
def constraints(day: Day, call: Anyone) -> ConstraintsPublished:
    """The units that could not set the price, and the equations that bound."""
    return found(call.history.latest(ConstraintsPublished, day), f"constraint report for {day}")


@api.get("/days/{day}/forecast")
def forecast(day: Day, call: Anyone) -> ForecastPublished:
    """The last forecast of demand that was issued before the day began."""
    return found(call.history.latest(ForecastPublished, day), f"forecast for {day}")


@api.get("/days/{day}/pre-dispatch")
def released_pre_dispatch(day: Day, call: Anyone) -> PreDispatchReleased:
    """Expected demand, price and reserve from gate closure, and units' schedules after the day."""
    return found(call.history.latest(PreDispatchReleased, day), f"pre-dispatch for {day}")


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


@api.post("/incidents")
def report_incident(report: IncidentReported, call: Publisher) -> Receipt:
    """Publish an incident report. Its reference again replaces or withdraws it."""
    return call.execute(service.announce, report)


@api.get("/incidents")
def incidents(call: Anyone, page: Page) -> list[IncidentReported]:
    """Incident reports, newest first."""
    return page.of(views.announcements(call.history, IncidentReported))


@api.post("/notices")
def post_notice(notice: MarketNoticePosted, call: Publisher) -> Receipt:
    """Publish a market notice. Its reference again replaces or withdraws it."""
    return call.execute(service.announce, notice)


@api.get("/notices")
def notices(call: Anyone, page: Page) -> list[MarketNoticePosted]:
    """Market notices, newest first."""
    return page.of(views.announcements(call.history, MarketNoticePosted))
