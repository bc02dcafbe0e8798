"""Routes of the capacity service. Every member sees requirements; positions are private."""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, Literal

from fastapi import Query, UploadFile

from ntem_capacity import service, views
from ntem_capacity.calculations.studies import StudyInputs
from ntem_capacity.commands import contracts, forecasts
from ntem_capacity.formats.forecasts import read_hourly_forecast
from ntem_capacity.rules.reserve import scaling_factors
from ntem_common.actors import TRADERS, Role
from ntem_common.events import capacity as events
from ntem_common.events.base import stretches
from ntem_common.events.outages import OutageRecorded
from ntem_common.events.standing import UnitRegistered
from ntem_common.market.time import DAY, trading_day
from ntem_common.runtime.agreement import Closing
from ntem_common.runtime.visibility import Viewer
from ntem_common.values import LATEST_DAY, Added, Code, Day, PerInterval, Value
from ntem_common.web import Api, Call, Page, Receipt, found, read_upload
from ntem_common.web.callers import AnyRole, MarketBody, TraderOrBody

MAX_DAYS_AHEAD = 92
MAX_FORECAST_BYTES = 4 << 20

api = Api(service.SERVICE, "capacity")
ROUTERS = (api,)


MANAGERS = (Role.RELIABILITY_MANAGER, Role.MARKET_OPERATOR)
Manager = Annotated[Call, api.allow(*MANAGERS)]
RetailerOrManager = Annotated[Call, api.allow(Role.RETAILER, *MANAGERS)]
Trader = Annotated[Call, api.allow(*TRADERS)]
Party = Annotated[Call, api.allow(*TRADERS, *MANAGERS)]


class Requirement(Value):
    year: str
    design: events.Design
    version: int
    clause: str
    requirement_mw: Decimal
    parts_mw: dict[str, Decimal]
    accredited_mw: Decimal
    """The sum over all units."""
    price_per_mw_year: Decimal
    price_per_mw_hour: Decimal
    follows_meters: Added[bool] = False
    """Metered load stands in for a missing forecast, and decides obligations in the end."""
    trued_up: Added[bool] = False


class ReserveAhead(Value):
    day: date
    fixed: bool
    """The factors are final. Otherwise they are what they would be if they were fixed now."""
    largest_unit_mw: Decimal
    reserve_mw: PerInterval[Decimal]
    factors: PerInterval[Decimal]


class HourlyForecastSummary(Value):
    issued_at: datetime
    peak_mw: Decimal
    energy_mwh: Decimal
    has_sunshine: bool


class YearPlan(Value):
    """What the Reliability Manager has forecast for a year, and what the year needs."""

    last_days: dict[events.Design, date]
    """The last trading day under each design. Empty if none of the year is under the NTEM."""
    peak: events.PeakForecastIssued | None
    hourly: HourlyForecastSummary | None
    study: Literal["none", "under_way", "done"]
    """While one is under way, `/study` gives any earlier one."""


@api.post("/peak-forecasts")
def issue_peak_forecast(forecast: events.PeakForecastIssued, call: Manager) -> Receipt:
    """Forecast a year's peak, which makes its requirement and price due."""
    return call.execute(forecasts.issue_peak_forecast, forecast)


@api.post("/hourly-forecasts")
def issue_hourly_forecast(forecast: events.HourlyForecastIssued, call: Manager) -> Receipt:
    """Forecast a year's demand and sunshine, which makes its loss-of-load study due."""
    return call.execute(forecasts.issue_hourly_forecast, forecast)


@api.post("/years/{year}/hourly-forecast")
def upload_hourly_forecast(year: events.Year, file: UploadFile, call: Manager) -> Receipt:
    """The same from a table with `hour`, `demand_mw` and perhaps `sunshine`."""
    forecast = read_hourly_forecast(*read_upload(file, MAX_FORECAST_BYTES), year)
    return call.execute(forecasts.issue_hourly_forecast, forecast)


@api.get("/years/{year}/plan")
def year_plan(year: events.Year, call: MarketBody) -> YearPlan:
    history, hourly = call.history, None
    for each in history.recorded(events.HourlyForecastIssued, key=year)[-1:]:
        hourly = HourlyForecastSummary(
            issued_at=each.header.origin.recorded_at,
            peak_mw=max(each.event.demand_mw),
            energy_mwh=sum(each.event.demand_mw),
            has_sunshine=each.event.sunshine is not None,
        )
    long_term = views.capacity_year(history, year, events.Design.LONG_TERM)
    inputs = StudyInputs.of(long_term, history) if long_term else None
    days = {design: views.days_under(history, year, design) for design in events.Design}
    return YearPlan(
        last_days={design: own[-1] for design, own in days.items() if own},
        peak=history.latest(events.PeakForecastIssued, key=year),
        hourly=hourly,
        study="none" if inputs is None else "done" if inputs.finished() else "under_way",
    )


@api.post("/retailer-forecasts")
def lodge_retailer_forecast(
    forecast: events.RetailerForecastLodged, call: RetailerOrManager
) -> Receipt:
    return call.execute(forecasts.lodge_retailer_forecast, forecast)


@api.get("/retailer-forecasts")
def retailer_forecasts(call: TraderOrBody, page: Page) -> list[events.RetailerForecastLodged]:
    return page.of(call.visible(call.history.by_key(events.RetailerForecastLodged).values()))


@api.post("/facilities")
def assess_facility(facility: events.FacilityAssessed, call: Manager) -> Receipt:
    return call.execute(forecasts.assess_facility, facility)


