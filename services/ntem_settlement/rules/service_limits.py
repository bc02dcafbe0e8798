"""What a unit can give, and a service may cost. A bid is held to these; other records are doubted.

The limits are assumptions: Functional Specification 4.3.1 sets none.
"""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal

from ntem_common.errors import Fault
from ntem_common.events.ancillary import (
    DEMAND,
    RESERVES,
    AncillaryContractAwarded,
    AncillaryServiceLogged,
    LineFlowLogged,
    ServiceOffer,
)
from ntem_common.events.standing import Technology, UnitRegistered, Zone
from ntem_common.market.combined_cycles import feeds
from ntem_common.market.limits import capacity_limit_mw
from ntem_common.market.money import ZERO
from ntem_common.market.register import Register
from ntem_common.market.sales import unsold
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.settlement import SettlementParameters
from ntem_settlement.rules.causer_pays import Sample
from ntem_settlement.rules.sharing import plain

PRICES = ("availability_price", "enablement_price", "dispatch_price", "efficiency_factor")


def offer_excesses(offer: ServiceOffer, register: Register) -> Iterator[Fault]:
    """On the register's day, which is the first of the tender or contract."""
    parameters = register.parameters(SettlementParameters)
    for name in PRICES:
        if getattr(offer, name) > (cap := getattr(parameters, f"{name}_cap")):
            yield Fault(name, f"{plain(getattr(offer, name))} is above the cap of {plain(cap)}")
    unit = register.units.get(offer.unit or "")
    if unit and offer.mw > (most_mw := _most_mw(unit, register)):
        yield Fault("mw", f"{plain(offer.mw)} is more than {unit.unit}'s {plain(most_mw)} MW")


def never_enabled(contract: AncillaryContractAwarded, register: Register) -> Iterator[Fault]:
    """Dispatch holds no reserve on solar, demand response or the steam of a combined cycle."""
    unit = register.units.get(contract.unit or "")
    if (
        unit
        and contract.service in RESERVES
        and Amendment.CONTRACTED_RESERVE in register.amendments
    ):
        passive = unit.technology in (Technology.SOLAR, Technology.DEMAND_RESPONSE)
        if passive or any(each.steam == unit.unit for each in feeds(register)):
            yield Fault(
                "unit", f"dispatch never enables {unit.unit}; only what is logged will count"
            )


def holds_its_unit(offer: ServiceOffer, register: Register) -> bool:
    unit = register.units.get(offer.unit or "")
    return offer.unit is None or (unit is not None and unit.participant == offer.provider)


def service_doubts(
    entry: AncillaryServiceLogged, contract: AncillaryContractAwarded, register: Register
) -> Iterator[str]:
    if not unsold([contract], register):
        yield f"{contract.contract} ended when {contract.unit} was sold, so it pays nothing"
    if (entry.enabled_mw or 0) > contract.mw:
        yield f"enables more than {contract.contract}'s {plain(contract.mw)} MW; no more is paid"
    if entry.dispatches and not entry.available:
        yield f"pays for calling on {contract.contract} while it is not available"
    if entry.dispatches > register.parameters(SettlementParameters).plausible_dispatches:
        yield f"pays for {entry.dispatches} dispatches in one interval"


def flow_doubts(flow: LineFlowLogged, register: Register) -> Iterator[str]:
    battery_mw = _total_mw(
        each
        for each in register.units.values()
        if (each.zone, each.technology) == (Zone.DARWIN, Technology.BATTERY)
    )
    if (extra_mw := flow.northward_mw - flow.limit_without_batteries_mw) > battery_mw > 0:
        yield (
            f"pays dispatch support on {plain(extra_mw)} MW above the limit, though Darwin has"
            f" {plain(battery_mw)} MW of batteries"
        )


def sample_doubts(series: str, samples: Sequence[Sample], register: Register) -> Iterator[Fault]:
    """The first impossible sample. One is enough to put a month's regulation on its owner."""
    unit = register.units.get(series)
    if unit is None and series != DEMAND:
        yield Fault("series", f"{series} is not registered on {register.day}, so it is not used")
        return
    most_mw = _most_mw(unit, register) if unit else _total_mw(register.units.values())
    for index, each in enumerate(samples):
        if (mw := max(abs(each.actual_mw), abs(each.expected_mw))) > most_mw:
            whose = f"{series}'s" if unit else "the fleet's"
            yield Fault(f"samples.{index}", f"{plain(mw)} MW is more than {whose} {plain(most_mw)}")
            return


def _most_mw(unit: UnitRegistered, register: Register) -> Decimal:
    return capacity_limit_mw(register, unit.unit) or unit.overload_mw or unit.base_max_mw


def _total_mw(units: Iterable[UnitRegistered]) -> Decimal:
    return sum((each.base_max_mw for each in units), ZERO)
