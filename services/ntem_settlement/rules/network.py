"""Which network provider bears a unit's support (Functional Specification 3.6.2, 3.7.2 and 4.4)."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Self

from ntem_common.actors import Role
from ntem_common.events.settlement import Charge
from ntem_common.market.money import allocate
from ntem_common.market.register import Register
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.settlement import SettlementParameters


@dataclass(frozen=True)
class Networks:
    providers: Sequence[str]
    named: Mapping[str, str | None]
    """By unit: the provider that the operator has named for it, or else for its zone."""

    @classmethod
    def of(cls, register: Register) -> Self:
        everyone = register.participants.values()
        providers = [each.participant for each in everyone if each.role is Role.NETWORK_PROVIDER]
        if Amendment.OWN_NETWORK_SUPPORT not in register.amendments:
            return cls(providers[:1], {})
        named = register.parameters(SettlementParameters).network_providers
        units = register.units.items()
        return cls(providers, {name: named.get(name, named.get(each.zone)) for name, each in units})

    def shares(self, unit: str | None, dollars: Decimal) -> dict[str, Decimal]:
        """The unit's own provider bears it all. While it has none, they all bear equal parts.

        >>> networks = Networks(["NORTH", "SOUTH"], {"K1": "SOUTH"})
        >>> networks.shares("K1", Decimal(90)), networks.shares("C1", Decimal(90))
        ({'SOUTH': Decimal('90.00')}, {'NORTH': Decimal('45.00'), 'SOUTH': Decimal('45.00')})
        """
        own = [each for each in self.providers if each == self.named.get(unit or "")]
        payers = own or self.providers
        return allocate(dollars, dict.fromkeys(payers, 1)) if payers else {}

    def recover(self, unit: str, paid: Charge) -> Iterator[Charge]:
        """A provider bears what the unit was paid, but sees none of its costs."""
        shares = self.shares(unit, -paid.amount)
        working = f"what {unit} was paid"
        if len(shares) > 1:
            working = f"1/{len(shares)} of {working}, as no network provider is named for it"
        for name, amount in shares.items():
            yield paid.model_copy(
                update={"participant": name, "amount": amount, "working": working}
            )
