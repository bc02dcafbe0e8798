"""Routes of the publication service: the only ones that need no credential."""

from typing import Annotated

from fastapi import Response

from ntem_common.actors import Role
from ntem_common.events.publication import DayPublished, ForecastPublished, IncidentReported
from ntem_common.market_time import INTERVALS
from ntem_common.values import Day
from ntem_common.web import Api, Call, Receipt, csv_response, found
from ntem_publication import service

api = Api(service.SERVICE, "public")
ROUTERS = (api,)

Anyone = Annotated[Call, api.public()]
Publisher = Annotated[Call, api.allow(Role.SYSTEM_CONTROLLER, Role.MARKET_OPERATOR)]


@api.get("/days")
def days(call: Anyone) -> list[DayPublished]:
    latest = {each.day: each for each in call.history.all(DayPublished)}
    return [figures for _, figures in sorted(latest.items())]


@api.get("/days.csv")
def days_csv(call: Anyone) -> Response:
    return csv_response(
        ["trading_day", "generation_mwh", "peak_demand_mw", "average_demand_mw"],
        ((d.day, d.generation_mwh, d.peak_demand_mw, d.average_demand_mw) for d in days(call)),
    )


@api.get("/days/{day}")
def day_figures(day: Day, call: Anyone) -> DayPublished:
    return found(call.history.latest(DayPublished, day), f"publication for {day}")


@api.get("/days/{day}/intervals.csv")
def intervals_csv(day: Day, call: Anyone) -> Response:
    figures = day_figures(day, call)
    demand = figures.demand_mw or [None] * len(INTERVALS)
    rows = zip(INTERVALS, demand, figures.prices, strict=True)
    return csv_response(
        ["trading_day", "interval", "demand_mw", "price"], ((day, *r) for r in rows)
    )


@api.get("/days/{day}/forecast")
def forecast(day: Day, call: Anyone) -> ForecastPublished:
    return found(call.history.latest(ForecastPublished, day), f"forecast for {day}")


@api.get("/days/{day}/forecast.csv")
def forecast_csv(day: Day, call: Anyone) -> Response:
    rows = enumerate(forecast(day, call).demand_mw, 1)
    return csv_response(["trading_day", "interval", "demand_mw"], ((day, *row) for row in rows))


@api.post("/incidents")
def report_incident(report: IncidentReported, call: Publisher) -> Receipt:
    return call.execute(service.report_incident, report)


@api.get("/incidents")
def incidents(call: Anyone) -> list[IncidentReported]:
    return list(call.history.by_key(IncidentReported).values())


@api.get("/incidents.csv")
def incidents_csv(call: Anyone) -> Response:
    rows = ((each.day, each.reference, each.title, each.text) for each in incidents(call))
    return csv_response(["trading_day", "reference", "title", "text"], rows)
