"""A unit as the capacity mechanism sees it, and what it has available."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from ntem_common.events.capacity import FacilityAssessed
from ntem_common.events.standing import Technology, UnitRegistered
from ntem_common.market.money import ZERO, Exact, rounded
from ntem_common.market.time import INTERVAL

RENEWABLE = (Technology.SOLAR, Technology.LANDFILL_GAS)
NOT_FIRM = (Technology.SOLAR, Technology.BATTERY, Technology.DEMAND_RESPONSE)
TICK = timedelta(microseconds=1)


def mw(value: Exact) -> Decimal:
    """Capacity as it is recorded and settled: to six places."""
    return rounded(value, 6)


@dataclass(frozen=True)
class Plant:
    registered: UnitRegistered
    assessed: FacilityAssessed

    @property
    def technology(self) -> Technology:
        return self.registered.technology

    @cached_property
    def capacity_mw(self) -> Decimal:
        registered_mw, assessed_mw = self.registered.base_max_mw, self.assessed.capacity_mw
        return registered_mw if assessed_mw is None else min(registered_mw, assessed_mw)

    @property
    def storage_mwh(self) -> Decimal | None:
        """What a battery holds, or what demand response can give in a day if that is limited."""
        stated = self.registered.storage_mwh
        if self.technology is Technology.BATTERY:
            return self.registered.base_max_mw if stated is None else stated
        return stated if self.technology is Technology.DEMAND_RESPONSE else None

    def sustained_mw(self, hours: int) -> Decimal:
        if self.storage_mwh is None:
            return self.capacity_mw
        return min(self.capacity_mw, mw(Fraction(self.storage_mwh) / hours))


def largest_units_mw(fleet: Iterable[Plant], count: int) -> Decimal:
    """The combined capacity of the largest generating units."""
    firm = (each.capacity_mw for each in fleet if each.technology not in NOT_FIRM)
    return sum(sorted(firm, reverse=True)[:count], ZERO)


@dataclass(frozen=True)
class Limit:
    """An outage, planned or forced. Its end is outside it."""

    start: datetime
    end: datetime
    available_mw: Decimal


def available_mw(capacity_mw: Decimal, limits: Iterable[Limit], start: datetime) -> Decimal:
    """The mean, over the interval from `start`, of the tightest limit at each moment."""
    end = start + INTERVAL
    overlapping = [each for each in limits if each.start < end and start < each.end]
    if not overlapping:
        return capacity_mw
    turns = {moment for each in overlapping for moment in (each.start, each.end)}
    total = Fraction(0)
    for since, until in pairwise(sorted({start, end, *(t for t in turns if start < t < end)})):
        in_force = (each.available_mw for each in overlapping if each.start <= since < each.end)
        total += Fraction(min([capacity_mw, *in_force])) * ((until - since) // TICK)
    return mw(total / (INTERVAL // TICK))
