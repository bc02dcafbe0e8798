"""When a unit changes hands (`sale-ends-commitments`)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from ntem_common.events.base import stretches
from ntem_common.events.standing import UnitRegistered
from ntem_standing_data.rules.proposed_register import ProposedRegister


@dataclass(frozen=True)
class Sale:
    unit: str
    seller: str
    buyer: str
    day: date
    """The buyer's first."""

    def __str__(self) -> str:
        return (
            f"{self.unit} passes from {self.seller} to {self.buyer} on {self.day}. The seller's"
            " default, ancillary contracts and outage requests for it end then, and capacity"
            f" already sold passes to {self.buyer}."
        )


def sales_of(entries: Sequence[UnitRegistered]) -> Iterator[Sale]:
    """In one unit's timeline."""
    for (_, old), (days, new) in pairwise(stretches(entries)):
        if old.participant != new.participant:
            yield Sale(new.unit, old.participant, new.participant, days.first)


def sales(register: ProposedRegister) -> Iterator[Sale]:
    """Those that the changes bring about."""
    units = {e.key: e for _, e in register.news if isinstance(e, UnitRegistered)}
    for name, unit in units.items():
        known = set(sales_of(register.recorded(unit)))
        yield from (e for e in sales_of(register.after(UnitRegistered, name)) if e not in known)
