"""What System Control knows about a trading day besides offers, under any rule set."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import TypeVar

from ntem_common.events.dispatch import (
    ConstraintSetDefined,
    ConstraintSetInvoked,
    InstructionOverridden,
    Interruption,
    LineOutageLogged,
    UnitTripped,
)
from ntem_common.events.outages import OutageKind, OutageRecorded, OutageStatus
from ntem_common.market_time import day_start, interval_end, interval_start
from ntem_common.runtime import History

Kind = TypeVar("Kind", bound=Interruption)

CIRCUMSTANCES = (
    UnitTripped,
    OutageRecorded,
    LineOutageLogged,
    InstructionOverridden,
    ConstraintSetDefined,
    ConstraintSetInvoked,
)
"""What a calculation must read to have `Circumstances`."""


@dataclass(frozen=True)
class Circumstances:
    """Anything that holds in part of an interval counts for the whole of it."""

    history: History
    day: date

    def caps_mw(self, interval: int) -> dict[str, Decimal]:
        """What is left of each unit that has tripped or has an approved outage."""
        start = interval_start(self.day, interval)
        trips = [each for each in self._trips if each.overlaps(start)]
        reductions: list[UnitTripped | OutageRecorded] = [*trips, *self._approved_in(interval)]
        lowest_last = sorted(reductions, key=lambda each: each.available_mw, reverse=True)
        return {each.unit: each.available_mw for each in lowest_last}

    def under_test(self, interval: int) -> set[str]:
        return {each.unit for each in self._approved_in(interval) if each.kind is OutageKind.TEST}

    def islanded(self, interval: int) -> bool:
        start = interval_start(self.day, interval)
        return any(each.overlaps(start) for each in self._line_outages)

    def overrides(self, interval: int) -> dict[str, InstructionOverridden]:
        """By unit. Of two, the one that starts later prevails."""
        start = interval_start(self.day, interval)
        return {each.unit: each for each in self._overrides if each.overlaps(start)}

    def constraint_sets(self, interval: int) -> list[ConstraintSetDefined]:
        start = interval_start(self.day, interval)
        invoked = {each.name for each in self._invocations if each.overlaps(start)}
        return [each for name, each in self._library.items() if name in invoked]

    def _approved_in(self, interval: int) -> list[OutageRecorded]:
        start, end = interval_start(self.day, interval), interval_end(self.day, interval)
        return [each for each in self._outages if each.start < end and each.end > start]

    def _lasting(self, kind: type[Kind]) -> list[Kind]:
        current, start = self.history.by_key(kind, self.day).values(), day_start(self.day)
        return [each for each in current if each.end is None or each.end > start]

    @cached_property
    def _trips(self) -> list[UnitTripped]:
        return self._lasting(UnitTripped)

    @cached_property
    def _line_outages(self) -> list[LineOutageLogged]:
        return self._lasting(LineOutageLogged)

    @cached_property
    def _overrides(self) -> list[InstructionOverridden]:
        return self._lasting(InstructionOverridden)

    @cached_property
    def _invocations(self) -> list[ConstraintSetInvoked]:
        return self._lasting(ConstraintSetInvoked)

    @cached_property
    def _library(self) -> dict[str, ConstraintSetDefined]:
        return self.history.by_key(ConstraintSetDefined)

    @cached_property
    def _outages(self) -> list[OutageRecorded]:
        requests = self.history.by_key(OutageRecorded, self.day).values()
        return [each for each in requests if each.status is OutageStatus.APPROVED]
