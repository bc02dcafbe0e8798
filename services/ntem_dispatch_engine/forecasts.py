"""The baseline forecast, and forecasts as corrected by what the control room observes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from functools import cached_property

from ntem_common.comparison import same
from ntem_common.events import Event, Span
from ntem_common.events.dispatch import ForecastIssued, SystemObserved
from ntem_common.events.metering import DayMetered
from ntem_common.events.standing import Technology, Zone
from ntem_common.market_time import DAY, INTERVALS, day_start, days, interval_of, trading_day
from ntem_common.money import HOURS_PER_INTERVAL, ZERO, rounded
from ntem_common.parameters.dispatch import DispatchParameters
from ntem_common.register import Register
from ntem_common.runtime import History, Now
from ntem_common.submissions import gate_closure
from ntem_dispatch_engine import baseline

HISTORY_DAYS = 21
MAX_MW = Decimal(100_000)


def forecast_baseline(history: History, day: date, now: Now) -> Iterator[Event]:
    """Due once the day can be scheduled, and again with new meter data until it starts."""
    register = Register(history, day)
    if not register.rules or now.time >= day_start(day):
        return
    if not now.reached(min(gate_closure(history, day), day_start(day) - 2 * DAY)):
        return
    current = history.by_key(ForecastIssued, day)
    replaced = {series for series, each in current.items() if not each.baseline}
    for series, mw in _baselines(register, replaced):
        capped = tuple(min(each, MAX_MW) for each in mw)
        forecast = ForecastIssued(day=day, series=series, mw=capped, baseline=True)
        if not same(current.get(series), forecast):
            yield forecast


def _baselines(register: Register, replaced: set[str]) -> Iterator[tuple[str, Sequence[Decimal]]]:
    recent = days(register.day - HISTORY_DAYS * DAY, register.day - DAY)
    metered = [each for day in recent if (each := register.history.latest(DayMetered, day))]
    demand = {each.day: _demand_mw(each) for each in metered if not each.missing_units}
    if demand and Zone.DARWIN not in replaced:
        total = baseline.demand_mw(register.day, demand, register.calendar.is_business_day)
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
                yield name, baseline.solar_mw(output)


def _demand_mw(metered: DayMetered) -> list[Decimal]:
    sent_out = [unit.sent_out_mwh for unit in metered.units.values()]
    return [sum((mwh[i - 1] for mwh in sent_out), ZERO) / HOURS_PER_INTERVAL for i in INTERVALS]


def observations(history: History, day: date) -> list[SystemObserved]:
    """Those that may bear on a run that begins on this day, in the order of their receipt."""
    return history.all(SystemObserved, Span(day - DAY, day))


@dataclass(frozen=True)
class Errors:
    """How far each series was from its forecast when last observed, before some moment."""

    history: History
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
            if forecast := self.history.latest(ForecastIssued, day, series):
                errors[series] = at, mw - forecast.mw[interval_of(day, at) - 1]
        return errors
