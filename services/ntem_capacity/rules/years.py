"""A capacity year under one design, and the standing data that it is determined from."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

from ntem_capacity.rules.outlook import fleet_of
from ntem_capacity.rules.plant import Plant
from ntem_common.actors import Role
from ntem_common.events import Span
from ntem_common.events.capacity import (
    Design,
    FacilityAssessed,
    PeakForecastIssued,
    year_of,
    year_span,
)
from ntem_common.events.standing import UnitRegistered
from ntem_common.market.register import Register
from ntem_common.market.rule_sets import RuleSet
from ntem_common.parameters.amendments import Amendments
from ntem_common.parameters.capacity import CapacityParameters


def design_of(rules: RuleSet | None) -> Design | None:
    """The I-NTEM has no capacity mechanism."""
    if rules is None or not rules.central_commitment:
        return None
    return Design.LONG_TERM if rules.long_term else Design.TRANSITIONAL


def retailers_on(register: Register) -> list[str]:
    return [name for name, each in register.participants.items() if each.role is Role.RETAILER]


def year_start(day: date) -> date:
    return year_span(year_of(day)).first


def year_amendments(register: Register) -> Amendments:
    """Those of the first day of the register's year."""
    return register.on(year_start(register.day)).amendments


@dataclass(frozen=True)
class CapacityYear:
    """Its units and parameters are those of its first day."""

    register: Register
    assessments: Sequence[FacilityAssessed]
    forecast: PeakForecastIssued
    design: Design
    days: tuple[date, ...]
    """The year's days under this design, from the market's opening."""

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
    def amendments(self) -> Amendments:
        return year_amendments(self.register)

    @cached_property
    def parameters(self) -> CapacityParameters:
        return self.register.parameters(CapacityParameters)

    @cached_property
    def fleet(self) -> dict[str, Plant]:
        return fleet_of(self.register, self.assessments)

    @cached_property
    def entrants(self) -> dict[str, Plant]:
        """Units that are registered later in the year, as they then stand."""
        entering: dict[str, Plant] = {}
        for entry in self.register.timeline(UnitRegistered):
            if entry.unit not in self.fleet and self.days[0] < entry.first_day <= self.days[-1]:
                plant = fleet_of(self.register.on(entry.first_day), self.assessments)[entry.unit]
                entering.setdefault(entry.unit, plant)
        return entering
