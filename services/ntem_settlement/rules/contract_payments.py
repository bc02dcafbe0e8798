"""What a long-term ancillary contract pays for a day (Functional Specification 4.3.1).

A unit's contracts for one service take its MW in order of name. Under `sale-ends-commitments`, they
pay nothing from the day on which it is sold, even if it is bought back.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from ntem_common.events.ancillary import AncillaryContractAwarded, AncillaryServiceLogged
from ntem_common.events.settlement import Charge
from ntem_common.events.standing import AncillaryService
from ntem_common.market.money import HOURS_PER_INTERVAL, ZERO, cents
from ntem_common.market.time import INTERVALS
from ntem_settlement.rules.running import Running
from ntem_settlement.rules.sharing import money, plain

CLAUSE = "Functional Specification 4.3.1"

UnitMw = Mapping[tuple[str, int], Decimal]
"""By unit and interval."""


@dataclass(frozen=True)
class Delivery:
    """What a contract gave on a day. The mappings are by interval."""

    contract: AncillaryContractAwarded
    available_mw: Mapping[int, Decimal]
    enabled_mw: Mapping[int, Decimal]
    dispatches: int


def deliveries(
    contracts: Sequence[AncillaryContractAwarded],
    log: Sequence[AncillaryServiceLogged],
    capacity_mw: UnitMw,
    instructed_mw: Mapping[AncillaryService, UnitMw],
) -> Iterator[Delivery]:
    """A unit's MW go to its contracts for a service in turn, so that none is paid for twice."""
    logged = {(each.contract, each.interval): each for each in log}
    unclaimed = {service: dict(capacity_mw) for service in AncillaryService}
    unassigned = {service: dict(instructed_mw.get(service, {})) for service in AncillaryService}
    for contract in contracts:
        capacity, instructed = unclaimed[contract.service], unassigned[contract.service]
        available, enabled = {}, {}
        for interval in INTERVALS:
            record, slot = (
                logged.get((contract.contract, interval)),
                (contract.unit or "", interval),
            )
            if record and not record.available:
                continue
            available[interval] = (
                _take(capacity, slot, contract.mw) if contract.unit else contract.mw
            )
            enabled[interval] = _take(instructed, slot, available[interval])
            if record and record.enabled_mw is not None:
                enabled[interval] = min(record.enabled_mw, available[interval])
        dispatches = sum(each.dispatches for each in log if each.contract == contract.contract)
        yield Delivery(contract, available, enabled, dispatches)


def _take(left: dict[tuple[str, int], Decimal], slot: tuple[str, int], most: Decimal) -> Decimal:
    taken = min(left.get(slot, ZERO), most)
    left[slot] = left.get(slot, ZERO) - taken
    return taken


def payments(delivery: Delivery, unit: Running | None) -> Iterator[Charge]:
    """Availability, enablement, dispatch and dispatch efficiency: those that come to anything.

    A month's assessed efficiency factor is recorded as a new dated entry for the contract.
    """
    terms = delivery.contract
    available = sum(delivery.available_mw.values(), ZERO) * HOURS_PER_INTERVAL
    enabled = sum(delivery.enabled_mw.values(), ZERO) * HOURS_PER_INTERVAL
    regulating = (interval for interval, mw in delivery.enabled_mw.items() if mw)
    fuel = cents(max(unit.running_cost(regulating), ZERO) if unit else ZERO)
    parts = (
        ("ancillary_availability", available, "MW h available", terms.availability_price),
        ("ancillary_enablement", enabled, "MW h enabled", terms.enablement_price),
        ("ancillary_dispatch", Decimal(delivery.dispatches), "dispatched", terms.dispatch_price),
        ("dispatch_efficiency", terms.efficiency_factor, "lost while regulating", fuel),
    )
    for line, quantity, measure, rate in parts:
        if amount := cents(quantity * rate):
            yield Charge(
                participant=terms.provider,
                line=line,
                account=terms.service,
                amount=amount,
                clause=CLAUSE,
                working=f"{terms.contract}: {plain(quantity)} {measure} x {money(rate)}",
            )
