"""The conditions of each interval of an I-NTEM day."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property, partial
from typing import NamedTuple

from ntem_common.actors import Role
from ntem_common.events.dispatch import (
    ForecastIssued,
    InstructionOverridden,
    Reason,
)
from ntem_common.events.standing import ParticipantRegistered, Technology, UnitRegistered, Zone
from ntem_common.market.combined_cycles import Feed, feeds
from ntem_common.market.market_price import UnitOutput, market_prices, offers_by_unit
from ntem_common.market.money import ZERO
from ntem_common.market.offer_book import OfferBook
from ntem_common.market.price_setting import DayPrices
from ntem_common.market.register import Register
from ntem_common.market.rule_sets import RuleSet
from ntem_common.market.time import INTERVALS, interval_end, interval_start
from ntem_common.market.unit_offers import SelfCommitment, UnitOffer
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.dispatch import DispatchParameters
from ntem_common.parameters.offers import OfferParameters
from ntem_common.parameters.pricing import PricingParameters
from ntem_dispatch_engine.rules.merit_order.conditions import (
    Battery,
    Conditions,
    OfferedUnit,
    Policy,
    Reading,
)
from ntem_dispatch_engine.rules.merit_order.reserve import reachable_mw
from ntem_dispatch_engine.rules.merit_order.schedule import Dispatch
from ntem_dispatch_engine.rules.merit_order.tie_break import Priority, priority
from ntem_dispatch_engine.rules.restrictions import Restrictions


def generators(register: Register) -> list[str]:
    """In the order in which they first registered, and by name within a day."""
    timeline = register.timeline(ParticipantRegistered)
    registered_on = {each.participant: each.first_day for each in reversed(timeline)}
    names = (name for name, each in register.participants.items() if each.role is Role.GENERATOR)
    return sorted(names, key=lambda name: (registered_on[name], name))


def priority_on(register: Register) -> Priority:
    return priority(generators(register), register.day, register.parameters(OfferParameters))


class ChargeRead(NamedTuple):
    unit: str
    at: datetime
    stored_mwh: Decimal


@dataclass(frozen=True)
class MarketDay:
    register: Register
    rules: RuleSet
    gate: datetime
    forecasts: Mapping[str, ForecastIssued]
    restrictions: Restrictions
    surprises: Collection[datetime]
    """When each trip and line outage began."""
    readings: Sequence[ChargeRead] = ()
    """Of this day and the one before, in the order of their receipt."""

    @property
    def day(self) -> date:
        return self.register.day

    @property
    def forecast(self) -> bool:
        return Zone.DARWIN in self.forecasts

    @property
    def scheduled(self) -> bool:
        return self.forecast and self.security.scheduling

    @cached_property
    def security(self) -> DispatchParameters:
        return self.register.parameters(DispatchParameters)

    @property
    def counts_reach(self) -> bool:
        return Amendment.LARGEST_UNIT in self.register.amendments

    @cached_property
    def policy(self) -> Policy:
        return Policy(
            self.rules,
            priority_on(self.register),
            self.register.parameters(OfferParameters),
            self.register.parameters(PricingParameters).short_run_intervals,
        )

    def conditions(self, book: OfferBook, intervals: Iterable[int] = INTERVALS) -> list[Conditions]:
        return [self._conditions(book, interval) for interval in intervals]

    def prices(self, book: OfferBook, plan: Sequence[Dispatch], ran: Iterable[str]) -> DayPrices:
        """The Market Prices that a whole day's plan would give, after these units ran into it."""
        offers, ran = offers_by_unit(book, self.day), set(ran)
        by_interval = dict(zip(INTERVALS, plan, strict=True))
        units = [
            UnitOutput(
                unit=name,
                participant=unit.participant,
                average_mw=({} if name in ran or not ran else {0: ZERO})
                | {interval: each.mw.get(name, ZERO) for interval, each in by_interval.items()},
                offers=offers[name],
                constrained={i for i, each in by_interval.items() if name in each.constrained},
                forced_off={i for i in INTERVALS if name in self.tripped(i)},
                can_regulate=unit.can_regulate,
            )
            for name, unit in self.register.units.items()
        ]
        return market_prices(units, self.register.parameters(PricingParameters))

    def tripped(self, interval: int) -> set[str]:
        return {each.unit for each in self.restrictions.trips_in(interval)}

    def _conditions(self, book: OfferBook, interval: int) -> Conditions:
        ends = interval_end(self.day, interval)
        known_at = max([self.gate, *(moment for moment in self.surprises if moment < ends)])
        islanded = self.restrictions.islanded(interval)
        return Conditions(
            interval=interval,
            plants={plant.name: plant for plant in self._plants(book, interval)},
            darwin_mw=self._forecast_mw(Zone.DARWIN, interval),
            south_mw=self._forecast_mw(Zone.KATHERINE, interval),
            line_limit_mw=ZERO if islanded else self.security.line_limit_mw,
            reserve_mw=self.security.spinning_reserve_mw,
            min_frame_units=self.security.min_frame_units,
            turbines=self._turbines,
            equations={
                f"{invoked.name}/{each.name}": each
                for invoked in self.restrictions.constraint_sets(interval)
                for each in invoked.equations
            },
            notice=ends - known_at,
            feeds=self._feeds,
            reachable_mw=partial(reachable_mw, self.policy) if self.counts_reach else None,
            batteries={each.unit: self._battery(each, interval) for each in self._batteries},
        )

    @cached_property
    def _batteries(self) -> list[UnitRegistered]:
        if Amendment.STORED_ENERGY not in self.register.amendments:
            return []
        return [e for e in self.register.units.values() if e.technology is Technology.BATTERY]

    def _battery(self, unit: UnitRegistered, interval: int) -> Battery:
        name, start = unit.unit, interval_start(self.day, interval)
        capacity_mwh = unit.base_max_mw if unit.storage_mwh is None else unit.storage_mwh
        order = self.restrictions.overrides(interval).get(name)
        in_mw = max(-order.mw, ZERO) if order else ZERO
        readings = (e for e in reversed(self.readings) if e.unit == name and e.at <= start)
        last = max(readings, key=lambda each: each.at, default=None)
        hours_ago = Decimal((start - last.at).total_seconds()) / 3600 if last else ZERO
        return Battery(
            capacity_mwh,
            capacity_mwh * self.security.battery_resting_charge,
            self.security.battery_efficiency,
            unit.zone is Zone.KATHERINE,
            min(in_mw, self.restrictions.caps_mw(interval).get(name, in_mw)),
            Reading(last.stored_mwh, hours_ago) if last else None,
        )

    def _plants(self, book: OfferBook, interval: int) -> Iterator[OfferedUnit]:
        offers = book.by_unit(interval_start(self.day, interval))
        caps_mw = self.restrictions.caps_mw(interval)
        tests = self.restrictions.under_test(interval)
        overrides = self.restrictions.overrides(interval)
        for name, unit in self.register.units.items():
            if override := overrides.get(name):
                plant = self._overridden(unit, override, caps_mw.get(name))
            elif name in offers:
                plant = self._offered(unit, offers[name].units[name], interval, caps_mw.get(name))
                if plant and name in tests:
                    plant = replace(plant, held_for=Reason.TEST)
            else:
                continue
            if plant:
                yield plant

    def _offered(
        self, unit: UnitRegistered, terms: UnitOffer, interval: int, cap_mw: Decimal | None
    ) -> OfferedUnit | None:
        if isinstance(terms, SelfCommitment) and interval not in terms.intervals:
            return None
        available_mw = terms.band1_mw + terms.band2_mw + terms.band3_mw
        if cap_mw is not None:
            available_mw = min(available_mw, cap_mw)
        if unit.technology is Technology.SOLAR or unit.unit in self.forecasts:
            available_mw = min(available_mw, self._forecast_mw(unit.unit, interval))
        if not available_mw or available_mw < terms.band1_mw:
            return None
        floor_mw = self.policy.parameters.keep_connected_mw if self.rules.shared_ties else ZERO
        return _plant(unit, terms, terms.band1_mw or min(floor_mw, available_mw), available_mw)

    def _overridden(
        self, unit: UnitRegistered, override: InstructionOverridden, cap_mw: Decimal | None
    ) -> OfferedUnit | None:
        mw = override.mw if cap_mw is None else min(override.mw, cap_mw)
        if mw <= 0:
            return None
        plant = _plant(unit, SelfCommitment(band1_mw=mw), mw, mw)
        reason = None if override.reason is Reason.ENERGY else override.reason
        block = None if plant.steam else plant.combined_cycle
        return replace(plant, combined_cycle=block, held_for=reason, must_run=True)

    def _forecast_mw(self, series: str, interval: int) -> Decimal:
        return self.forecasts[series].mw[interval - 1] if series in self.forecasts else ZERO

    @cached_property
    def _feeds(self) -> list[Feed]:
        return list(feeds(self.register))

    @cached_property
    def _turbines(self) -> dict[str, int]:
        return Counter(
            unit.combined_cycle
            for unit in self.register.units.values()
            if unit.combined_cycle and unit.technology is not Technology.STEAM
        )


def _plant(
    unit: UnitRegistered, terms: UnitOffer, min_mw: Decimal, available_mw: Decimal
) -> OfferedUnit:
    open_cycle_mw = unit.open_cycle_min_mw
    return OfferedUnit(
        name=unit.unit,
        owner=unit.participant,
        terms=terms,
        min_mw=min_mw,
        available_mw=available_mw,
        south=unit.zone is Zone.KATHERINE,
        frame=unit.frame,
        holds_reserve=unit.can_regulate and unit.technology is not Technology.SOLAR,
        combined_cycle=unit.combined_cycle,
        steam=unit.technology is Technology.STEAM,
        open_cycle_mw=unit.min_stable_mw if open_cycle_mw is None else open_cycle_mw,
    )
