"""The public data as files: CSV for every table, and the daily workbook."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Annotated, Any

from fastapi import Depends, Response

from ntem_common.errors import Fault, Refused
from ntem_common.events import Span, publication
from ntem_common.events.merit_order import TieBreakPublished
from ntem_common.files.workbooks import XLSX
from ntem_common.market.time import INTERVALS, interval_end
from ntem_common.values import EARLIEST_DAY, LATEST_DAY, Day, Value
from ntem_common.web import Api, Call, csv_response, download, found
from ntem_common.web.callers import Anyone
from ntem_publication import service, views

MAX_INTERVAL_DAYS = 732
MAX_HEADER_CHARACTERS = 1_000
TIMES = ("posted_at", "amended_at", "withdrawn_at")
CSV: dict[str, Any] = {
    "response_class": Response,
    "responses": {200: {"content": {"text/csv": {}}}},
}

Columns = Mapping[str, Sequence[object] | None]
"""By heading, a value for each interval; none if the figures are not out yet."""

api = Api(service.SERVICE, "public")
logger = logging.getLogger(__name__)


async def _span(first_day: Day = EARLIEST_DAY, last_day: Day = LATEST_DAY) -> Span:
    if last_day < first_day:
        raise Refused(Fault("last_day", "is before first_day"))
    return Span(first_day, last_day)


Days = Annotated[Span, Depends(_span)]


@api.get("/days.csv", **CSV)
def days_csv(span: Days, call: Anyone) -> Response:
    """The daily figures."""
    columns = dict(views.DailyHistory.of(call.history, span))
    header = ["trading_day", *list(columns)[1:]]
    return csv_response(header, zip(*columns.values(), strict=True), "daily-figures.csv")


@api.get("/intervals.csv", **CSV)
def interval_history_csv(span: Days, call: Anyone) -> Response:
    """Price and demand in each interval, for up to 732 days."""
    published = views.by_day(call.history, publication.DayPublished, span)
    if len(published) > MAX_INTERVAL_DAYS:
        raise Refused(Fault("last_day", f"ask for at most {MAX_INTERVAL_DAYS} days at once"))
    rows = (row for each in published for row in _interval_rows(each.day, _figures(each)))
    return csv_response(_interval_header(["demand_mw", "price"]), rows, "price-and-demand.csv")


@api.get("/days/{day}/intervals.csv", **CSV)
def intervals_csv(day: Day, call: Anyone) -> Response:
    """Price and demand in each interval."""
    figures = _published(call, publication.DayPublished, day, "publication")
    return _by_interval(day, "price-and-demand", _figures(figures))


@api.get("/days/{day}/outlook.csv", **CSV)
def outlook_csv(day: Day, call: Anyone) -> Response:
    """The day-ahead forecast and the latest pre-dispatch, beside what then happened."""
    report = views.DayReport.of(call.history, day)
    forecast, plan, figures = report.forecast, report.pre_dispatch, report.figures
    found(forecast or plan, f"forecast or pre-dispatch for {day}")
    columns = {
        "forecast_demand_mw": forecast.demand_mw if forecast else None,
        "pre_dispatch_demand_mw": plan.demand_mw if plan else None,
        "pre_dispatch_price": plan.prices if plan else None,
        "pre_dispatch_reserve_mw": plan.reserve_mw if plan else None,
        "demand_mw": figures.demand_mw if figures else None,
        "price": figures.prices if figures else None,
    }
    return _by_interval(day, "outlook", columns)


@api.get("/days/{day}/forecast.csv", deprecated=True, **CSV)
def forecast_csv(day: Day, call: Anyone) -> Response:
    """Use `outlook.csv`. Here `demand_mw` is the day-ahead forecast, and `actual_mw` is metered."""
    forecast = _published(call, publication.ForecastPublished, day, "forecast")
    figures = call.history.latest(publication.DayPublished, day)
    actual_mw = figures.demand_mw if figures else None
    return _by_interval(day, "forecast", {"demand_mw": forecast.demand_mw, "actual_mw": actual_mw})


@api.get("/days/{day}/pre-dispatch.csv", deprecated=True, **CSV)
def pre_dispatch_csv(day: Day, call: Anyone) -> Response:
    """Use `outlook.csv`. Here `demand_mw`, `price` and `reserve_mw` are those expected."""
    plan = _published(call, publication.PreDispatchReleased, day, "pre-dispatch")
    columns = {"demand_mw": plan.demand_mw, "price": plan.prices, "reserve_mw": plan.reserve_mw}
    return _by_interval(day, "pre-dispatch", columns)


@api.get("/days/{day}/generation.csv", **CSV)
def generation_csv(day: Day, call: Anyone) -> Response:
    """Average sent-out MW, with a column for each unit."""
    units = _published(call, publication.GenerationPublished, day, "generation").units
    return _by_interval(day, "generation", {f"{name}_mw": unit.mw for name, unit in units.items()})


@api.get("/days/{day}/fuels.csv", **CSV)
def fuels_csv(day: Day, call: Anyone) -> Response:
    """Average sent-out MW, with a column for each fuel."""
    fuels = views.output_by_fuel(
        _published(call, publication.GenerationPublished, day, "generation")
    )
    return _by_interval(day, "fuels", {f"{fuel}_mw": mw for fuel, mw in fuels.items()})


@api.get("/days/{day}/constraints.csv", **CSV)
def constraints_csv(day: Day, call: Anyone) -> Response:
    """The times in which units could not set the price."""
    report = _published(call, publication.ConstraintsPublished, day, "constraint report")
    return _records(publication.PriceExclusion, report.exclusions, f"constraints-{day}.csv")


@api.get("/days/{day}/equations.csv", **CSV)
def equations_csv(day: Day, call: Anyone) -> Response:
    """The constraint equations that bound or were violated."""
    report = _published(call, publication.ConstraintsPublished, day, "constraint report")
    return _records(publication.ActiveEquation, report.equations, f"equations-{day}.csv")


@api.get("/days/{day}/trips.csv", **CSV)
def trips_csv(day: Day, call: Anyone) -> Response:
    """The day's forced outages."""
    report = _published(call, publication.ConstraintsPublished, day, "constraint report")
    return _records(publication.PublicTrip, report.trips, f"trips-{day}.csv")


