"""A trading day's compliance and its capacity charges (Functional Specification 4.1.4, 4.7.8)."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from ntem_capacity.rules import out_of_balance, purchases
from ntem_capacity.rules.holdings import Holdings, total
from ntem_capacity.rules.out_of_balance import Presentation
from ntem_capacity.rules.outlook import Outlook, limit_of
from ntem_capacity.rules.plant import Limit, available_mw, mw
from ntem_capacity.rules.purchases import Trade
from ntem_capacity.rules.requirement import daylight_share, peak_demand_mw, pro_rata
from ntem_capacity.rules.scaling_factor import notice_business_days, outage_factor
from ntem_capacity.rules.years import retailers_on
from ntem_common.events.capacity import (
    CapacityContractRegistered,
    CapacityDetermined,
    Design,
    Imbalance,
    OutageAllowancesSpent,
    Position,
    RetailerForecastLodged,
    ScalingFactorsFixed,
)
from ntem_common.events.settlement import Charge
from ntem_common.market.money import ZERO
from ntem_common.market.register import Register
from ntem_common.market.time import INTERVALS, interval_start
from ntem_common.parameters.capacity import CapacityParameters

HOURS_A_DAY = 24


@dataclass(frozen=True)
class CapacityDay:
    """Who must hold what on a trading day, and who does."""

    register: Register
    determined: CapacityDetermined
    forecasts: Mapping[str, RetailerForecastLodged]
    contracts: Collection[CapacityContractRegistered]

    @cached_property
    def parameters(self) -> CapacityParameters:
        return self.register.parameters(CapacityParameters)

    @property
    def price_per_mw_hour(self) -> Decimal:
        declared = self.parameters.capacity_price_per_mw_hour
        return self.determined.price_per_mw_hour if declared is None else declared

    @cached_property
    def obligations_mw(self) -> dict[str, Decimal]:
        """The retailers that are registered on the day share the whole requirement."""
        present = self.determined.obligations_mw.keys() & retailers_on(self.register)
        peaks_mw = {name: peak_demand_mw(self.forecasts[name].peak_day_mw) for name in present}
        return pro_rata(self.determined.requirement_mw, peaks_mw)

    @cached_property
    def holdings(self) -> Holdings:
        """A unit counts while it is registered, and its undertakings pass to a new owner."""
        units = self.register.units
        accredited = {
            name: each.model_copy(update={"participant": units[name].participant})
            for name, each in self.determined.accredited.items()
            if name in units
        }
        return Holdings.of(accredited, self.contracts, retailers_on(self.register))

    @cached_property
    def cover(self) -> tuple[dict[str, Position], Trade]:
        """Retailers' positions, and what the Reliability Manager buys: in the transition, none."""
        if self.determined.design is Design.LONG_TERM:
            minimum = self.parameters.renewable_minimum
            return purchases.reliability_purchases(self.obligations_mw, self.holdings, minimum)
        held_mw = {
            name: self.holdings.held_mw(name, daylight_share(each.peak_day_mw, self.parameters))
            for name, each in self.forecasts.items()
        }
        return purchases.positions(self.obligations_mw, held_mw, Trade()), Trade()

    @cached_property
    def undertaken_mw(self) -> dict[str, Decimal]:
        contracted_mw = {unit: total(held) for unit, held in self.holdings.by_unit.items()}
        both = purchases.plus(contracted_mw, self.cover[1].sold_mw)
        return {unit: mw(each) for unit, each in both.items()}

    def purchase_charges(self) -> Iterator[Charge]:
        trade = self.cover[1]
        by_owner = Trade(trade.bought_mw, self.holdings.by_owner(trade.sold_mw))
        per_mw_day = self.price_per_mw_hour * HOURS_A_DAY
        return by_owner.charges("capacity_purchase", per_mw_day, purchases.CLAUSE)

    def imbalances(
        self, fixed: ScalingFactorsFixed, outlook: Outlook, spent: OutageAllowancesSpent | None
    ) -> Iterator[Imbalance]:
        """A unit with no cost submission cannot be dispatched, so it presents nothing."""
        excused = self._excused(outlook, spent.first_day_over if spent else {})
        for interval, prevailing in zip(INTERVALS, fixed.factors, strict=True):
            available, submitted = outlook.available_mw(interval), outlook.submitted_mw(interval)
            units = (
                Presentation(
                    participant=unit.participant,
                    accredited_mw=unit.mw,
                    undertaken_mw=self.undertaken_mw[name],
                    available_mw=available[name] if name in submitted else ZERO,
                    approved=self._approved(
                        outlook.fleet[name].capacity_mw, excused.get(name, []), interval, prevailing
                    ),
                )
                for name, unit in self.holdings.accredited.items()
            )
            yield from out_of_balance.imbalances(
                interval, units, self.price_per_mw_hour, prevailing
            )

    def _excused(
        self, outlook: Outlook, first_day_over: Mapping[str, date]
    ) -> dict[str, list[tuple[int, Limit]]]:
        """By unit: approved outages within the year's cap, with their notice, longest first."""
        excused: dict[str, list[tuple[int, Limit]]] = {}
        for each in outlook.approved:
            if self.register.day < first_day_over.get(each.unit, date.max):
                notice = notice_business_days(self.register.calendar, each.requested_at, each.start)
                excused.setdefault(each.unit, []).append((notice, limit_of(each)))
        return {unit: sorted(own, key=lambda each: -each[0]) for unit, own in excused.items()}

    def _approved(
        self,
        capacity_mw: Decimal,
        outages: list[tuple[int, Limit]],
        interval: int,
        prevailing: Decimal,
    ) -> list[tuple[Decimal, Decimal]]:
        start, limits = interval_start(self.register.day, interval), [each for _, each in outages]
        return [
            (
                outage_factor(prevailing, notice, self.parameters),
                available_mw(capacity_mw, limits[:count], start),
            )
            for count, (notice, _) in enumerate(outages, 1)
        ]
