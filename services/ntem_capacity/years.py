"""A capacity year under one design, and the standing data that it is determined from."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from ntem_capacity.outlook import fleet_on
from ntem_capacity.plant import Plant
from ntem_common.actors import Role
from ntem_common.events import Span
from ntem_common.events.capacity import (
    Design,
    FacilityAssessed,
    PeakForecastIssued,
    RetailerForecastLodged,
    year_of,
    year_span,
)
from ntem_common.events.standing import MarketOpened, RuleSetAdopted, UnitRegistered
from ntem_common.market_time import days
from ntem_common.parameters.capacity import CapacityParameters
from ntem_common.register import REGISTER, Register
from ntem_common.rule_sets import RULE_SETS, RuleSet
from ntem_common.runtime import History

YEAR = (*REGISTER, FacilityAssessed, PeakForecastIssued)
"""What must be read to have a `CapacityYear`."""


def design_of(rules: RuleSet | None) -> Design | None:
    """The I-NTEM has no capacity mechanism."""
    if rules is None or not rules.central_commitment:
        return None
    return Design.LONG_TERM if rules.long_term else Design.TRANSITIONAL


def retailers_on(register: Register) -> list[str]:
    return [name for name, each in register.participants.items() if each.role is Role.RETAILER]


def year_start(day: date) -> date:
    return year_span(year_of(day)).first


@dataclass(frozen=True)
class CapacityYear:
    """Its units and parameters are those of its first day."""

    history: History
    forecast: PeakForecastIssued
    design: Design
    days: tuple[date, ...]
    """The year's days under this design, from the market's opening."""

    @classmethod
    def of(cls, history: History, name: str, design: Design) -> "CapacityYear | None":
        """None until the year has a peak forecast, or if none of it is under this design."""
        forecast, market = (
            history.latest(PeakForecastIssued, key=name),
            history.latest(MarketOpened),
        )
        if forecast is None or market is None:
            return None
        latest_first = history.timeline(RuleSetAdopted)[::-1]

        def rules_on(day: date) -> RuleSet | None:
            return next((RULE_SETS[e.rule_set] for e in latest_first if e.period.covers(day)), None)

        opened = days(max(forecast.span.first, market.first_day), forecast.span.last)
        own = tuple(day for day in opened if design_of(rules_on(day)) is design)
        return cls(history, forecast, design, own) if own else None

    @classmethod
    def every(cls, history: History) -> Iterator["CapacityYear"]:
        for name in history.by_key(PeakForecastIssued):
            yield from filter(None, (cls.of(history, name, design) for design in Design))

    @property
    def name(self) -> str:
        return self.forecast.year

    @property
    def key(self) -> str:
        return f"{self.name}/{self.design}"

    @property
    def span(self) -> Span:
        return self.forecast.span

    @cached_property
    def register(self) -> Register:
        return Register(self.history, self.days[0])

    @cached_property
    def parameters(self) -> CapacityParameters:
        return self.register.parameters(CapacityParameters)

    @cached_property
    def fleet(self) -> dict[str, Plant]:
        return fleet_on(self.register)

    @cached_property
    def entrants(self) -> dict[str, Plant]:
        """Units that are registered later in the year, as they then stand."""
        entering: dict[str, Plant] = {}
        for entry in self.history.timeline(UnitRegistered):
            if entry.unit not in self.fleet and self.days[0] < entry.first_day <= self.days[-1]:
                plant = fleet_on(Register(self.history, entry.first_day))[entry.unit]
                entering.setdefault(entry.unit, plant)
        return entering


def retailer_forecasts(history: History, year: str) -> dict[str, RetailerForecastLodged]:
    lodged = history.by_key(RetailerForecastLodged, year_span(year)).values()
    return {each.participant: each for each in lodged}
