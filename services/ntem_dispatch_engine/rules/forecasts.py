"""A baseline forecast from history, and forecasts corrected by what the control room observes.

The baseline's demand is the average of the latest like day (business day or not) and the mean of
the latest three. Its solar is the mean of the latest seven days.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property

from ntem_common.events.dispatch import ForecastIssued, SystemObserved
from ntem_common.events.metering import DayMetered
from ntem_common.events.standing import Technology, Zone
from ntem_common.market.money import HOURS_PER_INTERVAL, ZERO, rounded
from ntem_common.market.register import Register
from ntem_common.market.time import INTERVALS, interval_of, trading_day
from ntem_common.parameters.dispatch import DispatchParameters

LIKE_DAYS = 3
SUNNY_DAYS = 7

Profile = Sequence[Decimal]


def demand_mw(
    day: date, past: Mapping[date, Profile], is_business_day: Callable[[date], bool]
) -> tuple[Decimal, ...]:
    """Half the latest like day, and half the mean of the latest few. Any days, if none is like."""
    latest_first = sorted(past, reverse=True)
    like = [each for each in latest_first if is_business_day(each) == is_business_day(day)]
    profiles = [past[each] for each in (like or latest_first)[:LIKE_DAYS]]
    return _mean([profiles[0], _mean(profiles)])


def solar_mw(past: Mapping[date, Profile]) -> tuple[Decimal, ...]:
    """The mean output of the latest week, curtailment and all."""
    return _mean([past[each] for each in sorted(past)[-SUNNY_DAYS:]])


def _mean(profiles: Sequence[Profile]) -> tuple[Decimal, ...]:
    totals = (sum(interval, ZERO) for interval in zip(*profiles, strict=True))
    return tuple(max(rounded(total / len(profiles), 3), ZERO) for total in totals)


def baselines(
    register: Register, metered: Sequence[DayMetered], replaced: set[str]
) -> Iterator[tuple[str, Sequence[Decimal]]]:
    demand = {each.day: _demand_mw(each) for each in metered if not each.missing_units}
    if demand and Zone.DARWIN not in replaced:
        total = demand_mw(register.day, demand, register.calendar.is_business_day)
        share = register.parameters(DispatchParameters).southern_demand_share
        south = [rounded(mw * share, 3) for mw in total]
        yield Zone.DARWIN, [mw - south_mw for mw, south_mw in zip(total, south, strict=True)]
        if Zone.KATHERINE not in replaced:
            yield Zone.KATHERINE, south
    for name, unit in register.units.items():
        if unit.technology is Technology.SOLAR and name not in replaced:
            output = {
                each.day: [mwh / HOURS_PER_INTERVAL for mwh in each.units[name].sent_out_mwh]
                for each in metered
                if name in each.units and name not in each.missing_units
            }
            if output:
                yield name, solar_mw(output)


def _demand_mw(metered: DayMetered) -> list[Decimal]:
    sent_out = [unit.sent_out_mwh for unit in metered.units.values()]
    return [sum((mwh[i - 1] for mwh in sent_out), ZERO) / HOURS_PER_INTERVAL for i in INTERVALS]


@dataclass(frozen=True)
class Errors:
    """How far each series was from its forecast when last observed, before some moment."""

    forecasts: Mapping[date, Mapping[str, ForecastIssued]]
    observed: Sequence[SystemObserved]
    by: datetime
    fades_over: int

    def correction_mw(self, series: str, day: date, interval: int) -> Decimal:
        """The whole error for the interval after its own, and then less and less of it."""
        if series not in self._latest:
            return ZERO
        at, error_mw = self._latest[series]
        faded = min(max(interval - interval_of(day, at) - 1, 0), self.fades_over)
        return rounded(error_mw * (self.fades_over - faded) / self.fades_over, 3)

    @cached_property
    def _latest(self) -> dict[str, tuple[datetime, Decimal]]:
        in_order = sorted((e for e in self.observed if e.at <= self.by), key=lambda e: e.at)
        readings = {series: (e.at, mw) for e in in_order for series, mw in e.mw.items()}
        errors = {}
        for series, (at, mw) in readings.items():
            day = trading_day(at)
            if forecast := self.forecasts[day].get(series):
                errors[series] = at, mw - forecast.mw[interval_of(day, at) - 1]
        return errors
