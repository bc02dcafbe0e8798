"""Commands that give the Reliability Manager its forecasts and its findings on units."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from ntem_capacity.commands.dating import dated, warn_of_restating
from ntem_capacity.rules import plausibility
from ntem_capacity.rules.requirement import TRANSITIONAL_CLAUSE, peak_demand_mw
from ntem_capacity.rules.years import year_start
from ntem_capacity.views import follows_meters, last_metered, metered_demand_mw
from ntem_common.actors import TRADERS, Role
from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Event, Span, capacity
from ntem_common.events.standing import MarketOpened, ParticipantRegistered, UnitRegistered
from ntem_common.market.endings import revision
from ntem_common.market.money import ZERO
from ntem_common.market.time import DAY, trading_day
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.capacity import CapacityParameters
from ntem_common.runtime import Context, History
from ntem_common.runtime.views import register_on


def issue_peak_forecast(context: Context, forecast: capacity.PeakForecastIssued) -> list[Event]:
    history = context.history
    if news := _if_new(history, forecast):
        year_before = capacity.year_of(forecast.span.first - DAY)
        like = {
            "its last version": _peak_mw(history, forecast.year),
            f"{year_before}'s peak": _peak_mw(history, year_before),
        }
        fleet_mw, parameters = _fleet_mw(history, forecast), parameters_now(context)
        context.warn(*plausibility.of_peak(forecast, like, fleet_mw, parameters))
        warn_of_restating(context, "year", forecast.span)
    return news


def issue_hourly_forecast(context: Context, forecast: capacity.HourlyForecastIssued) -> list[Event]:
    history = context.history
    if news := _if_new(history, forecast):
        like = {"the year's forecast peak": _peak_mw(history, forecast.year)}
        fleet_mw, parameters = _fleet_mw(history, forecast), parameters_now(context)
        context.warn(*plausibility.of_hours(forecast, like, fleet_mw, parameters))
        warn_of_restating(context, "year", forecast.span)
    return news


def lodge_retailer_forecast(
    context: Context, forecast: capacity.RetailerForecastLodged
) -> list[Event]:
    """Once the year has begun, only the Reliability Manager may change a forecast."""
    history = context.history
    context.actor.must_act_for(forecast.participant)
    if not is_retailer(history, forecast.participant):
        raise Refused(Fault("participant", f"{forecast.participant} is not a registered retailer"))
    versions = history.all(capacity.RetailerForecastLodged, key=forecast.key)
    by_trader = context.actor.role in TRADERS
    repeated = versions and versions[-1].peak_day_mw == forecast.peak_day_mw
    if (by_trader and repeated) or not _if_new(history, forecast):
        return []
    if by_trader:
        refuse_any(_own_forecast_faults(context, forecast, len(versions)))
    forecast = _with_first_day(context, forecast)
    like = {
        "its last version": peak_demand_mw(versions[-1].peak_day_mw) if versions else None,
        "its recent metered peak": _recent_peak_mw(context, forecast.participant),
    }
    system_mw = _peak_mw(history, forecast.year)
    context.warn(*plausibility.of_retailer(forecast, like, system_mw, parameters_now(context)))
    counts = Span(forecast.first_day or forecast.span.first, forecast.span.last)
    warn_of_restating(context, "year", counts)
    return [forecast]


def _own_forecast_faults(
    context: Context, forecast: capacity.RetailerForecastLodged, versions: int
) -> Iterator[Fault]:
    today, parameters = trading_day(context.now), parameters_now(context)
    if versions and today >= forecast.span.first:
        cause = "has begun, so only the Reliability Manager may change the forecast"
        yield Fault("year", cause, TRANSITIONAL_CLAUSE)
    elif versions >= (most := parameters.capacity_forecast_version_limit):
        yield Fault("year", f"has {most} versions, the capacity_forecast_version_limit")
    years_ahead = forecast.span.first.year - year_start(today).year
    if years_ahead > (most := parameters.capacity_forecast_years_ahead):
        yield Fault("year", f"is over {most} years away, the capacity_forecast_years_ahead")


def _with_first_day(
    context: Context, forecast: capacity.RetailerForecastLodged
) -> capacity.RetailerForecastLodged:
    """A retailer's late forecast changes no day that has begun (`metered-obligations`)."""
    year, today = forecast.span, trading_day(context.now)
    if not follows_meters(context.history, forecast.year):
        if forecast.first_day:
            raise Refused(Fault("first_day", f"needs {Amendment.METERED_OBLIGATIONS} in that year"))
        return forecast
    if forecast.first_day and not year.covers(forecast.first_day):
        raise Refused(Fault("first_day", f"is not in {forecast.year}"))
    opens = _opening(context.history, year.first)
    by_trader = context.actor.role in TRADERS
    if by_trader and today >= year.last:
        raise Refused(Fault("year", "has no day left to forecast", TRANSITIONAL_CLAUSE))
    if not by_trader or today < (forecast.first_day or opens):
        return forecast
    context.note(f"It counts from {today + DAY}. Metered load stands in for the days before.")
    return forecast.model_copy(update={"first_day": today + DAY})


