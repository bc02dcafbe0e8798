"""Commands that give the Reliability Manager its forecasts and its findings on units."""

from collections.abc import Iterator

from ntem_common.actors import TRADERS, Role
from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Event, capacity
from ntem_common.events.standing import MarketOpened, ParticipantRegistered, UnitRegistered
from ntem_common.market.time import trading_day
from ntem_common.runtime import Context, History


def issue_peak_forecast(context: Context, forecast: capacity.PeakForecastIssued) -> list[Event]:
    return _if_new(context.history, forecast)


def issue_hourly_forecast(context: Context, forecast: capacity.HourlyForecastIssued) -> list[Event]:
    return _if_new(context.history, forecast)


def lodge_retailer_forecast(
    context: Context, forecast: capacity.RetailerForecastLodged
) -> list[Event]:
    """Once the year has begun, only the Reliability Manager may change a forecast."""
    history = context.history
    context.actor.must_act_for(forecast.participant)
    if not is_retailer(history, forecast.participant):
        raise Refused(Fault("participant", f"{forecast.participant} is not a registered retailer"))
    news = _if_new(history, forecast)
    revises = news and history.latest(capacity.RetailerForecastLodged, key=forecast.key)
    begun = trading_day(context.now) >= forecast.span.first
    if revises and begun and context.actor.role in TRADERS:
        cause = "has begun, so only the Reliability Manager may change the forecast"
        raise Refused(Fault("year", cause, "Functional Specification 4.1.5"))
    return news


def assess_facility(context: Context, facility: capacity.FacilityAssessed) -> Iterator[Event]:
    entries = context.history.timeline(UnitRegistered, facility.unit)
    if not entries:
        raise Refused(Fault("unit", f"{facility.unit} is not a registered unit"))
    registered_mw = max(each.base_max_mw for each in entries)
    refuse_any(
        Fault(name, f"is above the {registered_mw} MW that {facility.unit} has registered")
        for name in ("capacity_mw", "accredited_mw")
        if (getattr(facility, name) or 0) > registered_mw
    )
    earlier = context.history.all(capacity.FacilityAssessed, key=facility.key)
    if [each for each in earlier if each.first_day == facility.first_day][-1:] != [facility]:
        yield facility


def is_retailer(history: History, participant: str) -> bool:
    entries = history.timeline(ParticipantRegistered, participant)
    return any(each.role is Role.RETAILER for each in entries)


def _if_new(history: History, forecast: capacity.YearEvent) -> list[Event]:
    if history.latest(MarketOpened) is None:
        raise Refused(Fault("", "no market is open yet"))
    return [] if history.latest(type(forecast), key=forecast.key) == forecast else [forecast]
