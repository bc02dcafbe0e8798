"""A trading day's plant, outages and demand, and the reserve they leave."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time, timedelta
from decimal import Decimal
from functools import cached_property

from ntem_capacity.rules.plant import Limit, Plant, available_mw, largest_units_mw, mw
from ntem_capacity.rules.readiness import is_running, reachable_mw, usable_mw
from ntem_common.events.base import in_force
from ntem_common.events.capacity import FacilityAssessed, HourlyForecastIssued, PeakForecastIssued
from ntem_common.events.dispatch import ForecastIssued, UnitTripped
from ntem_common.events.metering import DayMetered
from ntem_common.events.outages import OutageRecorded, OutageStatus
from ntem_common.events.standing import Technology, Zone
from ntem_common.market.costs import Costs
from ntem_common.market.money import ZERO
from ntem_common.market.register import Register
from ntem_common.market.submissions import Book
from ntem_common.market.time import DAY, INTERVALS, INTERVALS_PER_DAY, at, day_end, interval_start
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.capacity import CapacityParameters


def fleet_of(register: Register, assessments: Iterable[FacilityAssessed]) -> dict[str, Plant]:
    assessed = in_force(assessments, register.day)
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
    fleet: Mapping[str, Plant]
    book: Book
    requests: Collection[OutageRecorded]
    trips: Collection[UnitTripped]
    forecasts: Mapping[str, ForecastIssued] = field(default_factory=dict)
    hourly: HourlyForecastIssued | None = None
    peak: PeakForecastIssued | None = None
    supposing: Sequence[OutageRecorded] = ()
    """Requests to treat as if they were approved."""
    sent_out_mwh: Mapping[str, Mapping[int, Decimal]] | None = None
    """By unit and interval, once the day is metered. The day before's intervals end at 0."""
    last_metered: DayMetered | None = None
    """A recent day, whose end says which units are off as far as is known."""
    _submitted: dict[datetime, dict[str, Costs]] = field(default_factory=dict, repr=False)

    @cached_property
    def parameters(self) -> CapacityParameters:
        return self.register.parameters(CapacityParameters)

    @cached_property
    def largest_unit_mw(self) -> Decimal:
        return largest_units_mw(self.fleet.values(), 1)

    @cached_property
    def approved(self) -> list[OutageRecorded]:
        return [each for each in self.requests if each.status is OutageStatus.APPROVED]

    def submitted_mw(self, interval: int) -> dict[str, Decimal]:
        """What each unit's cost submission makes available. A unit with none is left out."""
        return {unit: costs.capacity_mw for unit, costs in self._costs(interval).items()}

    def presented_mw(self, interval: int) -> dict[str, Decimal]:
        """What System Control could dispatch. A unit with no cost submission presents nothing."""
        costs, metered = self._costs(interval), self.sent_out_mwh
        presented = {
            name: each if name in costs else ZERO
            for name, each in self.available_mw(interval).items()
        }
        if metered is not None and Amendment.USABLE_CAPACITY in self.register.amendments:
            for name in presented.keys() & costs:
                plant, own = self.fleet[name], metered.get(name, {})
                in_time_mw = usable_mw(plant, costs[name], own, interval, self.parameters)
                presented[name] = min(presented[name], in_time_mw)
        return presented

    def declared_mw(self, interval: int) -> dict[str, Decimal]:
        """What submissions add to reserve. A unit that was last off has a day's further notice."""
        minutes = DAY // timedelta(minutes=1) + self.parameters.usable_within_minutes
        return {
            unit: reachable_mw(costs, minutes) if unit in self._stopped else costs.capacity_mw
            for unit, costs in self._costs(interval).items()
        }

    @cached_property
    def _stopped(self) -> set[str]:
        if Amendment.USABLE_CAPACITY not in self.register.amendments or not self.last_metered:
            return set()
        return {
            name
            for name, unit in self.last_metered.units.items()
            if name in self.fleet
            and not is_running(self.fleet[name], unit.sent_out_mwh[-1], self.parameters)
        }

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
        if Zone.DARWIN in self.forecasts:
            zones = (self.forecasts[zone].mw for zone in Zone if zone in self.forecasts)
            return [sum(each, ZERO) for each in zip(*zones, strict=True)]
        if self.hourly:
            return self._by_interval(self.hourly, self.hourly.demand_mw)
        return [self.peak.peak_mw] * INTERVALS_PER_DAY if self.peak else None

    @cached_property
    def reserve_mw(self) -> Sequence[Decimal] | None:
        """What could be supplied in each interval, less demand; none if demand is unknown."""
        if self.demand_mw is None:
            return None
        firm_mw = {name: self._firm_mw(name, plant) for name, plant in self.fleet.items()}
        reserve_mw = []
        for interval, demand_mw in zip(INTERVALS, self.demand_mw, strict=True):
            declared_mw = self.declared_mw(interval)
            supply_mw = (
                min(each, firm_mw[name][interval - 1], declared_mw.get(name, each))
                for name, each in self.available_mw(interval).items()
            )
            reserve_mw.append(mw(sum(supply_mw, -demand_mw)))
        return reserve_mw

    def _costs(self, interval: int) -> dict[str, Costs]:
        moment = min(interval_start(self.register.day, interval), self.known_at)
        if moment not in self._submitted:
            active = self.book.active_at(moment).items()
            self._submitted[moment] = {unit: each.costs for unit, each in active}
        return self._submitted[moment]

    def _firm_mw(self, name: str, plant: Plant) -> Sequence[Decimal]:
        """Solar counts at its forecast, and a store at what it can sustain."""
        if plant.technology is not Technology.SOLAR:
            return [plant.sustained_mw(self.parameters.storage_reserve_hours)] * INTERVALS_PER_DAY
        if name in self.forecasts:
            return self.forecasts[name].mw
        if self.hourly and self.hourly.sunshine:
            sunshine = self._by_interval(self.hourly, self.hourly.sunshine)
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
    def _limits(self) -> dict[str, list[Limit]]:
        limits: dict[str, list[Limit]] = defaultdict(list)
        for outage in (*self.approved, *self.supposing):
            limits[outage.unit].append(limit_of(outage))
        for trip in (e for e in self.trips if not e.withdrawn and e.start <= self.known_at):
            end = trip.end or day_end(self.register.day)
            limits[trip.unit].append(Limit(trip.start, end, trip.available_mw))
        return limits
