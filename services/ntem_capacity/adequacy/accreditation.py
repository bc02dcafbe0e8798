"""The load that a fleet can carry within the Reliability Standard, and each facility's part."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ntem_capacity.adequacy.convolution import CapacityTable, exact_risk
from ntem_capacity.adequacy.simulation import Trials, batches, simulated_risk
from ntem_capacity.adequacy.system import WATTS_PER_MW, Facility, Risk, System

RESOLUTION = WATTS_PER_MW // 100
"""Loads are found to the 0.01 MW below."""
SLACK = 1 + 1e-9
"""A risk that equals the standard meets it, whichever way its last bit was rounded."""


@dataclass(frozen=True)
class Study:
    """Exact for firm and solar plant. What stores add to that is simulated."""

    system: System
    standard_hours: float
    """The loss-of-load hours allowed over all of the system's periods."""
    trials: int
    seed: int
    entrants: tuple[Facility, ...] = ()
    """Facilities to accredit that are not yet part of the system."""

    def risk(self) -> Risk:
        if self.system.stores:
            return simulated_risk(self.system, self.trials, self.seed)
        return exact_risk(self.system)

    @cached_property
    def surplus_mw(self) -> float:
        """The demand that could be added to every period within the standard."""
        return (self._exact_surplus + self._storage_gain) / WATTS_PER_MW

    @cached_property
    def carried_mw(self) -> dict[str, float]:
        """The extra load that each facility carries at equal risk, as the last one in (4.1.3)."""
        return {
            each.unit: min(max(self._carried(each), 0), each.watts) / WATTS_PER_MW
            for each in (*self.system.facilities, *self.entrants)
        }

    @property
    def requirement_mw(self) -> float:
        """The Accredited Capacity at which the standard is just met (4.1.2)."""
        accredited_mw = sum(self.carried_mw[each.unit] for each in self.system.facilities)
        return max(accredited_mw - self.surplus_mw, 0.0)

    def _carried(self, facility: Facility) -> int:
        entering = facility in self.entrants
        joined = self.system.having((*self.system.facilities, facility))
        other = joined if entering else self.system.without(facility)
        if facility.is_store:
            change = self._gain_from(other.stores) - self._storage_gain
        else:
            change = self._exact_surplus_of(other) - self._exact_surplus
        return change if entering else -change

    @cached_property
    def _exact_surplus(self) -> int:
        return self._exact_surplus_of(self.system)

    def _exact_surplus_of(self, system: System) -> int:
        table, load = CapacityTable.of(system.firm), system.net_load
        return self._most_extra_load(
            lambda extra: table.chance_of_loss(load + extra).sum(), *_bounds(system)
        )

    @cached_property
    def _storage_gain(self) -> int:
        return self._gain_from(self.system.stores)

    def _gain_from(self, stores: Sequence[Facility]) -> int:
        """Both surpluses come from the same histories, so most of their error cancels."""
        if not stores:
            return 0
        without = self._simulated_surplus
        most = without + sum(each.watts for each in stores)
        return self._most_extra_load(self._periods_lost(stores), without, most) - without

    @cached_property
    def _simulated_surplus(self) -> int:
        return self._most_extra_load(self._periods_lost([]), *_bounds(self.system))

    @cached_property
    def _histories(self) -> list[Trials]:
        entering = (each for each in self.entrants if each.is_store)
        system = self.system.having((*self.system.facilities, *entering))
        return list(batches(system, self.trials, self.seed))

    def _periods_lost(self, stores: Sequence[Facility]) -> Callable[[int], float]:
        return lambda extra: (
            sum(len(batch.losses(stores, extra)[0]) for batch in self._histories) / self.trials
        )

    def _most_extra_load(self, periods_lost: Callable[[int], float], least: int, most: int) -> int:
        allowed = self.standard_hours / self.system.period_hours * SLACK
        loads = range(least // RESOLUTION * RESOLUTION, most + RESOLUTION, RESOLUTION)
        too_much = bisect_left(loads, True, lo=1, key=lambda extra: periods_lost(extra) > allowed)
        return loads[too_much - 1]


def _bounds(system: System) -> tuple[int, int]:
    """An extra load at which nothing is ever lost, and one at which something always is."""
    installed = sum(each.watts for each in system.firm)
    return -int(system.net_load.max()), installed - int(system.net_load.min()) + RESOLUTION
