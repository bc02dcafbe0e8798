"""A trading day's settlement: its energy, its services and its residue."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

from ntem_common.actors import Role
from ntem_common.events.ancillary import (
    RESERVES,
    AncillaryContractAwarded,
    AncillaryServiceLogged,
    VariabilityMeasured,
)
from ntem_common.events.dispatch import Reason
from ntem_common.events.metering import DayMetered
from ntem_common.events.settlement import Charge, DaySettled, EnergyLine, SupportEnergy
from ntem_common.events.standing import (
    AncillaryRateSet,
    AncillaryService,
    ContractRegistered,
    ParticipantRegistered,
)
from ntem_common.market.money import ZERO
from ntem_common.market.register import Register
from ntem_common.market.sales import unsold
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.pricing import PricingParameters
from ntem_common.parameters.settlement import SettlementParameters
from ntem_settlement.rules import causer_pays, contract_payments, transitional
from ntem_settlement.rules.dispatch_support import dispatch_support_charges
from ntem_settlement.rules.energy import Positions, energy_charges, energy_lines
from ntem_settlement.rules.held_down import forgone_margin
from ntem_settlement.rules.make_whole import MakeWhole
from ntem_settlement.rules.network import Networks
from ntem_settlement.rules.operations import Operations
from ntem_settlement.rules.residue import residue_charges
from ntem_settlement.rules.running import support_energy
from ntem_settlement.rules.sharing import summed

RAISE = AncillaryService.CONTINGENCY_RAISE


@dataclass(frozen=True)
class TradingDay:
    """Hands each rule the day's facts."""

    register: Register
    metered: DayMetered
    prices: Mapping[int, Decimal]
    operations: Operations
    energy_contracts: Sequence[ContractRegistered]
    rates: Collection[AncillaryRateSet]
    service_contracts: Sequence[AncillaryContractAwarded]
    service_log: Sequence[AncillaryServiceLogged]
    variability: Collection[VariabilityMeasured]

    def settled(self, price_version: int) -> DaySettled:
        long_term = self.register.rules is not None and self.register.rules.long_term
        services = self.long_term_charges() if long_term else self.transitional_charges()
        charges = [*energy_charges(self.energy), *services]
        returned_by = self.retail_mwh if self.parameters.return_residue else {}
        return DaySettled(
            day=self.register.day,
            price_version=price_version,
            meter_version=self.metered.version,
            prices=tuple(self.prices.values()),
            energy=self.energy,
            charges=(*charges, *residue_charges(charges, returned_by)),
            support=self.support,
            variability_mwh=self.variability_mwh if long_term else {},
            screened=True,
        )

    def transitional_charges(self) -> Iterator[Charge]:
        line_out = [line for line in self.energy if line.interval in self.operations.line_out]
        line_out_mwh = sum(self._metered_mwh(Role.RETAILER, line_out).values(), ZERO)
        amended = Amendment.RATES_BY_LINE_STATE in self.register.amendments
        yield from transitional.ancillary_charges(
            self.rates, self.retail_mwh, line_out_mwh, by_line_state=amended
        )
        units = self.operations.running
        paid_for = [
            transitional.at_a_loss(each, units[each.unit], self.prices) if amended else each
            for each in self.support
        ]
        inertia_rate = self.parameters.inertia_dollars_per_mwh
        yield from transitional.inertia_charges(paid_for, inertia_rate, self.retail_mwh)

    def long_term_charges(self) -> Iterator[Charge]:
        networks, for_contracts = Networks.of(self.register), list(self._contract_payments())
        payments = [*(paid for _, paid in for_contracts), *self._reserve_payments()]
        causers = causer_pays.Causers(
            generated_mwh=self._metered_mwh(Role.GENERATOR, self.energy),
            retail_mwh=self.retail_mwh,
            variability_mwh=self.variability_mwh,
            voltage_control=summed(
                share
                for contract, paid in for_contracts
                if contract.service is AncillaryService.VOLTAGE_CONTROL
                for share in networks.shares(contract.unit, paid.amount).items()
            ),
        )
        yield from payments
        yield from causers.recover(payments)
        for unit in self.operations.running.values():
            yield from self._make_whole.network_charges(unit, networks)
        transfers = self.operations.transfers(self.prices)
        yield from dispatch_support_charges(transfers, self.parameters.dispatch_support_share)

    @cached_property
    def parameters(self) -> SettlementParameters:
        return self.register.parameters(SettlementParameters)

    @cached_property
    def energy(self) -> tuple[EnergyLine, ...]:
        return tuple(
            line
            for interval, price in self.prices.items()
            for line in energy_lines(self._positions, interval, price)
        )

    @cached_property
    def retail_mwh(self) -> dict[str, Decimal]:
        return self._metered_mwh(Role.RETAILER, self.energy)

    @cached_property
    def support(self) -> tuple[SupportEnergy, ...]:
        units = self.operations.running.values()
        return tuple(each for unit in units for each in support_energy(unit))

    @cached_property
    def variability_mwh(self) -> dict[str, Decimal]:
        owners = {name: unit.participant for name, unit in self.register.units.items()}
        return causer_pays.variability_mwh(self.variability, owners, self.retail_mwh)

    def _metered_mwh(self, role: Role, lines: Sequence[EnergyLine]) -> dict[str, Decimal]:
        own = (line for line in lines if self._positions.roles[line.participant] is role)
        return summed((line.participant, line.metered_mwh) for line in own)

    def _contract_payments(self) -> Iterator[tuple[AncillaryContractAwarded, Charge]]:
        for delivery in self._deliveries:
            unit = self.operations.running.get(delivery.contract.unit or "")
            for paid in contract_payments.payments(delivery, unit):
                yield delivery.contract, paid

    def _reserve_payments(self) -> Iterator[Charge]:
        """Under the first of the reserves for which the unit has a contract, or else as raise."""
        amended = Amendment.CONTRACTED_RESERVE in self.register.amendments
        for name, unit in self.operations.running.items():
            provides = {each.service for each in self._unsold_contracts if each.unit == name}
            account = next((each for each in RESERVES if each in provides), RAISE)
            if amended or account in provides:
                yield from self._make_whole.payment(unit, Reason.RESERVE, account)
            if amended:
                rooms = self.operations.rooms(name, self._deliveries)
                yield from forgone_margin(unit, rooms, self.prices, RAISE)

    @cached_property
    def _deliveries(self) -> list[contract_payments.Delivery]:
        capacity_mw, enabled_mw = self.operations.capacity_mw, self.operations.enabled_mw
        contracts = self._unsold_contracts
        return [*contract_payments.deliveries(contracts, self.service_log, capacity_mw, enabled_mw)]

    @cached_property
    def _make_whole(self) -> MakeWhole:
        window = self.register.parameters(PricingParameters).start_window_intervals
        return MakeWhole(self.prices, window, self.register.amendments)

    @cached_property
    def _unsold_contracts(self) -> list[AncillaryContractAwarded]:
        return unsold(self.service_contracts, self.register)

    @cached_property
    def _positions(self) -> Positions:
        """Whoever has a meter or a contract is settled, even outside its registered days."""
        metered, contracts, host = (
            self.metered,
            self.energy_contracts,
            self.parameters.host_retailer,
        )
        involved = {
            host,
            *metered.loads,
            *metered.accumulation_mwh,
            *(unit.participant for unit in metered.units.values()),
            *(party for contract in contracts for party in (contract.seller, contract.buyer)),
        }
        participants = [
            *(e for e in self.register.timeline(ParticipantRegistered) if e.key in involved),
            *self.register.participants.values(),
        ]
        roles = {each.participant: each.role for each in participants}
        return Positions(roles, host, metered, contracts, self.register.amendments)
