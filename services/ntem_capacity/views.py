"""Builds a capacity year, a day's holdings and a day's outlook from history."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime

from ntem_capacity.rules.balance import CapacityDay
from ntem_capacity.rules.holdings import total
from ntem_capacity.rules.outlook import Outlook, fleet_of
from ntem_capacity.rules.plant import Plant
from ntem_capacity.rules.years import CapacityYear, design_of
from ntem_common.events import capacity
from ntem_common.events.base import in_force
from ntem_common.events.dispatch import ForecastIssued, UnitTripped
from ntem_common.events.outages import OutageRecorded
from ntem_common.events.standing import MarketOpened, RuleSetAdopted
from ntem_common.market.rule_sets import RULE_SETS
from ntem_common.market.time import days
from ntem_common.runtime import History
from ntem_common.runtime.views import REGISTER, SUBMISSIONS, book_on, register_on

PLANT = (*REGISTER, *SUBMISSIONS, capacity.FacilityAssessed, OutageRecorded, UnitTripped)
"""What must be read to know what is available."""
OUTLOOK = (*PLANT, ForecastIssued, capacity.HourlyForecastIssued, capacity.PeakForecastIssued)
"""What must be read to know the reserve."""

YEAR = (*REGISTER, capacity.FacilityAssessed, capacity.PeakForecastIssued)
"""What must be read to have a `CapacityYear`."""


def capacity_day(history: History, day: date) -> CapacityDay | None:
    """None unless the day's year has been determined, and some retailer has an obligation."""
    if not (years := history.by_key(capacity.CapacityDetermined, day)):
        return None
    register, year = register_on(history, day), capacity.year_of(day)
    if not (determined := years.get(f"{year}/{design_of(register.rules)}")):
        return None
    contracts = history.in_force(capacity.CapacityContractRegistered, day).values()
    found = CapacityDay(register, determined, retailer_forecasts(history, year), contracts)
    return found if total(found.obligations_mw) else None


def fleet_on(history: History, day: date) -> dict[str, Plant]:
    return fleet_of(register_on(history, day), history.timeline(capacity.FacilityAssessed))


def plant_on(history: History, day: date, known_at: datetime) -> Outlook:
    """Without demand."""
    register, book = register_on(history, day), book_on(history, day)
    requests, trips = history.by_key(OutageRecorded, day), history.by_key(UnitTripped, day)
    fleet = fleet_on(history, day)
    return Outlook(register, known_at, fleet, book, requests.values(), trips.values())


def outlook_on(
    history: History, day: date, known_at: datetime, supposing: Sequence[OutageRecorded] = ()
) -> Outlook:
    return replace(
        plant_on(history, day, known_at),
        forecasts=history.by_key(ForecastIssued, day),
        hourly=history.latest(capacity.HourlyForecastIssued, key=capacity.year_of(day)),
        peak=history.latest(capacity.PeakForecastIssued, key=capacity.year_of(day)),
        supposing=supposing,
    )


def retailer_forecasts(history: History, year: str) -> dict[str, capacity.RetailerForecastLodged]:
    lodged = history.by_key(capacity.RetailerForecastLodged, capacity.year_span(year)).values()
    return {each.participant: each for each in lodged}


def capacity_year(history: History, name: str, design: capacity.Design) -> CapacityYear | None:
    """None until the year has a peak forecast, or if none of it is under this design."""
    forecast, market = (
        history.latest(capacity.PeakForecastIssued, key=name),
        history.latest(MarketOpened),
    )
    if forecast is None or market is None:
        return None
    opened = days(max(forecast.span.first, market.first_day), forecast.span.last)
    adopted = history.timeline(RuleSetAdopted)
    rules = ((day, each) for day in opened for each in in_force(adopted, day).values())
    own = tuple(day for day, each in rules if design_of(RULE_SETS[each.rule_set]) is design)
    if not own:
        return None
    assessments = history.timeline(capacity.FacilityAssessed)
    return CapacityYear(register_on(history, own[0]), assessments, forecast, design, own)


def capacity_years(history: History) -> Iterator[CapacityYear]:
    for name in history.by_key(capacity.PeakForecastIssued):
        yield from filter(
            None, (capacity_year(history, name, design) for design in capacity.Design)
        )
