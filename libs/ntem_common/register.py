"""Standing data as it applies on one trading day."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import TypeVar

from ntem_common.calendar import Calendar
from ntem_common.changes import AmendmentStatus, stretches
from ntem_common.events.standing import (
    CalendarRecorded,
    ChangeAnnounced,
    HolidayDeclared,
    MarketOpened,
    ParameterSet,
    ParticipantRegistered,
    RuleSetAdopted,
    UnitMeterRegistered,
    UnitRegistered,
)
from ntem_common.market_time import DAY
from ntem_common.parameters.amendments import Amendment, Amendments
from ntem_common.rule_sets import RULE_SETS, RuleSet
from ntem_common.runtime import History
from ntem_common.values import LATEST_DAY, Value

Group = TypeVar("Group", bound=Value)

REGISTER = (
    CalendarRecorded,
    HolidayDeclared,
    ParameterSet,
    ParticipantRegistered,
    RuleSetAdopted,
    UnitMeterRegistered,
    UnitRegistered,
)
"""What a service must read to have a `Register`."""


@dataclass(frozen=True)
class Register:
    history: History
    day: date

    @cached_property
    def rules(self) -> RuleSet | None:
        """The day's rule set; none if the market does not trade on it."""
        market = self.history.latest(MarketOpened)
        if not market or not market.first_day <= self.day <= (market.last_day or date.max):
            return None
        adopted = self.history.in_force(RuleSetAdopted, self.day).get("")
        return RULE_SETS[adopted.rule_set] if adopted else None

    @cached_property
    def amendments(self) -> Amendments:
        """For a month or a year, ask on its first day. The market's own stands for any earlier."""
        market = self.history.latest(MarketOpened)
        day = max(self.day, market.first_day) if market else self.day
        values = self.history.in_force(ParameterSet, day)
        return frozenset(each for each in Amendment if each in values and values[each].value)

    @cached_property
    def participants(self) -> dict[str, ParticipantRegistered]:
        return self.history.in_force(ParticipantRegistered, self.day)

    @cached_property
    def units(self) -> dict[str, UnitRegistered]:
        return self.history.in_force(UnitRegistered, self.day)

    @cached_property
    def calendar(self) -> Calendar:
        holidays = {day for each in self.history.all(CalendarRecorded) for day in each.holidays}
        declared = self.history.by_key(HolidayDeclared).values()
        holidays |= {each.day for each in declared}
        return Calendar(frozenset(holidays - {each.day for each in declared if each.withdrawn}))

    def unit_mlf(self, unit: str) -> Decimal:
        """The loss factor at the unit's meter; 1 while it has none."""
        return next((meter.mlf for meter in self._unit_meters if meter.unit == unit), Decimal(1))

    @cached_property
    def _unit_meters(self) -> list[UnitMeterRegistered]:
        return list(self.history.in_force(UnitMeterRegistered, self.day).values())

    def parameters(self, group: type[Group]) -> Group:
        values = self.history.in_force(ParameterSet, self.day)
        return group(**{name: values[name].value for name in group.model_fields if name in values})


def amendment_status(history: History, amendment: Amendment) -> AmendmentStatus:
    """Its last unbroken period in force, and the last announcement about it."""
    market = history.latest(MarketOpened)
    first: date | None = None
    last: date | None = None
    for span, entry in stretches(history.timeline(ParameterSet, amendment)):
        if entry.value and market and span.last >= market.first_day:
            unbroken = last is not None and last + DAY == span.first
            first, last = first if unbroken else max(span.first, market.first_day), span.last
    announced = [each for each in history.all(ChangeAnnounced) if amendment in each.changes]
    return AmendmentStatus(
        name=amendment.value,
        description=amendment.description,
        first_day=first,
        last_day=None if last == LATEST_DAY else last,
        reason=announced[-1].reason if announced else None,
        restatement=announced[-1].restatement if announced else None,
    )
