"""The register, as the engine uses it on one trading day."""

from dataclasses import dataclass
from functools import cached_property

from ntem_common.market.register import Register
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.dispatch import DispatchParameters
from ntem_common.parameters.pricing import PricingParameters
from ntem_common.values import EARLIEST_DAY

UNSCHEDULED = {"participant": "", "first_day": EARLIEST_DAY, "last_day": None}
"""The parts of a unit's registration that mean nothing to its schedule, made blank."""
PRICE_AMENDMENTS = Amendment.COST_LIMITS, Amendment.REFERENCE_COSTS, Amendment.SUNK_START_COST
"""Those that forecast prices follow."""
SECURITY_AMENDMENTS = Amendment.LARGEST_UNIT, Amendment.COMBINED_CYCLE


@dataclass(frozen=True)
class Standing:
    register: Register

    @cached_property
    def parameters(self) -> DispatchParameters:
        return self.register.parameters(DispatchParameters)

    @property
    def scheduling(self) -> bool:
        """The engine schedules the day, if it has a forecast."""
        return self.register.rules is not None and self.parameters.scheduling

    @property
    def commits(self) -> bool:
        """The same, under central commitment."""
        rules = self.register.rules
        return rules is not None and rules.central_commitment and self.scheduling

    @property
    def enables_contracts(self) -> bool:
        rules, amendments = self.register.rules, self.register.amendments
        return rules is not None and rules.long_term and Amendment.CONTRACTED_RESERVE in amendments

    @cached_property
    def premises(self) -> list[object]:
        """All of it that a commitment and its forecast prices rest on."""
        found: list[object] = [self.parameters]
        for name, unit in self.register.units.items():
            found += unit.model_copy(update=UNSCHEDULED), float(self.register.unit_mlf(name))
        if amended := [each for each in PRICE_AMENDMENTS if each in self.register.amendments]:
            found += *amended, self.register.parameters(PricingParameters)
        return found + [each for each in SECURITY_AMENDMENTS if each in self.register.amendments]
