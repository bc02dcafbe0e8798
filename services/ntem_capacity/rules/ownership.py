"""Capacity that was sold stays with its unit when that is sold (`sale-ends-commitments`)."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date

from ntem_common.actors import Role
from ntem_common.events.base import timeline, turning_points
from ntem_common.events.capacity import CapacityContractRegistered
from ntem_common.events.standing import ParticipantRegistered, UnitRegistered
from ntem_common.market.endings import entry_on
from ntem_common.market.register import Register


@dataclass(frozen=True)
class Ownership:
    """Who owns one unit, and when."""

    entries: Sequence[UnitRegistered]
    retailers: Collection[str]
    """Only they can be party to a contract for a unit that they do not own."""

    @classmethod
    def of(cls, unit: str, register: Register) -> "Ownership":
        companies = register.events[ParticipantRegistered]
        return cls(
            timeline(each for each in register.events[UnitRegistered] if each.unit == unit),
            {each.participant for each in companies if each.role is Role.RETAILER},
        )

    def on(self, day: date) -> UnitRegistered | None:
        """Its first entry stands for the days before it was registered."""
        return entry_on(max(day, self.entries[0].first_day), self.entries) if self.entries else None

    def passed_on(
        self, contract: CapacityContractRegistered, day: date
    ) -> CapacityContractRegistered:
        """A contract, with the day's owner in the place of the owner that made it."""
        owner, maker = self.on(day), self.on(contract.first_day)
        if owner is None or owner.participant == contract.seller:
            return contract
        sides = {"seller": contract.seller, "buyer": contract.buyer}
        owning = (
            side
            for side, party in sides.items()
            if party not in self.retailers or (maker and party == maker.participant)
        )
        return contract.model_copy(update=dict.fromkeys(owning, owner.participant))

    def successors(self, contract: CapacityContractRegistered) -> Iterator[tuple[date, str]]:
        """Each later owner to which a contract's entry passes, and from when."""
        for day in filter(contract.period.covers, turning_points([contract, *self.entries])):
            passed = self.passed_on(contract, day)
            for party in sorted({passed.seller, passed.buyer} - {contract.seller, contract.buyer}):
                yield day, party
