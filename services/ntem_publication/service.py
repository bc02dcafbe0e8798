"""What falls due for publication."""

from collections.abc import Iterator
from datetime import date

from ntem_common.events import Event
from ntem_common.events.dispatch import PreDispatchPublished
from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.publication import DayPublished, ForecastPublished, IncidentReported
from ntem_common.runtime import Calculation, Context, History, Now, Service
from ntem_publication.daily_figures import daily_figures


def report_incident(context: Context, report: IncidentReported) -> Iterator[Event]:
    if context.history.latest(IncidentReported, key=report.reference) != report:
        yield report


def publish_day(history: History, day: date, _: Now) -> Iterator[Event]:
    prices, metered = history.latest(PriceDetermined, day), history.latest(DayMetered, day)
    if prices and prices.meter_version == (metered.version if metered else None):
        yield from daily_figures(prices, metered).succeeding(history.latest(DayPublished, day))


def publish_forecast(history: History, day: date, _: Now) -> Iterator[Event]:
    if plan := history.latest(PreDispatchPublished, day):
        forecast = ForecastPublished(day=day, demand_mw=plan.demand_mw)
        yield from forecast.succeeding(history.latest(ForecastPublished, day))


SERVICE = Service(
    "publication",
    writes=(IncidentReported,),
    calculations=(
        Calculation(
            "daily-figures",
            publish_day,
            reads=(DayMetered, PriceDetermined),
            writes=(DayPublished,),
        ),
        Calculation(
            "public-forecast",
            publish_forecast,
            reads=(PreDispatchPublished,),
            writes=(ForecastPublished,),
        ),
    ),
)
