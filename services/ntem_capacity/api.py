"""Routes of the capacity service. Every member sees requirements; positions are private."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import Annotated, TypeVar

from fastapi import Query

from ntem_capacity import contracts, forecasts, service
from ntem_capacity.balance import CapacityDay
from ntem_capacity.outlook import Outlook
from ntem_capacity.reserve import scaling_factors
from ntem_capacity.years import CapacityYear
from ntem_common.actors import MARKET_BODIES, TRADERS, Role
from ntem_common.events.capacity import (
    Accreditation,
    AdequacyStudied,
    CapacityBalanced,
    CapacityContractProposed,
    CapacityContractRegistered,
    CapacityDetermined,
    CapacityTruedUp,
    Design,
    FacilityAssessed,
    HourlyForecastIssued,
    PeakForecastIssued,
    Position,
    ReserveChecked,
    RetailerForecastLodged,
    ScalingFactorsFixed,
    Year,
)
from ntem_common.events.outages import OutageRecorded
from ntem_common.events.standing import UnitRegistered
from ntem_common.market_time import DAY, trading_day
from ntem_common.register import Register
from ntem_common.values import LATEST_DAY, Day, PerInterval, Value
from ntem_common.web import Api, Call, Page, Receipt, found

MAX_DAYS_AHEAD = 92

api = Api(service.SERVICE, "capacity")
ROUTERS = (api,)

T = TypeVar("T")

MANAGERS = (Role.RELIABILITY_MANAGER, Role.MARKET_OPERATOR)
Manager = Annotated[Call, api.allow(*MANAGERS)]
RetailerOrManager = Annotated[Call, api.allow(Role.RETAILER, *MANAGERS)]
Party = Annotated[Call, api.allow(*TRADERS, *MANAGERS)]
PartyOrBody = Annotated[Call, api.allow(*TRADERS, *MARKET_BODIES)]
MarketBody = Annotated[Call, api.allow(*MARKET_BODIES)]
Member = Annotated[Call, api.allow(*Role)]


class Requirement(Value):
    year: str
    design: Design
    version: int
    clause: str
    requirement_mw: Decimal
    parts_mw: dict[str, Decimal]
    accredited_mw: Decimal
    """The sum over all units."""
    price_per_mw_year: Decimal
    price_per_mw_hour: Decimal


class ReserveAhead(Value):
    day: date
    fixed: bool
    """The factors are final. Otherwise they are what they would be if they were fixed now."""
    largest_unit_mw: Decimal
    reserve_mw: PerInterval[Decimal]
    factors: PerInterval[Decimal]


@api.post("/peak-forecasts")
def issue_peak_forecast(forecast: PeakForecastIssued, call: Manager) -> Receipt:
    """Forecast a year's peak, which makes its requirement and price due."""
    return call.execute(forecasts.issue_peak_forecast, forecast)


@api.post("/hourly-forecasts")
def issue_hourly_forecast(forecast: HourlyForecastIssued, call: Manager) -> Receipt:
    """Forecast a year's demand and sunshine, which makes its loss-of-load study due."""
    return call.execute(forecasts.issue_hourly_forecast, forecast)


@api.post("/retailer-forecasts")
def lodge_retailer_forecast(forecast: RetailerForecastLodged, call: RetailerOrManager) -> Receipt:
    return call.execute(forecasts.lodge_retailer_forecast, forecast)


@api.get("/retailer-forecasts")
def retailer_forecasts(call: PartyOrBody, page: Page) -> list[RetailerForecastLodged]:
    lodged = call.history.by_key(RetailerForecastLodged).values()
    return page.of(each for each in lodged if call.actor.acts_for(each.participant))


@api.post("/facilities")
def assess_facility(facility: FacilityAssessed, call: Manager) -> Receipt:
    return call.execute(forecasts.assess_facility, facility)


@api.get("/facilities")
def facilities(call: PartyOrBody, page: Page) -> list[FacilityAssessed]:
    owners = {each.unit: each.participant for each in call.history.timeline(UnitRegistered)}
    assessed = call.history.timeline(FacilityAssessed)
    return page.of(each for each in assessed if call.actor.acts_for(owners.get(each.unit, "")))


@api.post("/contracts")
def confirm_capacity_contract(terms: CapacityContractRegistered, call: Party) -> Receipt:
    """State a contract or a secondary trade. It counts once both sides have stated the same."""
    return call.execute(contracts.confirm_contract, terms)


@api.get("/contracts")
def capacity_contracts(call: PartyOrBody, page: Page) -> list[CapacityContractRegistered]:
    registered = call.history.timeline(CapacityContractRegistered)
    return page.of(each for each in registered if call.actor.acts_for(each.seller, each.buyer))


@api.get("/contract-proposals")
def capacity_contract_proposals(call: PartyOrBody, page: Page) -> list[CapacityContractProposed]:
    """Contracts that wait for the other side."""
    waiting = contracts.open_proposals(call.history)
    return page.of(e for e in waiting if call.actor.acts_for(e.terms.seller, e.terms.buyer))


