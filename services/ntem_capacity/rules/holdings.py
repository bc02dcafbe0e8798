"""Who holds each unit's Accredited Capacity on a day (Functional Specification 3.2, 4.1.4)."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from ntem_capacity.rules.plant import mw
from ntem_capacity.rules.requirement import pro_rata
from ntem_common.events.capacity import Accreditation, CapacityContractRegistered
from ntem_common.market.money import ZERO


def net_bought_mw(contracts: Iterable[CapacityContractRegistered]) -> dict[str, dict[str, Decimal]]:
    """By unit and participant: capacity bought, less capacity sold."""
    net: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    for contract in contracts:
        net[contract.unit][contract.buyer] += contract.mw
        net[contract.unit][contract.seller] -= contract.mw
    return net


@dataclass(frozen=True)
class Holdings:
    accredited: Mapping[str, Accreditation]
    by_unit: Mapping[str, Mapping[str, Decimal]]
    """What each retailer holds of each unit."""

    @classmethod
    def of(
        cls,
        accredited: Mapping[str, Accreditation],
        contracts: Iterable[CapacityContractRegistered],
        retailers: Collection[str],
    ) -> "Holdings":
        """Contracts count up to a unit's accreditation, pro rata. A retailer holds its own."""
        net, by_unit = net_bought_mw(contracts), {}
        for name, unit in accredited.items():
            buyers = (each for each in retailers if each != unit.participant)
            bought = {each: net[name][each] for each in buyers if net[name][each] > 0}
            sold_mw = min(total(bought), unit.mw)
            by_unit[name] = pro_rata(sold_mw, bought)
            if unit.participant in retailers:
                by_unit[name][unit.participant] = unit.mw - sold_mw
        return cls(accredited, by_unit)

    def held_mw(self, retailer: str, daylight_share: Fraction = Fraction(1)) -> Decimal:
        """Solar with no storage behind it counts for the share of the peak that is in daylight."""
        return mw(
            sum(
                Fraction(holders.get(retailer, ZERO))
                * (daylight_share if self.accredited[unit].daylight_only else 1)
                for unit, holders in self.by_unit.items()
            )
        )

    def renewable_mw(self, retailer: str) -> Decimal:
        renewable = (name for name, unit in self.accredited.items() if unit.renewable)
        return sum((self.by_unit[name].get(retailer, ZERO) for name in renewable), ZERO)

    def uncontracted_mw(self) -> dict[str, Decimal]:
        return {name: unit.mw - total(self.by_unit[name]) for name, unit in self.accredited.items()}

    def by_owner(self, units_mw: Mapping[str, Decimal]) -> dict[str, Decimal]:
        owners: dict[str, Decimal] = defaultdict(Decimal)
        for unit, unit_mw in units_mw.items():
            owners[self.accredited[unit].participant] += unit_mw
        return dict(owners)


def total(amounts: Mapping[str, Decimal]) -> Decimal:
    return sum(amounts.values(), ZERO)