@api.get(
    "/days/{day}/workbook.xlsx", response_class=Response, responses={200: {"content": {XLSX: {}}}}
)
def workbook(day: Day, call: Anyone) -> Response:
    """The daily workbook, in the four sheets that readers of the I-NTEM's know.

    With more units than some of them read, it says so, and so does a `Warning` header.
    """
    from ntem_publication.formats import daily_workbook, width_warning

    report = views.DayReport.of(call.history, day)
    figures = found(report.figures, f"publication for {day}")
    response = download(f"{day}.xlsx", daily_workbook(report, figures), XLSX)
    if warning := width_warning(list(report.generation.units if report.generation else ())):
        logger.warning("the daily workbook of %s: %s", day, warning)
        response.headers["Warning"] = f'299 ntem "{warning[:MAX_HEADER_CHARACTERS]}"'
    return response


@api.get("/tie-break.csv", **CSV)
def tie_break_csv(span: Days, call: Anyone) -> Response:
    """The generator in each place of each day's two orders of priority."""
    rows = (
        (each.day, place, *holders)
        for each in views.by_day(call.history, TieBreakPublished, span)
        for place, holders in enumerate(zip(each.random_day, each.random_period, strict=True), 1)
    )
    header = ["trading_day", "priority", "random_day", "random_period"]
    return csv_response(header, rows, "tie-break.csv")


@api.get("/capacity.csv", **CSV)
def capacity_csv(call: Anyone) -> Response:
    """Each year's capacity requirement and Capacity Price."""
    years = views.capacity_requirements(call.history)
    return _records(views.CapacityRequirement, years, "capacity.csv")


@api.get("/incidents.csv", **CSV)
def incidents_csv(call: Anyone, include_withdrawn: bool = False) -> Response:
    """Incident reports, newest first."""
    posted = views.announcements(call.history, publication.IncidentReported, include_withdrawn)
    return _announcements(posted, "incidents.csv")


@api.get("/notices.csv", **CSV)
def notices_csv(call: Anyone, include_withdrawn: bool = False) -> Response:
    """Market notices, newest first."""
    posted = views.announcements(call.history, publication.MarketNoticePosted, include_withdrawn)
    return _announcements(posted, "notices.csv")


def _published(call: Call, kind: type[views.D], day: date, what: str) -> views.D:
    return found(call.history.latest(kind, day), f"{what} for {day}")


def _figures(figures: publication.DayPublished) -> Columns:
    return {"demand_mw": figures.demand_mw, "price": figures.prices}


def _by_interval(day: date, name: str, columns: Columns) -> Response:
    rows = _interval_rows(day, columns)
    return csv_response(_interval_header(columns), rows, f"{name}-{day}.csv")


def _interval_header(headings: Iterable[str]) -> list[str]:
    return ["trading_day", "interval", *headings, "interval_end"]


def _interval_rows(day: date, columns: Columns) -> Iterator[Sequence[object]]:
    for interval in INTERVALS:
        values = (column[interval - 1] if column else None for column in columns.values())
        yield day, interval, *values, interval_end(day, interval)


def _records(kind: type[Value], records: Iterable[Value], name: str) -> Response:
    rows = ([value for _, value in record] for record in records)
    return csv_response(list(kind.model_fields), rows, name)


def _announcements(posted: Iterable[views.PublicAnnouncement], name: str) -> Response:
    columns = ("reference", "title", "text", *TIMES)
    rows = ((each.day, *(getattr(each, column) for column in columns)) for each in posted)
    return csv_response(["trading_day", *columns], rows, name)
