"""A month's charges from every source, as they stand or as a statement had them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from ntem_common.events.capacity import CapacityCharged
from ntem_common.events.disputes import CompensationCharged
from ntem_common.events.settlement import Charge, DaySettled
from ntem_common.market.money import rounded
from ntem_settlement.rules.sharing import summed


class DatedCharge(NamedTuple):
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

    @cached_property
    def charged_days(self) -> list[date]:
        return sorted({*self.days, *self.capacity, *self.compensation})

    @cached_property
    def entries(self) -> dict[str, list[DatedCharge]]:
        """By participant, in order of day."""
        by_participant: dict[str, list[DatedCharge]] = {}
        for entry in self._entries():
            by_participant.setdefault(entry.charge.participant, []).append(entry)
        return by_participant

    @cached_property
    def estimated_percents(self) -> dict[str, Decimal]:
        """By participant, estimated energy against all metered energy, each without its sign."""
        lines = [line for day in self.days.values() for line in day.energy]
        estimated = summed((e.participant, e.estimated_mwh) for e in lines)
        whole = summed((e.participant, max(abs(e.metered_mwh), e.estimated_mwh)) for e in lines)
        return {
            name: rounded(Fraction(estimated[name]) * 100 / Fraction(mwh) if mwh else 0, 2)
            for name, mwh in sorted(whole.items())
        }

    def _entries(self) -> Iterator[DatedCharge]:
        for day in self.charged_days:
            for source in (self.days.get(day), self.capacity.get(day), self.compensation.get(day)):
                for charge in source.charges if source else ():
                    yield DatedCharge(day, charge, day in self.virtual_days)
        yield from (DatedCharge(None, charge, virtual=False) for charge in self.monthly_charges)
