"""The Reliability Manager forecasts, and retailers contract for capacity.

Under the long-term rules, maintenance thins the first day's reserve, and a unit trips at its peak.
"""

import math
from collections.abc import Iterator
from datetime import timedelta
from decimal import Decimal
from functools import partial

import ntem_capacity.service as capacity
import ntem_dispatch_engine.service as dispatch
import ntem_standing_data.service as standing
from ntem_capacity.commands import contracts, forecasts
from ntem_cli.demo.fleet import CONTROLLER, FLEET, SOLAR, exact, trading_desk
from ntem_cli.demo.setting import Setting
from ntem_cli.market import Market
from ntem_cli.script import Cue, Send
from ntem_common.actors import Actor, Role
from ntem_common.events import capacity as events
from ntem_common.events.dispatch import UnitTripped
from ntem_common.events.standing import Technology
from ntem_common.market.rule_sets import RULE_SETS
from ntem_common.market.time import DAY, INTERVALS, day_end, day_start, days, interval_start
from ntem_common.runtime import Command
from ntem_common.runtime.service import R
from ntem_dispatch_engine.commands.control_room import log_trip
from ntem_standing_data.commands import outages

MANAGER = Actor(name="reliability manager", role=Role.RELIABILITY_MANAGER)

PEAK_MW = 285
FCAS_MW = Decimal(10)
GROWTH = 1.015
YEARS_AHEAD = 3
RETAIL_SHARES = {"MONSOON": 0.82, "PANDANUS": 0.18}
FRAME_OUTAGE_RATE = Decimal("0.08")
HOTTEST_DAY_OF_YEAR = 345

TRIPPING_UNIT = "C8"
TRIP_LASTS = timedelta(hours=2)
MAINTAINED = ("W3", "C7", "C2", "W2", "W1", "C9", "C6", "K3", "K2", "K1")
LOW_RESERVE_MW = 55
"""A little over one and a half times the largest unit."""
STORAGE_RESERVE_HOURS = 4


def cues(setting: Setting) -> Iterator[Cue]:
    rules = RULE_SETS[setting.rules]
    if not rules.central_commitment:
        return
    yield from _forecasts(setting, rules.long_term)
    yield Cue(setting.starts + timedelta(hours=1), partial(_contract, setting))
    if rules.long_term:
        yield from _low_reserve(setting)


def _forecasts(setting: Setting, long_term: bool) -> Iterator[Cue]:
    for plant in FLEET:
        if plant.frame:
            facility = events.FacilityAssessed(
                unit=plant.unit, forced_outage_rate=FRAME_OUTAGE_RATE
            )
            yield _lodge(forecasts.assess_facility, facility)
    years = {events.year_of(day) for day in setting.days}
    if not long_term:
        last_day = events.year_span(max(years)).last
        years |= {events.year_of(last_day + (1 + 366 * n) * DAY) for n in range(YEARS_AHEAD)}
    for number, year in enumerate(sorted(years)):
        peak_mw = PEAK_MW * GROWTH**number
        if long_term:
            yield _lodge(forecasts.issue_hourly_forecast, _hourly(setting, year, peak_mw))
        for retailer, share in RETAIL_SHARES.items():
            mw = tuple(exact(share * peak_mw * _shape(3.75 + i / 2)) for i in INTERVALS)
            own = events.RetailerForecastLodged(year=year, participant=retailer, peak_day_mw=mw)
            yield _lodge(forecasts.lodge_retailer_forecast, own, trading_desk(retailer))
        peak = events.PeakForecastIssued(year=year, peak_mw=exact(peak_mw), fcas_mw=FCAS_MW)
        yield _lodge(forecasts.issue_peak_forecast, peak)


def _lodge(command: Command[R], request: R, actor: Actor = MANAGER) -> Cue:
    return Cue(None, Send(capacity.SERVICE, command, request, actor))


def _shape(hour: float) -> float:
    """A hot day's demand, as a share of its peak."""
    return 0.55 + 0.45 * math.exp(-(((hour - 17.5) / 5) ** 2))


