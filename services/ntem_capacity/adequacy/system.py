"""What a study is of: facilities, and the demand and sunshine in each period.

Solar's expected output is taken off demand. Stores start full, meet any shortage, longest-lasting
first, and recharge from any surplus. Demand response with `storage_mwh` has that energy again each
day.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ntem_common.events.standing import Technology

Watts = NDArray[np.int64]
Floats = NDArray[np.float64]

WATTS_PER_MW = 10**6
SOLAR_NOON_HOUR = 12.8
TYPICAL_CLEARNESS = 0.75


@dataclass(frozen=True)
class Facility:
    """A unit that is either wholly in service or wholly out, independently of all others."""

    unit: str
    capacity_mw: float
    forced_outage_rate: float
    repair_hours: float = 50.0
    technology: Technology = Technology.GAS
    storage_mwh: float | None = None
    """What a battery holds, or what demand response can give in a day."""
    efficiency: float = 0.85
    """A battery's round trip."""

    @property
    def watts(self) -> int:
        return round(self.capacity_mw * WATTS_PER_MW)

    @property
    def is_solar(self) -> bool:
        return self.technology is Technology.SOLAR

    @property
    def is_store(self) -> bool:
        """Whether what it can give depends on what it has given, which needs a simulation."""
        limited = self.technology is Technology.DEMAND_RESPONSE and self.storage_mwh is not None
        return limited or self.technology is Technology.BATTERY

    @property
    def energy_mwh(self) -> float:
        return self.capacity_mw if self.storage_mwh is None else self.storage_mwh


@dataclass(frozen=True, eq=False)
class System:
    facilities: tuple[Facility, ...]
    demand_mw: Floats
    sunshine: Floats | None = None
    """Solar output as a share of nameplate."""
    period_hours: float = 1.0

    @property
    def firm(self) -> list[Facility]:
        return [each for each in self.facilities if not each.is_solar and not each.is_store]

    @property
    def stores(self) -> list[Facility]:
        """Longest-lasting first, which is the order in which they are drawn on."""
        stores = (each for each in self.facilities if each.is_store and each.capacity_mw)
        return sorted(stores, key=lambda each: (-each.energy_mwh / each.capacity_mw, each.unit))

    @cached_property
    def net_load(self) -> Watts:
        """Demand less expected solar output."""
        solar_mw = sum(
            each.capacity_mw * (1 - each.forced_outage_rate)
            for each in self.facilities
            if each.is_solar
        )
        load_mw = self.demand_mw - (0 if self.sunshine is None else solar_mw * self.sunshine)
        return np.rint(load_mw * WATTS_PER_MW).astype(np.int64)

    def having(self, facilities: Iterable[Facility]) -> "System":
        return replace(self, facilities=tuple(facilities))

    def without(self, facility: Facility) -> "System":
        return self.having(each for each in self.facilities if each is not facility)


@dataclass(frozen=True, eq=False)
class Risk:
    """Expected loss of load over all of a study's periods. An exact study has no error."""

    loss_of_load_hours: float
    unserved_mwh: float
    hours_by_period: Floats
    hours_error: float = 0.0
    """One standard error."""
    unserved_error_mwh: float = 0.0


def floats(values: Iterable[Decimal | float]) -> Floats:
    return np.fromiter(values, np.float64)


def typical_sunshine(hour_of_day: Floats) -> Floats:
    """An assumed Darwin day, for a study that is given no sunshine of its own."""
    height = np.cos((hour_of_day - SOLAR_NOON_HOUR) * np.pi / 12).clip(min=0)
    sunshine: Floats = np.round(TYPICAL_CLEARNESS * height**1.3, 4)
    return sunshine
