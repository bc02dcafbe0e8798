"""What System Control knows about a trading day besides offers, under any rule set.

Of two overrides of a unit, the one that starts later prevails. The earlier one resumes only if the
later one was set to end inside it, or is withdrawn before it begins.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal

from ntem_common.events.dispatch import (
    ConstraintSetDefined,
    ConstraintSetInvoked,
    Disturbances,
    InstructionOverridden,
    Interruption,
    LineOutageLogged,
    UnitTripped,
)
from ntem_common.events.outages import OutageKind, OutageRecorded
from ntem_common.market.time import interval_end, interval_start


@dataclass(frozen=True)
class Restrictions:
    """Anything that holds in part of an interval counts for the whole of it."""

    day: date
    trips: Collection[UnitTripped]
    line_outages: Collection[LineOutageLogged]
    orders: Collection[InstructionOverridden]
    invocations: Collection[ConstraintSetInvoked]
    library: Mapping[str, ConstraintSetDefined]
    approved: Collection[OutageRecorded]

    def caps_mw(self, interval: int) -> dict[str, Decimal]:
        """What is left of each unit that has tripped or has an approved outage."""
        reductions: list[UnitTripped | OutageRecorded] = [
            *self.trips_in(interval),
            *self.approved_in(interval),
        ]
        lowest_last = sorted(reductions, key=lambda each: each.available_mw, reverse=True)
        return {each.unit: each.available_mw for each in lowest_last}

    def under_test(self, interval: int) -> set[str]:
        return {each.unit for each in self.approved_in(interval) if each.kind is OutageKind.TEST}

    def islanded(self, interval: int) -> bool:
        start = interval_start(self.day, interval)
        return any(each.overlaps(start) for each in self.line_outages)

    def overrides(self, interval: int) -> dict[str, InstructionOverridden]:
        """By unit. Of two, the one that starts later prevails."""
        start = interval_start(self.day, interval)
        return {each.unit: each for each in self.orders if each.overlaps(start)}

    def constraint_sets(self, interval: int) -> list[ConstraintSetDefined]:
        start = interval_start(self.day, interval)
        invoked = {each.name for each in self.invocations if each.overlaps(start)}
        return [each for name, each in self.library.items() if name in invoked]

    def disturbances(self, interval: int, after: datetime | None = None) -> Disturbances:
        """All that hold in the interval, or those that have not ended by a moment in it."""
        start = interval_start(self.day, interval)

        def holds(each: Interruption) -> bool:
            return each.overlaps(start) and not (after and each.end and each.end <= after)

        lowest_last = sorted(filter(holds, self.trips), key=lambda e: e.available_mw, reverse=True)
        return Disturbances(
            available_mw=dict(sorted({e.unit: e.available_mw for e in lowest_last}.items())),
            islanded=any(map(holds, self.line_outages)),
            constraint_sets=tuple(sorted({each.name for each in self.invocations if holds(each)})),
        )

    def trips_in(self, interval: int) -> list[UnitTripped]:
        start = interval_start(self.day, interval)
        return [each for each in self.trips if each.overlaps(start)]

    def approved_in(self, interval: int) -> list[OutageRecorded]:
        start, end = interval_start(self.day, interval), interval_end(self.day, interval)
        return [each for each in self.approved if each.start < end and each.end > start]
