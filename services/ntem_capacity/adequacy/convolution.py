"""The exact study: the distribution of available capacity, convolved one unit at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import gcd

import numpy as np

from ntem_capacity.adequacy.system import WATTS_PER_MW, Facility, Floats, Risk, System, Watts

MAX_STATES = 4_000_000


@dataclass(frozen=True, eq=False)
class CapacityTable:
    step: int
    """Watts between one state and the next."""
    below: Floats
    """`below[n]` is the chance that fewer than `n` steps are available."""

    @classmethod
    def of(cls, units: Sequence[Facility]) -> "CapacityTable":
        step = step_for(units)
        sizes = sorted((round(each.watts / step), each.forced_outage_rate) for each in units)
        chance = np.zeros(sum(size for size, _ in sizes) + 1)
        chance[0], reach = 1.0, 1
        for size, outage_rate in sizes:
            in_service = chance[:reach] * (1 - outage_rate)
            chance[:reach] *= outage_rate
            chance[size : size + reach] += in_service
            reach += size
        return cls(step, np.concatenate(([0.0], chance.cumsum())))

    def chance_of_loss(self, load: Watts) -> Floats:
        return self.below[self._states_below(load)]

    def expected_shortfall_mw(self, load: Watts) -> Floats:
        """The area under the distribution function, up to each load."""
        states = self._states_below(load)
        area = np.concatenate(([0.0], self.below[:-1].cumsum())) * self.step
        last_step = load - (states - 1) * self.step
        shortfall: Floats = (area[states] + self.below[states] * last_step) / WATTS_PER_MW
        return shortfall

    def _states_below(self, load: Watts) -> Watts:
        states: Watts = (-(-load // self.step)).clip(0, len(self.below) - 1)
        return states


def step_for(units: Sequence[Facility]) -> int:
    """The largest step that every capacity is a multiple of, unless the table would be too long."""
    total = sum(each.watts for each in units)
    step = gcd(*(each.watts for each in units)) or 1
    while total // step > MAX_STATES:
        step = 10 ** len(str(step))
    return step


def exact_risk(system: System) -> Risk:
    """The risk without the system's stores.

    Two 10 MW units, each out a tenth of the time, are short of 15 MW unless both are in service:

    >>> units = (Facility("A", 10, 0.1), Facility("B", 10, 0.1))
    >>> risk = exact_risk(System(units, demand_mw=np.array([15.0])))
    >>> round(risk.loss_of_load_hours, 9), round(risk.unserved_mwh, 9)
    (0.19, 1.05)
    """
    table = CapacityTable.of(system.firm)
    hours = table.chance_of_loss(system.net_load) * system.period_hours
    unserved_mwh = table.expected_shortfall_mw(system.net_load).sum() * system.period_hours
    return Risk(float(hours.sum()), float(unserved_mwh), hours)