@api.get("/requirements")
def requirements(call: Member, page: Page) -> list[Requirement]:
    """The requirement and Capacity Price of every year that has been forecast."""
    return page.of(
        Requirement(
            **each.model_dump(include=set(Requirement.model_fields)),
            accredited_mw=sum(unit.mw for unit in each.accredited.values()),
        )
        for each in _determinations(call)
    )


@api.get("/years/{year}")
def determinations(year: Year, call: PartyOrBody) -> list[CapacityDetermined]:
    """Accreditations and obligations, for each design that the year is under."""
    visible = [
        each.model_copy(
            update={
                "accredited": _own_units(call, each.accredited),
                "obligations_mw": _own(call, each.obligations_mw),
                "awaiting": tuple(filter(call.actor.acts_for, each.awaiting)),
            }
        )
        for each in _determinations(call)
        if each.year == year
    ]
    return found(visible or None, f"capacity determination for {year}")


@api.get("/years/{year}/study")
def study(year: Year, call: MarketBody) -> AdequacyStudied:
    return found(call.history.latest(AdequacyStudied, key=year), f"study of {year}")


@api.get("/years/{year}/true-up")
def true_up(year: Year, call: PartyOrBody) -> CapacityTruedUp:
    whole = found(call.history.latest(CapacityTruedUp, key=year), f"true-up of {year}")
    own = {
        "positions": _own(call, whole.positions),
        "sold_mw": _own(call, whole.sold_mw),
        "charges": tuple(each for each in whole.charges if call.actor.acts_for(each.participant)),
    }
    return whole.model_copy(update=own)


@api.get("/days/{day}/positions")
def positions(day: Day, call: PartyOrBody) -> dict[str, Position]:
    """How retailers stand against their obligations on any day, past or to come."""
    capacity = found(CapacityDay.of(call.history, day), f"Capacity Obligation on {day}")
    return _own(call, capacity.cover[0])


@api.get("/days/{day}")
def capacity_balance(day: Day, call: PartyOrBody) -> CapacityBalanced:
    """A past day's compliance, and its Capacity Out Of Balance in each interval."""
    whole = found(call.history.latest(CapacityBalanced, day), f"capacity balance for {day}")
    owners = {name: unit.participant for name, unit in Register(call.history, day).units.items()}
    own = {
        "positions": _own(call, whole.positions),
        "undertaken_mw": {
            unit: each
            for unit, each in whole.undertaken_mw.items()
            if call.actor.acts_for(owners.get(unit, ""))
        },
        "imbalances": tuple(e for e in whole.imbalances if call.actor.acts_for(e.participant)),
    }
    return whole.model_copy(update=own)


@api.get("/reserve")
def reserve_ahead(
    call: PartyOrBody,
    first_day: Day | None = None,
    days: Annotated[int, Query(ge=1, le=MAX_DAYS_AHEAD)] = 14,
) -> list[ReserveAhead]:
    """Reserve and Scaling Factors, from today by default. Days of unknown demand are left out."""
    first, ahead = first_day or trading_day(call.now), []
    for day in filter(LATEST_DAY.__ge__, (first + offset * DAY for offset in range(days))):
        fixed = call.history.latest(ScalingFactorsFixed, day)
        if factors := fixed or scaling_factors(Outlook(Register(call.history, day), call.now)):
            ahead.append(ReserveAhead(**dict(factors), fixed=fixed is not None))
    return ahead


@api.get("/reserve-checks")
def reserve_checks(call: PartyOrBody, page: Page) -> list[ReserveChecked]:
    """The last check of each outage request, made while it awaited System Control."""
    requests = call.history.by_key(OutageRecorded)
    return page.of(
        each
        for each in call.history.by_key(ReserveChecked).values()
        if call.actor.acts_for(each.participant) and each.days == requests[each.reference].span
    )


def _determinations(call: Call) -> list[CapacityDetermined]:
    """A determination lapses if the rule sets change so that its design no longer applies."""
    recorded = call.history.by_key(CapacityDetermined)
    return [recorded[year.key] for year in CapacityYear.every(call.history) if year.key in recorded]


def _own(call: Call, by_participant: Mapping[str, T]) -> dict[str, T]:
    return {name: each for name, each in by_participant.items() if call.actor.acts_for(name)}


def _own_units(call: Call, units: Mapping[str, Accreditation]) -> dict[str, Accreditation]:
    """A participant sees its own units, and those that it has contracted."""
    registered = call.history.timeline(CapacityContractRegistered)
    contracted = {each.unit for each in registered if call.actor.acts_for(each.seller, each.buyer)}
    return {
        name: unit
        for name, unit in units.items()
        if name in contracted or call.actor.acts_for(unit.participant)
    }
