"""A month's charges from every source, as they stand or as a statement had them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

from ntem_common.events import Span
from ntem_common.events.capacity import CapacityCharged
from ntem_common.events.disputes import CompensationCharged
from ntem_common.events.settlement import Charge, DaySettled, StatementIssued
from ntem_common.register import Register
from ntem_common.runtime import History
from ntem_settlement.causer_pays import monthly_adjustments

Source = TypeVar("Source", DaySettled, CapacityCharged, CompensationCharged)

LEDGER = (DaySettled, CapacityCharged, CompensationCharged)
"""What must be read, besides the register, to have a `Ledger`."""


class Entry(NamedTuple):
    day: date | None
    """None for a charge that belongs to the month as a whole."""
    charge: Charge
    virtual: bool


@dataclass(frozen=True)
class Ledger:
    days: Mapping[date, DaySettled]
    capacity: Mapping[date, CapacityCharged]
    compensation: Mapping[date, CompensationCharged]
    monthly_charges: tuple[Charge, ...]
    virtual_days: tuple[date, ...]

    @classmethod
    def of(cls, history: History, month: Span) -> Self:
        days = _latest(history, DaySettled, month)
        capacity = _latest(history, CapacityCharged, month)
        compensation = _latest(history, CompensationCharged, month)
        rules = {day: Register(history, day).rules for day in {*days, *capacity, *compensation}}
        virtual = tuple(sorted(day for day, each in rules.items() if each and each.virtual))
        adjustments = tuple(monthly_adjustments(days.values()))
        return cls(days, capacity, compensation, adjustments, virtual)

    @classmethod
    def behind(cls, history: History, statement: StatementIssued) -> Self:
        month = statement.span
        return cls(
            _named(history, DaySettled, month, statement.day_versions),
            _named(history, CapacityCharged, month, statement.capacity_versions),
            _named(history, CompensationCharged, month, statement.compensation_versions),
            statement.monthly_charges,
            statement.virtual_days,
        )

    @cached_property
    def charged_days(self) -> list[date]:
        return sorted({*self.days, *self.capacity, *self.compensation})

    @cached_property
    def entries(self) -> dict[str, list[Entry]]:
        """By participant, in order of day."""
        by_participant: dict[str, list[Entry]] = {}
        for entry in self._entries():
            by_participant.setdefault(entry.charge.participant, []).append(entry)
        return by_participant

    def _entries(self) -> Iterator[Entry]:
        for day in self.charged_days:
            for source in (self.days.get(day), self.capacity.get(day), self.compensation.get(day)):
                for charge in source.charges if source else ():
                    yield Entry(day, charge, day in self.virtual_days)
        yield from (Entry(None, charge, virtual=False) for charge in self.monthly_charges)


def _latest(history: History, kind: type[Source], month: Span) -> dict[date, Source]:
    return dict(sorted({each.day: each for each in history.all(kind, month)}.items()))


def _named(
    history: History, kind: type[Source], month: Span, versions: Mapping[date, int]
) -> dict[date, Source]:
    named = (each for each in history.all(kind, month) if versions.get(each.day) == each.version)
    return dict(sorted({each.day: each for each in named}.items()))
