"""The limits on what a unit may offer, and on any price."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Self

from ntem_common.events.standing import Technology
from ntem_common.market.money import cents
from ntem_common.market.register import Register
from ntem_common.parameters.amendments import Amendment, Amendments
from ntem_common.parameters.offers import OfferParameters
from ntem_common.parameters.pricing import PricingParameters

NO_START_COST = (Technology.SOLAR, Technology.BATTERY)


@dataclass(frozen=True)
class PriceLimits:
    """In $/MWh (2008 dispute, paragraph 26). Without `cost-limits` there are none."""

    floor: Decimal = Decimal("-Infinity")
    cap: Decimal = Decimal("Infinity")

    @classmethod
    def of(cls, parameters: PricingParameters, amendments: Amendments) -> Self:
        if Amendment.COST_LIMITS not in amendments:
            return cls()
        return cls(cents(parameters.price_floor), cents(parameters.price_cap))

    @classmethod
    def on(cls, register: Register) -> Self:
        return cls.of(register.parameters(PricingParameters), register.amendments)

    def held(self, dollars_per_mwh: Decimal) -> Decimal:
        return min(max(dollars_per_mwh, self.floor), self.cap)


def capacity_limit_mw(register: Register, unit: str) -> Decimal | None:
    """The most that a unit may offer, be held to or claim; none without `registered-capacity`."""
    return capacity_limits_mw(register).get(unit)


def capacity_limits_mw(register: Register) -> dict[str, Decimal]:
    if Amendment.REGISTERED_CAPACITY not in register.amendments:
        return {}
    factor = register.parameters(OfferParameters).overload_factor
    return {
        name: unit.overload_mw or unit.base_max_mw * factor for name, unit in register.units.items()
    }
