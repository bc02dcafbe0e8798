"""A trading day's plant, outages and demand, as history has them, and the reserve they leave."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import cached_property

from ntem_capacity.plant import Limit, Plant, available_mw, largest_units_mw, mw
from ntem_common.events.capacity import (
    FacilityAssessed,
    HourlyForecastIssued,
    PeakForecastIssued,
    year_of,
)
from ntem_common.events.dispatch import ForecastIssued, UnitTripped
from ntem_common.events.outages import OutageRecorded, OutageStatus
from ntem_common.events.standing import Technology, Zone
from ntem_common.market_time import INTERVALS, INTERVALS_PER_DAY, at, day_end, interval_start
from ntem_common.money import ZERO
from ntem_common.parameters.capacity import CapacityParameters
from ntem_common.register import REGISTER, Register
from ntem_common.submissions import SUBMISSIONS, Book

PLANT = (*REGISTER, *SUBMISSIONS, FacilityAssessed, OutageRecorded, UnitTripped)
"""What must be read to know what is available."""
OUTLOOK = (*PLANT, ForecastIssued, HourlyForecastIssued, PeakForecastIssued)
"""What must be read to know the reserve."""


def fleet_on(register: Register) -> dict[str, Plant]:
    assessed = register.history.in_force(FacilityAssessed, register.day)
    return {
        name: Plant(unit, assessed.get(name) or FacilityAssessed(unit=name))
        for name, unit in register.units.items()
    }


def limit_of(outage: OutageRecorded) -> Limit:
    return Limit(outage.start, outage.end, outage.available_mw)


@dataclass(frozen=True)
class Outlook:
    register: Register
    known_at: datetime
    """Submissions and trips after this moment are left out."""
    supposing: Sequence[OutageRecorded] = ()
    """Requests to treat as if they were approved."""
    _submitted: dict[datetime, dict[str, Decimal]] = field(default_factory=dict, repr=False)

    @cached_property
    def parameters(self) -> CapacityParameters:
        return self.register.parameters(CapacityParameters)

    @cached_property
    def fleet(self) -> dict[str, Plant]:
        return fleet_on(self.register)

    @cached_property
    def largest_unit_mw(self) -> Decimal:
        return largest_units_mw(self.fleet.values(), 1)

    @cached_property
    def approved(self) -> list[OutageRecorded]:
        requests = self.register.history.by_key(OutageRecorded, self.register.day).values()
        return [each for each in requests if each.status is OutageStatus.APPROVED]

    def submitted_mw(self, interval: int) -> dict[str, Decimal]:
        """What each unit's cost submission makes available. A unit with none is left out."""
        moment = min(interval_start(self.register.day, interval), self.known_at)
        if moment not in self._submitted:
            active = self._book.active_at(moment).items()
            self._submitted[moment] = {unit: each.costs.capacity_mw for unit, each in active}
        return self._submitted[moment]

    def available_mw(self, interval: int) -> dict[str, Decimal]:
        """Each unit's capacity, less what submissions, approved outages and trips take from it."""
        start, submitted_mw = (
            interval_start(self.register.day, interval),
            self.submitted_mw(interval),
        )
        return {
            name: available_mw(
                min(plant.capacity_mw, submitted_mw.get(name, plant.capacity_mw)),
                self._limits.get(name, ()),
                start,
            )
            for name, plant in self.fleet.items()
        }

    @cached_property
    def demand_mw(self) -> Sequence[Decimal] | None:
        """System Control's forecast; else the year's hourly forecast; else its peak, all day."""
        if Zone.DARWIN in self._forecasts:
            zones = (self._forecasts[zone].mw for zone in Zone if zone in self._forecasts)
            return [sum(each, ZERO) for each in zip(*zones, strict=True)]
        if self._hourly:
            return self._by_interval(self._hourly, self._hourly.demand_mw)
        peak = self.register.history.latest(PeakForecastIssued, key=year_of(self.register.day))
        return [peak.peak_mw] * INTERVALS_PER_DAY if peak else None

    @cached_property
    def reserve_mw(self) -> Sequence[Decimal] | None:
        """What could be supplied in each interval, less demand; none if demand is unknown."""
        if self.demand_mw is None:
            return None
        usable_mw = {name: self._usable_mw(name, plant) for name, plant in self.fleet.items()}
        reserve_mw = []
        for interval, demand_mw in zip(INTERVALS, self.demand_mw, strict=True):
            available = self.available_mw(interval).items()
            supply_mw = (min(each, usable_mw[name][interval - 1]) for name, each in available)
            reserve_mw.append(mw(sum(supply_mw, -demand_mw)))
        return reserve_mw

    def _usable_mw(self, name: str, plant: Plant) -> Sequence[Decimal]:
        """Solar counts at its forecast, and a store at what it can sustain."""
        if plant.technology is not Technology.SOLAR:
            return [plant.sustained_mw(self.parameters.storage_reserve_hours)] * INTERVALS_PER_DAY
        if name in self._forecasts:
            return self._forecasts[name].mw
        if self._hourly and self._hourly.sunshine:
            sunshine = self._by_interval(self._hourly, self._hourly.sunshine)
            return [plant.capacity_mw * share for share in sunshine]
        return [ZERO] * INTERVALS_PER_DAY

    def _by_interval(
        self, forecast: HourlyForecastIssued, hourly: Sequence[Decimal]
    ) -> list[Decimal]:
        """The year's last trading day runs four hours into July, which repeat its first four."""
        starts = (interval_start(self.register.day, interval) for interval in INTERVALS)
        hours = ((each - at(forecast.span.first, time(0))) // timedelta(hours=1) for each in starts)
        return [hourly[hour % len(hourly)] for hour in hours]

    @cached_property
    def _hourly(self) -> HourlyForecastIssued | None:
        return self.register.history.latest(HourlyForecastIssued, key=year_of(self.register.day))

    @cached_property
    def _forecasts(self) -> dict[str, ForecastIssued]:
        return self.register.history.by_key(ForecastIssued, self.register.day)

    @cached_property
    def _book(self) -> Book:
        return Book.of(self.register.history, self.register.day)

    @cached_property
    def _limits(self) -> dict[str, list[Limit]]:
        limits: dict[str, list[Limit]] = defaultdict(list)
        for outage in (*self.approved, *self.supposing):
            limits[outage.unit].append(limit_of(outage))
        for trip in self._trips:
            end = trip.end or day_end(self.register.day)
            limits[trip.unit].append(Limit(trip.start, end, trip.available_mw))
        return limits

    @property
    def _trips(self) -> Iterable[UnitTripped]:
        trips = self.register.history.by_key(UnitTripped, self.register.day).values()
        return (each for each in trips if not each.withdrawn and each.start <= self.known_at)
