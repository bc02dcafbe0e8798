"""Standing data as it applies on one trading day."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, TypeVar, cast

from ntem_common.events import Event
from ntem_common.events.base import D, in_force, timeline
from ntem_common.events.standing import (
    CalendarRecorded,
    HolidayDeclared,
    MarketOpened,
    ParameterSet,
    ParticipantRegistered,
    RuleSetAdopted,
    UnitMeterRegistered,
    UnitRegistered,
)
from ntem_common.market.calendar import Calendar
from ntem_common.market.rule_sets import RULE_SETS, RuleSet
from ntem_common.parameters.amendments import Amendment, Amendments
from ntem_common.values import Value

Group = TypeVar("Group", bound=Value)


@dataclass(frozen=True)
class Register:
    day: date
    market: MarketOpened | None
    events: Mapping[type[Event], Sequence[Any]]
    """Every event of the register's types, whichever days it is about."""

    def on(self, day: date) -> "Register":
        return Register(day, self.market, self.events)

    def timeline(self, kind: type[D]) -> list[D]:
        return timeline(self.events[kind])

    @cached_property
    def rules(self) -> RuleSet | None:
        """The day's rule set; none if the market does not trade on it."""
        market = self.market
        if not market or not market.first_day <= self.day <= (market.last_day or date.max):
            return None
        adopted = self._in_force(RuleSetAdopted).get("")
        return RULE_SETS[adopted.rule_set] if adopted else None

    @cached_property
    def amendments(self) -> Amendments:
        """For a month or a year, ask on its first day. The market's own stands for any earlier."""
        day = max(self.day, self.market.first_day) if self.market else self.day
        values = in_force(self.timeline(ParameterSet), day)
        return frozenset(each for each in Amendment if each in values and values[each].value)

    @cached_property
    def participants(self) -> dict[str, ParticipantRegistered]:
        return self._in_force(ParticipantRegistered)

    @cached_property
    def units(self) -> dict[str, UnitRegistered]:
        return self._in_force(UnitRegistered)

    @cached_property
    def calendar(self) -> Calendar:
        declared = {each.day: each.withdrawn for each in self.events[HolidayDeclared]}
        recorded = {day for each in self.events[CalendarRecorded] for day in each.holidays}
        return Calendar(frozenset(day for day in {*recorded, *declared} if not declared.get(day)))

    def unit_mlf(self, unit: str) -> Decimal:
        """The loss factor at the unit's meter; 1 while it has none."""
        return next((meter.mlf for meter in self._unit_meters if meter.unit == unit), Decimal(1))

    def parameters(self, group: type[Group]) -> Group:
        if group not in self._groups:
            values = self._in_force(ParameterSet)
            given = {name: values[name].value for name in group.model_fields if name in values}
            self._groups[group] = group(**given)
        return cast(Group, self._groups[group])

    @cached_property
    def _groups(self) -> dict[type[Value], Value]:
        return {}

    @cached_property
    def _unit_meters(self) -> list[UnitMeterRegistered]:
        return list(self._in_force(UnitMeterRegistered).values())

    def _in_force(self, kind: type[D]) -> dict[str, D]:
        return in_force(self.timeline(kind), self.day)
