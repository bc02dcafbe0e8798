"""A choice of units for one interval, and how well it keeps the system secure."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from ntem_common.events.dispatch import ConstraintEquation, Term
from ntem_common.market.combined_cycles import Feed
from ntem_common.market.money import ZERO, rounded
from ntem_dispatch_engine.rules.merit_order.conditions import Conditions, OfferedUnit


class Range(NamedTuple):
    low_mw: Decimal
    high_mw: Decimal


@dataclass(frozen=True)
class Lineup:
    conditions: Conditions
    on: frozenset[str]
    band3: frozenset[str] = frozenset()
    """The units whose band 3 is committed."""
    open_cycle: frozenset[str] = frozenset()

    def starting(self, unit: str) -> "Lineup":
        return replace(self, on=self.on | {unit})

    def stopping(self, unit: str) -> "Lineup":
        return Lineup(
            self.conditions, self.on - {unit}, self.band3 - {unit}, self.open_cycle - {unit}
        )

    @cached_property
    def plants(self) -> list[OfferedUnit]:
        return [self.conditions.plants[name] for name in sorted(self.on)]

    @cached_property
    def ranges(self) -> dict[str, Range]:
        """What each unit can give. A steam unit has the share of its turbines that drive it."""
        coupled = Counter(
            plant.combined_cycle
            for plant in self.plants
            if plant.combined_cycle and not plant.steam and plant.name not in self.open_cycle
        )
        ranges = {}
        for plant in self.plants:
            low, high = plant.min_mw, plant.available_mw
            if plant.name not in self.band3:
                high = max(min(high, plant.terms.band1_mw + plant.terms.band2_mw), low)
            block = plant.combined_cycle
            if plant.name in self.open_cycle:
                low = high = min(plant.open_cycle_mw, high)
            elif plant.steam and block and (turbines := self.conditions.turbines.get(block)):
                low, high = (rounded(mw * coupled[block] / turbines, 6) for mw in (low, high))
            ranges[plant.name] = Range(low, high)
        for feed in self.feeds:
            ranges |= _fed(feed, ranges, self.conditions.plants[feed.steam].must_run)
        return ranges

    @cached_property
    def feeds(self) -> list[Feed]:
        """For the steam units that are on, with only the turbines that drive them."""
        driving = self.on - self.open_cycle
        return [
            replace(each, turbines=tuple(name for name in each.turbines if name in driving))
            for each in self.conditions.feeds
            if each.steam in self.on
        ]

    @cached_property
    def equations(self) -> Mapping[str, ConstraintEquation]:
        """The invoked ones, and one for each steam unit."""
        return {**self.conditions.equations, **dict(map(_steam_equation, self.feeds))}

    def holds_reserve(self, plant: OfferedUnit) -> bool:
        return plant.holds_reserve and all(plant.name != each.steam for each in self.feeds)

    @cached_property
    def _zones(self) -> tuple[Range, Range]:
        """Darwin, then the south."""
        low, high = [ZERO, ZERO], [ZERO, ZERO]
        for plant in self.plants:
            low[plant.south] += self.ranges[plant.name].low_mw
            high[plant.south] += self.ranges[plant.name].high_mw
        return Range(low[0], high[0]), Range(low[1], high[1])

    @cached_property
    def spare_mw(self) -> Decimal:
        """Capacity over demand, without any that is shut in behind the 132 kV line."""
        system, (darwin, south) = self.conditions, self._zones
        deliverable_mw = min(south.high_mw, system.south_mw + system.line_limit_mw)
        return darwin.high_mw + deliverable_mw - system.demand_mw

    @cached_property
    def south_short_mw(self) -> Decimal:
        """Southern demand that neither southern units nor the line can meet."""
        system = self.conditions
        return max(system.south_mw - system.line_limit_mw - self._zones[1].high_mw, ZERO)

    @cached_property
    def energy_short_mw(self) -> Decimal:
        return max(-self.spare_mw, self.south_short_mw, ZERO)

    @cached_property
    def reserve_mw(self) -> Decimal:
        if reachable_mw := self.conditions.reachable_mw:
            known, key = self.conditions.reserves_found, (self.on, self.band3, self.open_cycle)
            return known[key] if key in known else known.setdefault(key, reachable_mw(self))
        holders = (self.ranges[plant.name] for plant in self.plants if self.holds_reserve(plant))
        return max(min(self.spare_mw, sum((high - low for low, high in holders), ZERO)), ZERO)

    @cached_property
    def short_mw(self) -> Decimal:
        """The capacity that is lacking for energy and for spinning reserve."""
        return self.energy_short_mw + max(self.conditions.reserve_mw - self.reserve_mw, ZERO)

    @cached_property
    def frames(self) -> int:
        return sum(plant.frame for plant in self.plants)

    @property
    def frames_short(self) -> int:
        return max(self.conditions.min_frame_units - self.frames, 0)

    @cached_property
    def surplus_mw(self) -> Decimal:
        """Minimum load that no demand can take, on either side of the line or in all."""
        system, (darwin, south) = self.conditions, self._zones
        return max(
            darwin.low_mw + south.low_mw - system.demand_mw,
            darwin.low_mw - system.darwin_mw - system.line_limit_mw,
            south.low_mw - system.south_mw - system.line_limit_mw,
            ZERO,
        )

    def as_secure_as(self, other: "Lineup") -> bool:
        return (
            self.frames_short <= other.frames_short
            and self.energy_short_mw <= other.energy_short_mw
            and self.short_mw <= other.short_mw
        )


def _fed(feed: Feed, ranges: Mapping[str, Range], overridden: bool) -> dict[str, Range]:
    """Steam is cut to what its turbines can feed, and their minimums rise to feed its own."""
    low_mw, high_mw = ranges[feed.steam]
    least_mw, most_mw = (
        feed.ratio * sum((ranges[name][end] for name in feed.turbines), ZERO) for end in (0, 1)
    )
    if most_mw < low_mw and not overridden:
        return {feed.steam: Range(ZERO, ZERO)}
    steam = Range(*(rounded(min(mw, most_mw), 6) for mw in (low_mw, high_mw)))
    if least_mw >= min(low_mw, most_mw):
        return {feed.steam: steam}
    share = (min(low_mw, most_mw) - least_mw) / (most_mw - least_mw)
    turbines = {name: ranges[name] for name in feed.turbines}
    return {feed.steam: steam} | {
        name: Range(rounded(low + share * (high - low), 6), high)
        for name, (low, high) in turbines.items()
    }


def _steam_equation(feed: Feed) -> tuple[str, ConstraintEquation]:
    fed = (Term.model_construct(unit=name, coefficient=-feed.ratio) for name in feed.turbines)
    terms = (Term.model_construct(unit=feed.steam), *fed)
    return feed.name, ConstraintEquation.model_construct(name=feed.steam, terms=terms, limit=ZERO)
