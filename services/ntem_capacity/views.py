"""Builds a capacity year, a day's holdings and a day's outlook from history."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal

from ntem_capacity.rules.balance import CapacityDay
from ntem_capacity.rules.holdings import total
from ntem_capacity.rules.outlook import Outlook, fleet_of
from ntem_capacity.rules.ownership import Ownership
from ntem_capacity.rules.plant import Plant
from ntem_capacity.rules.reconciliation import demand_mw
from ntem_capacity.rules.years import CapacityYear, design_of
from ntem_common.actors import Actor
from ntem_common.events import capacity
from ntem_common.events.base import in_force
from ntem_common.events.dispatch import ForecastIssued, UnitTripped
from ntem_common.events.metering import DayMetered
from ntem_common.events.outages import OutageRecorded
from ntem_common.events.standing import MarketOpened, RuleSetAdopted
from ntem_common.market.rule_sets import RULE_SETS
from ntem_common.market.time import DAY, INTERVALS_PER_DAY, day_end, days, trading_day
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.settlement import SettlementParameters
from ntem_common.runtime import History
from ntem_common.runtime.views import REGISTER, SUBMISSIONS, book_on, register_on
from ntem_common.runtime.visibility import Viewer
from ntem_common.values import LATEST_DAY

PLANT = (*REGISTER, *SUBMISSIONS, capacity.FacilityAssessed, OutageRecorded, UnitTripped)
"""What must be read to know what is available."""
OUTLOOK = (
    *PLANT,
    DayMetered,
    ForecastIssued,
    capacity.HourlyForecastIssued,
    capacity.PeakForecastIssued,
)
"""What must be read to know the reserve."""

YEAR = (*REGISTER, capacity.FacilityAssessed, capacity.PeakForecastIssued)
"""What must be read to have a `CapacityYear`."""

RECENT_DAYS = 7


def capacity_day(history: History, day: date) -> CapacityDay | None:
    """None unless the day's year has been determined, and some retailer has an obligation."""
    return allocated(determined_day(history, day))


def expected_day(history: History, day: date, today: date) -> CapacityDay | None:
    """Until a day is metered, a recent day's load stands in for its own."""
    found = determined_day(history, day)
    if found and found.follows_meters and found.metered_mw is None:
        recent = last_metered(history, min(day, today))
        found = replace(
            found, metered_mw=metered_demand_mw(history, recent.day) if recent else None
        )
    return found if found and found.follows_meters else allocated(found)


def follows_meters(history: History, year: str) -> bool:
    register = register_on(history, capacity.year_span(year).first)
    return Amendment.METERED_OBLIGATIONS in register.amendments


def true_up(
    history: History, year: str, design: capacity.Design
) -> capacity.CapacityTruedUp | None:
    """A long-term one lapses if its amendment is taken back."""
    if design is capacity.Design.LONG_TERM and not follows_meters(history, year):
        return None
    return history.latest(capacity.CapacityTruedUp, key=capacity.true_up_key(year, design))


def last_metered(history: History, day: date) -> DayMetered | None:
    """The latest of the metered days in the week up to a day."""
    week = (day - back * DAY for back in range(RECENT_DAYS + 1))
    return next(filter(None, (history.latest(DayMetered, each) for each in week)), None)


def allocated(day: CapacityDay | None) -> CapacityDay | None:
    return day if day and total(day.obligations_mw) else None


def determined_day(history: History, day: date) -> CapacityDay | None:
    """None unless the day's year has been determined."""
    if not (years := history.by_key(capacity.CapacityDetermined, day)):
        return None
    register, year = register_on(history, day), capacity.year_of(day)
    if not (determined := years.get(f"{year}/{design_of(register.rules)}")):
        return None
    contracts = history.in_force(capacity.CapacityContractRegistered, day).values()
    forecasts = retailer_forecasts(history, year, day)
    return CapacityDay(register, determined, forecasts, contracts, metered_demand_mw(history, day))


def metered_demand_mw(history: History, day: date) -> dict[str, list[Decimal]] | None:
    if (metered := history.latest(DayMetered, day)) is None:
        return None
    host = register_on(history, day).parameters(SettlementParameters).host_retailer
    return demand_mw(metered, host)


