"""What falls due for publication."""

from collections.abc import Iterator
from datetime import date

from ntem_common.dispatch_log import DispatchLog
from ntem_common.events import Event
from ntem_common.events.capacity import CapacityDetermined
from ntem_common.events.dispatch import (
    DispatchInstructed,
    DispatchLogged,
    ForecastIssued,
    PreDispatchPublished,
)
from ntem_common.events.disputes import HeadsSigned
from ntem_common.events.merit_order import TieBreakPublished
from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.publication import (
    Announcement,
    ConstraintsPublished,
    DayPublished,
    ForecastPublished,
    GenerationPublished,
    IncidentReported,
    MarketNoticePosted,
    PreDispatchReleased,
)
from ntem_common.events.standing import Zone
from ntem_common.market_time import day_end, day_start
from ntem_common.register import REGISTER, Register
from ntem_common.runtime import Calculation, Context, History, Now, Service
from ntem_publication.constraints import active_equations, price_exclusions
from ntem_publication.daily_figures import daily_figures, generation


def announce(context: Context, announcement: Announcement) -> Iterator[Event]:
    if context.history.latest(type(announcement), key=announcement.key) != announcement:
        yield announcement


def publish_day(history: History, day: date, _: Now) -> Iterator[Event]:
    prices, metered = history.latest(PriceDetermined, day), history.latest(DayMetered, day)
    if prices and prices.meter_version == (metered.version if metered else None):
        yield from daily_figures(prices, metered).succeeding(history.latest(DayPublished, day))


def publish_generation(history: History, day: date, now: Now) -> Iterator[Event]:
    metered = history.latest(DayMetered, day)
    if metered and now.reached(day_end(day)):
        output = generation(metered, Register(history, day).units)
        yield from output.succeeding(history.latest(GenerationPublished, day))


def publish_constraints(history: History, day: date, _: Now) -> Iterator[Event]:
    """Only with the day's prices: a unit that knew it was needed could name its own."""
    prices, register = history.latest(PriceDetermined, day), Register(history, day)
    if not prices or not register.rules:
        return
    barred = (name for name, unit in register.units.items() if not unit.can_regulate)
    constraints = ConstraintsPublished(
        day=day,
        exclusions=price_exclusions(DispatchLog.of(history, day), prices),
        cannot_regulate=() if register.rules.central_commitment else tuple(barred),
        equations=tuple(active_equations(history.by_key(DispatchInstructed, day).values())),
    )
    yield from constraints.succeeding(history.latest(ConstraintsPublished, day))


def publish_forecast(history: History, day: date, _: Now) -> Iterator[Event]:
    """A forecast that is issued once the day has begun is not a day-ahead one."""
    zones = {
        each.event.series: each.event.mw
        for each in history.recorded(ForecastIssued, day)
        if each.event.series in set(Zone) and each.header.origin.recorded_at < day_start(day)
    }
    if zones:
        demand_mw = tuple(map(sum, zip(*zones.values(), strict=True)))
        forecast = ForecastPublished(day=day, demand_mw=demand_mw)
        yield from forecast.succeeding(history.latest(ForecastPublished, day))


def release_pre_dispatch(history: History, day: date, now: Now) -> Iterator[Event]:
    """Prices wait for gate closure, so that no one offers in sight of a rival's offer."""
    plan = history.latest(PreDispatchPublished, day)
    if not plan or not now.reached(Register(history, day).calendar.gate_closure(day)):
        return
    scheduled_mw = {name: unit.mw for name, unit in sorted(plan.units.items())}
    released = PreDispatchReleased(
        day=day,
        demand_mw=plan.demand_mw,
        prices=plan.prices,
        reserve_mw=tuple(state.reserve_mw for state in plan.system) if plan.system else None,
        scheduled_mw=scheduled_mw if now.reached(day_end(day)) else None,
    )
    yield from released.succeeding(history.latest(PreDispatchReleased, day))


SERVICE = Service(
    "publication",
    reads=(CapacityDetermined, HeadsSigned, TieBreakPublished),
    writes=(IncidentReported, MarketNoticePosted),
    calculations=(
        Calculation(
            "daily-figures",
            publish_day,
            reads=(DayMetered, PriceDetermined),
            writes=(DayPublished,),
        ),
        Calculation(
            "public-generation",
            publish_generation,
            reads=(*REGISTER, DayMetered),
            writes=(GenerationPublished,),
        ),
        Calculation(
            "public-constraints",
            publish_constraints,
            reads=(*REGISTER, DispatchInstructed, DispatchLogged, PriceDetermined),
            writes=(ConstraintsPublished,),
        ),
        Calculation(
            "public-forecast",
            publish_forecast,
            reads=(ForecastIssued,),
            writes=(ForecastPublished,),
        ),
        Calculation(
            "public-pre-dispatch",
            release_pre_dispatch,
            reads=(*REGISTER, PreDispatchPublished),
            writes=(PreDispatchReleased,),
        ),
    ),
)
