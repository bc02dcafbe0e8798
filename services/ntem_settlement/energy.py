"""Energy Out Of Balance (Functional Specification 4.7.5 to 4.7.7)."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from ntem_common.actors import TRADERS, Role
from ntem_common.events.metering import DayMetered
from ntem_common.events.settlement import EnergyLine
from ntem_common.events.standing import ContractKind, ContractRegistered
from ntem_common.money import HOURS_PER_INTERVAL, ZERO, cents, mwh

CLAUSE = "Functional Specification 4.7.7"


@dataclass(frozen=True)
class Positions:
    """Who traded on a day, and what they had metered and contracted."""

    roles: Mapping[str, Role]
    host_retailer: str | None
    metered: DayMetered
    contracts: Sequence[ContractRegistered]

    def sign(self, participant: str) -> int:
        """A generator's volumes count what it supplies, and a retailer's what it takes."""
        return -1 if self.roles[participant] is Role.RETAILER else 1


def energy_lines(positions: Positions, interval: int, price: Decimal) -> Iterator[EnergyLine]:
    supplied = supplied_mwh(positions, interval)
    sold = sold_mwh(positions, interval, supplied)
    for participant, role in sorted(positions.roles.items()):
        if role in TRADERS:
            sign = positions.sign(participant)
            yield EnergyLine(
                interval=interval,
                participant=participant,
                metered_mwh=mwh(sign * supplied[participant]),
                contracted_mwh=mwh(sign * sold[participant]),
                amount=cents((supplied[participant] - sold[participant]) * price),
            )


def supplied_mwh(positions: Positions, interval: int) -> dict[str, Decimal]:
    """What each participant put into the reference node, less what it took, rounded once."""
    exact: dict[str, Decimal] = defaultdict(Decimal)
    for unit in positions.metered.units.values():
        exact[unit.participant] += unit.sent_out_mwh[interval - 1] * unit.mlf
    for participant, load in positions.metered.loads.items():
        exact[participant] -= load.at_node_mwh[interval - 1]
    if positions.host_retailer:
        exact[positions.host_retailer] -= non_interval_load_mwh(positions.metered, interval)
    return defaultdict(Decimal, {participant: mwh(total) for participant, total in exact.items()})


def non_interval_load_mwh(metered: DayMetered, interval: int) -> Decimal:
    """What no interval meter saw, assuming that the system is in balance (4.7.11)."""
    sent_out = sum((unit.sent_out_mwh[interval - 1] for unit in metered.units.values()), ZERO)
    return sent_out - sum((load.served_mwh[interval - 1] for load in metered.loads.values()), ZERO)


def sold_mwh(
    positions: Positions, interval: int, supplied: Mapping[str, Decimal]
) -> dict[str, Decimal]:
    """What each participant sold under contract, less what it bought."""
    sold: dict[str, Decimal] = defaultdict(Decimal)
    for contract in sorted(positions.contracts, key=_follows_load):
        if contract.mw is not None:
            volume = contract.mw * HOURS_PER_INTERVAL
        elif contract.unit is not None:
            unit = positions.metered.units.get(contract.unit)
            volume = unit.sent_out_mwh[interval - 1] * unit.mlf if unit else ZERO
        else:
            volume = sold[contract.buyer] - supplied[contract.buyer]
        sold[contract.seller] += max(mwh(volume), ZERO)
        sold[contract.buyer] -= max(mwh(volume), ZERO)
    return sold


def _follows_load(contract: ContractRegistered) -> bool:
    """Such a contract takes what the buyer's others leave, so it goes last."""
    return contract.kind is ContractKind.FOLLOWS_LOAD