def fleet_on(history: History, day: date) -> dict[str, Plant]:
    return fleet_of(register_on(history, day), history.timeline(capacity.FacilityAssessed))


def plant_on(history: History, day: date, known_at: datetime) -> Outlook:
    """Without demand."""
    register, book = register_on(history, day), book_on(history, day)
    requests, trips = history.by_key(OutageRecorded, day), history.by_key(UnitTripped, day)
    fleet = fleet_on(history, day)
    return Outlook(register, known_at, fleet, book, requests.values(), trips.values())


def plant_as_run(history: History, day: date) -> Outlook:
    """A day that has ended, with its units' meters and those of the day before."""
    plant = plant_on(history, day, day_end(day))
    if history.latest(DayMetered, day) is None:
        return plant
    sent_out_mwh: dict[str, dict[int, Decimal]] = defaultdict(dict)
    for back in (1, 0):
        metered = history.latest(DayMetered, day - back * DAY)
        for name, unit in metered.units.items() if metered else ():
            sent_out_mwh[name].update(enumerate(unit.sent_out_mwh, 1 - back * INTERVALS_PER_DAY))
    return replace(plant, sent_out_mwh=sent_out_mwh)


def outlook_on(
    history: History, day: date, known_at: datetime, supposing: Sequence[OutageRecorded] = ()
) -> Outlook:
    return replace(
        plant_on(history, day, known_at),
        forecasts=history.by_key(ForecastIssued, day),
        hourly=history.latest(capacity.HourlyForecastIssued, key=capacity.year_of(day)),
        peak=history.latest(capacity.PeakForecastIssued, key=capacity.year_of(day)),
        supposing=supposing,
        last_metered=last_metered(history, trading_day(known_at)),
    )


def retailer_forecasts(
    history: History, year: str, day: date = LATEST_DAY
) -> dict[str, capacity.RetailerForecastLodged]:
    """Each retailer's last, of those that count on a day."""
    lodged = history.all(capacity.RetailerForecastLodged, capacity.year_span(year))
    latest = {each.participant: each for each in lodged if (each.first_day or day) <= day}
    return dict(sorted(latest.items()))


def days_under(history: History, year: str, design: capacity.Design) -> tuple[date, ...]:
    """A year's days under one design, from the market's opening."""
    if (market := history.latest(MarketOpened)) is None:
        return ()
    span, adopted = capacity.year_span(year), history.timeline(RuleSetAdopted)
    opened = days(max(span.first, market.first_day), span.last)
    rules = ((day, each) for day in opened for each in in_force(adopted, day).values())
    return tuple(day for day, each in rules if design_of(RULE_SETS[each.rule_set]) is design)


def capacity_year(history: History, name: str, design: capacity.Design) -> CapacityYear | None:
    """None until the year has a peak forecast, or if none of it is under this design."""
    forecast = history.latest(capacity.PeakForecastIssued, key=name)
    if forecast is None or not (own := days_under(history, name, design)):
        return None
    assessments = history.timeline(capacity.FacilityAssessed)
    return CapacityYear(register_on(history, own[0]), assessments, forecast, design, own)


def capacity_years(history: History) -> Iterator[CapacityYear]:
    for name in history.by_key(capacity.PeakForecastIssued):
        yield from filter(
            None, (capacity_year(history, name, design) for design in capacity.Design)
        )


def determinations(history: History) -> list[capacity.CapacityDetermined]:
    """A determination lapses if the rule sets change so that its design no longer applies."""
    recorded = history.by_key(capacity.CapacityDetermined)
    return [recorded[year.key] for year in capacity_years(history) if year.key in recorded]


def contracts_for(history: History, actor: Actor) -> list[capacity.CapacityContractRegistered]:
    """Those to which it is a party, or that pass to it with a unit."""
    register = register_on(history, LATEST_DAY)
    return [
        each
        for each in history.timeline(capacity.CapacityContractRegistered)
        if Viewer(actor).sees(each)
        or actor.acts_for(*(name for _, name in Ownership.of(each.unit, register).successors(each)))
    ]