def _hourly(setting: Setting, year: str, peak_mw: float) -> events.HourlyForecastIssued:
    weather, demand_mw = setting.random("year", year), list[Decimal]()
    for day in days(*events.year_span(year)):
        season = math.cos((day.timetuple().tm_yday - HOTTEST_DAY_OF_YEAR) * math.tau / 365)
        day_peak_mw = peak_mw * (0.85 + 0.15 * season) * weather.uniform(0.85, 1)
        demand_mw += (exact(day_peak_mw * _shape(hour + 0.5), 1) for hour in range(24))
    return events.HourlyForecastIssued(year=year, demand_mw=tuple(demand_mw))


def _contract(setting: Setting, market: Market) -> None:
    """The host retailer buys the largest generator's thermal plant, and sells some on.

    The other retailer buys the rest of the thermal plant. It is still short in the long term, where
    the Reliability Manager buys for it.
    """
    determined = market.history(capacity.SERVICE).latest(
        events.CapacityDetermined, setting.span.first
    )
    assert determined is not None
    sales = [
        (plant.owner, "MONSOON" if plant.owner == "ARAFURA" else "PANDANUS", plant.unit)
        for plant in FLEET
        if plant.technology not in (SOLAR, Technology.BATTERY)
    ]
    resold = ("K4", "K3" if RULE_SETS[setting.rules].long_term else "W3")
    for seller, buyer, unit in (*sales, *(("MONSOON", "PANDANUS", unit) for unit in resold)):
        terms = events.CapacityContractRegistered(
            contract=f"{unit}-{buyer}",
            seller=seller,
            buyer=buyer,
            unit=unit,
            mw=determined.accredited[unit].mw,
            first_day=setting.span.first,
        )
        for desk in map(trading_desk, (seller, buyer)):
            market.execute(capacity.SERVICE, contracts.confirm_contract, terms, desk)


def _low_reserve(setting: Setting) -> Iterator[Cue]:
    """The first outage is asked for at short notice, and the others a month ahead."""
    day, desk = setting.span.first, trading_desk("ARAFURA")
    solar_mw = sum(plant.base_mw for plant in FLEET if plant.technology is SOLAR)
    sunshine = setting.sunshine(day)
    net_load_mw = {i: setting.demand_mw[day][i - 1] - solar_mw * sunshine[i - 1] for i in INTERVALS}
    peak = max(INTERVALS, key=net_load_mw.__getitem__)
    for number, unit in enumerate(_spared(net_load_mw[peak])):
        request = outages.OutageRequest(
            reference=f"{unit} maintenance",
            unit=unit,
            start=day_start(day),
            end=day_end(day),
            received_at=setting.starts - 30 * DAY if number else None,
        )
        step = outages.OutageStep(reference=request.reference)
        asked_at = setting.starts + timedelta(hours=2 + number)
        approve = Send(standing.SERVICE, outages.approve_outage, step, CONTROLLER)
        yield Cue(asked_at, Send(standing.SERVICE, outages.request_outage, request, desk))
        yield Cue(asked_at + timedelta(minutes=30), approve)
    start = interval_start(day, max(min(peak - 1, len(INTERVALS) - 4), 1))
    for end in (None, start + TRIP_LASTS):
        trip = UnitTripped(unit=TRIPPING_UNIT, start=start, end=end)
        yield Cue(end or start, Send(dispatch.SERVICE, log_trip, trip, CONTROLLER))


def _spared(net_peak_mw: float) -> Iterator[str]:
    """As many units as can be taken out while reserve stays at or above its low mark."""
    firm_mw = {
        plant.unit: plant.base_mw
        / (STORAGE_RESERVE_HOURS if plant.technology is Technology.BATTERY else 1)
        for plant in FLEET
        if plant.technology is not SOLAR
    }
    reserve_mw = sum(firm_mw.values()) - net_peak_mw
    for unit in MAINTAINED:
        if reserve_mw - firm_mw[unit] >= LOW_RESERVE_MW:
            reserve_mw -= firm_mw[unit]
            yield unit