def assess_facility(context: Context, facility: capacity.FacilityAssessed) -> Iterator[Event]:
    history = context.history
    entries = history.timeline(UnitRegistered, facility.unit)
    if not entries:
        raise Refused(Fault("unit", f"{facility.unit} is not a registered unit"))
    registered_mw = max(each.base_max_mw for each in entries)
    refuse_any(
        Fault(name, f"is above the {registered_mw} MW that {facility.unit} has registered")
        for name in ("capacity_mw", "accredited_mw")
        if (getattr(facility, name) or 0) > registered_mw
    )
    facility = dated(context, facility)
    earlier = history.all(capacity.FacilityAssessed, key=facility.key)
    if [each for each in earlier if each.first_day == facility.first_day][-1:] == [facility]:
        return
    revised = revision(facility, history.timeline(capacity.FacilityAssessed, facility.key))
    context.notes.extend(revised.notes)
    context.warn(*plausibility.of_facility(facility, parameters_now(context)))
    warn_of_restating(context, "first_day", facility.period)
    determined = history.by_key(capacity.CapacityDetermined, facility.first_day)
    if determined and facility.first_day > _opening(history, facility.first_day):
        year = capacity.year_of(facility.first_day)
        context.note(f"Accreditation for {year} rests on the assessment at its start, not on this.")
    yield from revised.entries


def is_retailer(history: History, participant: str) -> bool:
    entries = history.timeline(ParticipantRegistered, participant)
    return any(each.role is Role.RETAILER for each in entries)


def parameters_now(context: Context) -> CapacityParameters:
    """Today's, or those that the market will open with."""
    market = context.history.latest(MarketOpened)
    day = max(trading_day(context.now), market.first_day if market else date.min)
    return register_on(context.history, day).parameters(CapacityParameters)


def _opening(history: History, day: date) -> date:
    """The first day in the market of the year that holds a day."""
    market = history.latest(MarketOpened)
    return max(year_start(day), market.first_day if market else date.min)


def _if_new(history: History, forecast: capacity.YearEvent) -> list[Event]:
    if history.latest(MarketOpened) is None:
        raise Refused(Fault("", "no market is open yet"))
    return [] if history.latest(type(forecast), key=forecast.key) == forecast else [forecast]


def _peak_mw(history: History, year: str) -> Decimal | None:
    forecast = history.latest(capacity.PeakForecastIssued, key=year)
    return forecast.peak_mw if forecast else None


def _fleet_mw(history: History, forecast: capacity.YearEvent) -> Decimal:
    units = register_on(history, forecast.span.last).units
    return sum((each.base_max_mw for each in units.values()), ZERO)


def _recent_peak_mw(context: Context, retailer: str) -> Decimal | None:
    recent = last_metered(context.history, trading_day(context.now))
    loads_mw = metered_demand_mw(context.history, recent.day) if recent else None
    return peak_demand_mw(loads_mw[retailer]) if loads_mw and retailer in loads_mw else None