@api.get("/facilities")
def facilities(call: TraderOrBody, page: Page) -> list[events.FacilityAssessed]:
    owners = {each.unit: each for each in call.history.timeline(UnitRegistered)}
    return page.of(
        Viewer.owning(call.actor, owners).rows(call.history.timeline(events.FacilityAssessed))
    )


@api.post("/contracts")
def confirm_capacity_contract(terms: events.CapacityContractRegistered, call: Party) -> Receipt:
    """State a contract or a secondary trade. It counts once both sides have stated the same."""
    return call.execute(contracts.confirm_contract, terms)


@api.get("/contracts")
def capacity_contracts(call: TraderOrBody, page: Page) -> list[events.CapacityContractRegistered]:
    """A unit's new owner also sees those that pass to it, under the name of their first seller."""
    return page.of(views.contracts_for(call.history, call.actor))


@api.get("/contract-proposals")
def capacity_contract_proposals(
    call: TraderOrBody, page: Page, closed: bool = False
) -> list[events.CapacityContractProposed]:
    """Contracts that wait for the other side. With `closed`, those that no longer do."""
    proposals = contracts.CONTRACTS.proposals(call.history, now=call.now)
    return page.of(call.visible(each for each in proposals if bool(each.closed) is closed))


@api.post("/contract-proposals/{contract}/withdrawal")
def withdraw_capacity_proposal(contract: Code, call: Trader) -> Receipt:
    """Take back your own proposal."""
    return call.execute(contracts.withdraw_proposal, Closing(contract=contract))


@api.post("/contract-proposals/{contract}/refusal")
def decline_capacity_proposal(contract: Code, call: Trader) -> Receipt:
    """Turn down the other side's proposal."""
    return call.execute(contracts.decline_proposal, Closing(contract=contract))


@api.get("/requirements")
def requirements(call: AnyRole, page: Page) -> list[Requirement]:
    """The requirement and Capacity Price of every year that has been forecast."""
    return page.of(
        Requirement(
            **each.model_dump(include=set(Requirement.model_fields)),
            accredited_mw=sum(unit.mw for unit in each.accredited.values()),
            follows_meters=views.follows_meters(call.history, each.year),
            trued_up=bool(views.true_up(call.history, each.year, each.design)),
        )
        for each in views.determinations(call.history)
    )


@api.get("/years/{year}")
def determinations(year: events.Year, call: TraderOrBody) -> list[events.CapacityDetermined]:
    """Accreditations and obligations, for each design that the year is under.

    A participant sees the units that it owns on any day of the year, and those it has contracted.
    """
    units = {each.unit for each in views.contracts_for(call.history, call.actor)}
    for unit in {each.unit for each in call.visible(call.history.timeline(UnitRegistered))}:
        for span, entry in stretches(call.history.timeline(UnitRegistered, unit)):
            if span.overlaps(events.year_span(year)) and call.actor.acts_for(entry.participant):
                units.add(unit)
    visible = [
        Viewer(call.actor, units).part_of(each)
        for each in views.determinations(call.history)
        if each.year == year
    ]
    return found(visible or None, f"capacity determination for {year}")


@api.get("/years/{year}/study")
def study(year: events.Year, call: MarketBody) -> events.AdequacyStudied:
    return found(call.history.latest(events.AdequacyStudied, key=year), f"study of {year}")


@api.get("/years/{year}/true-up")
def true_up(
    year: events.Year, call: TraderOrBody, design: events.Design | None = None
) -> events.CapacityTruedUp:
    """A year under both designs has two. Without `design`, the transition's comes first."""
    designs = [design] if design else events.Design
    made = filter(None, (views.true_up(call.history, year, each) for each in designs))
    return call.viewer().part_of(found(next(made, None), f"true-up of {year}"))


@api.get("/days/{day}/positions")
def positions(day: Day, call: TraderOrBody) -> dict[str, events.Position]:
    """How retailers stand against their obligations on any day, past or to come.

    It is empty while a retailer has neither a forecast nor any metered load to stand in.
    """
    expected = views.expected_day(call.history, day, trading_day(call.now))
    capacity = found(expected, f"Capacity Obligation on {day}")
    return {name: each for name, each in capacity.positions.items() if call.actor.acts_for(name)}


@api.get("/days/{day}")
def capacity_balance(day: Day, call: TraderOrBody) -> events.CapacityBalanced:
    """A past day's compliance, and its Capacity Out Of Balance in each interval."""
    whole = found(call.history.latest(events.CapacityBalanced, day), f"capacity balance for {day}")
    return call.viewer(day).part_of(whole)


@api.get("/reserve")
def reserve_ahead(
    call: TraderOrBody,
    first_day: Day | None = None,
    days: Annotated[int, Query(ge=1, le=MAX_DAYS_AHEAD)] = 14,
) -> list[ReserveAhead]:
    """Reserve and Scaling Factors, from today by default. Days of unknown demand are left out."""
    first, ahead = first_day or trading_day(call.now), []
    for day in filter(LATEST_DAY.__ge__, (first + offset * DAY for offset in range(days))):
        fixed = call.history.latest(events.ScalingFactorsFixed, day)
        if factors := fixed or scaling_factors(views.outlook_on(call.history, day, call.now)):
            shown = factors.model_dump(include=set(ReserveAhead.model_fields))
            ahead.append(ReserveAhead(**shown, fixed=fixed is not None))
    return ahead


@api.get("/reserve-checks")
def reserve_checks(call: TraderOrBody, page: Page) -> list[events.ReserveChecked]:
    """The last check of each outage request, made while it awaited System Control."""
    requests = call.history.by_key(OutageRecorded)
    checks = call.visible(call.history.by_key(events.ReserveChecked).values())
    return page.of(each for each in checks if each.days == requests[each.reference].span)
