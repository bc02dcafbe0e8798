"""When a trading day ends, its compliance and its capacity charges fall due."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property

from ntem_capacity import out_of_balance, purchases
from ntem_capacity.holdings import Holdings, total
from ntem_capacity.out_of_balance import Presentation
from ntem_capacity.outlook import Outlook, limit_of
from ntem_capacity.plant import Limit, available_mw, mw
from ntem_capacity.purchases import Trade
from ntem_capacity.requirement import daylight_share, peak_demand_mw, pro_rata
from ntem_capacity.scaling_factor import notice_business_days, outage_factor
from ntem_capacity.years import design_of, retailer_forecasts, retailers_on
from ntem_common.events import Event
from ntem_common.events.capacity import (
    CapacityBalanced,
    CapacityCharged,
    CapacityContractRegistered,
    CapacityDetermined,
    CapacityTruedUp,
    Design,
    Imbalance,
    OutageAllowancesSpent,
    Position,
    RetailerForecastLodged,
    ScalingFactorsFixed,
    year_of,
)
from ntem_common.events.settlement import Charge
from ntem_common.market_time import INTERVALS, day_end, interval_start
from ntem_common.money import ZERO
from ntem_common.parameters.capacity import CapacityParameters
from ntem_common.register import Register
from ntem_common.runtime import History, Now

HOURS_A_DAY = 24


@dataclass(frozen=True)
class CapacityDay:
    """Who must hold what on a trading day, and who does."""

    register: Register
    determined: CapacityDetermined

    @classmethod
    def of(cls, history: History, day: date) -> "CapacityDay | None":
        """None unless the day's year has been determined, and some retailer has an obligation."""
        if not (years := history.by_key(CapacityDetermined, day)):
            return None
        register = Register(history, day)
        determined = years.get(f"{year_of(day)}/{design_of(register.rules)}")
        found = cls(register, determined) if determined else None
        return found if found and total(found.obligations_mw) else None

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
        peaks_mw = {name: peak_demand_mw(self._forecasts[name].peak_day_mw) for name in present}
        return pro_rata(self.determined.requirement_mw, peaks_mw)

    @cached_property
    def _forecasts(self) -> dict[str, RetailerForecastLodged]:
        return retailer_forecasts(self.register.history, self.determined.year)

    @cached_property
    def holdings(self) -> Holdings:
        """A unit counts while it is registered, and its undertakings pass to a new owner."""
        units = self.register.units
        accredited = {
            name: each.model_copy(update={"participant": units[name].participant})
            for name, each in self.determined.accredited.items()
            if name in units
        }
        contracts = self.register.history.in_force(CapacityContractRegistered, self.register.day)
        return Holdings.of(accredited, contracts.values(), retailers_on(self.register))

    @cached_property
    def cover(self) -> tuple[dict[str, Position], Trade]:
        """Retailers' positions, and what the Reliability Manager buys: in the transition, none."""
        if self.determined.design is Design.LONG_TERM:
            minimum = self.parameters.renewable_minimum
            return purchases.reliability_purchases(self.obligations_mw, self.holdings, minimum)
        held_mw = {
            name: self.holdings.held_mw(name, daylight_share(each.peak_day_mw, self.parameters))
            for name, each in self._forecasts.items()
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

    def imbalances(self, fixed: ScalingFactorsFixed) -> Iterator[Imbalance]:
        """A unit with no cost submission cannot be dispatched, so it presents nothing."""
        outlook = Outlook(self.register, day_end(self.register.day))
        excused = self._excused(outlook)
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

    def _excused(self, outlook: Outlook) -> dict[str, list[tuple[int, Limit]]]:
        """By unit: approved outages within the year's cap, with their notice, longest first."""
        spent = self.register.history.latest(OutageAllowancesSpent, key=self.determined.year)
        first_day_over = spent.first_day_over if spent else {}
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


def balance_day(history: History, day: date, now: Now) -> Iterator[Event]:
    capacity, charged = CapacityDay.of(history, day), history.latest(CapacityCharged, day)
    if not (capacity or charged) or not now.reached(day_end(day)):
        return
    charges: list[Charge] = []
    if capacity:
        imbalances: tuple[Imbalance, ...] = ()
        if capacity.determined.design is Design.LONG_TERM:
            if (fixed := history.latest(ScalingFactorsFixed, day)) is None:
                return
            imbalances, price = tuple(capacity.imbalances(fixed)), capacity.price_per_mw_hour
            charges += capacity.purchase_charges()
            charges += out_of_balance.day_charges(imbalances, capacity.obligations_mw, price)
        elif (trued_up := history.latest(CapacityTruedUp, day)) and trued_up.day == day:
            charges += trued_up.charges
        balanced = CapacityBalanced(
            day=day,
            price_per_mw_hour=capacity.price_per_mw_hour,
            positions=capacity.cover[0],
            undertaken_mw=capacity.undertaken_mw,
            imbalances=imbalances,
        )
        yield from balanced.succeeding(history.latest(CapacityBalanced, day))
    if charges or charged:
        yield from CapacityCharged(day=day, charges=tuple(charges)).succeeding(charged)
