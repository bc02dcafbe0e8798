"""What falls due for publication."""

from collections.abc import Iterator
from datetime import date

from ntem_common.events import Event, publication
from ntem_common.events.dispatch import (
    DispatchInstructed,
    ForecastIssued,
    PreDispatchPublished,
    UnitTripped,
)
from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.standing import Zone
from ntem_common.market.time import day_end, day_start
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime import History, Now
from ntem_common.runtime.views import dispatch_log_on, register_on
from ntem_publication.rules.constraints import active_equations, price_exclusions, public_trips
from ntem_publication.rules.daily_figures import daily_figures, generation


def publish_day(history: History, day: date, _: Now) -> Iterator[Event]:
    prices, metered = history.latest(PriceDetermined, day), history.latest(DayMetered, day)
    if prices and prices.meter_version == (metered.version if metered else None):
        yield from daily_figures(prices, metered).succeeding(
            history.latest(publication.DayPublished, day)
        )


def publish_generation(history: History, day: date, now: Now) -> Iterator[Event]:
    metered = history.latest(DayMetered, day)
    if metered and now.reached(day_end(day)):
        output = generation(metered, register_on(history, day).units)
        yield from output.succeeding(history.latest(publication.GenerationPublished, day))


def publish_constraints(history: History, day: date, _: Now) -> Iterator[Event]:
    """Only with the day's prices: a unit that knew it was needed could name its own."""
    prices, register = history.latest(PriceDetermined, day), register_on(history, day)
    if not prices or not register.rules:
        return
    amended = Amendment.REDISPATCH_NOW in register.amendments
    barred = (name for name, unit in register.units.items() if not unit.can_regulate)
    constraints = publication.ConstraintsPublished(
        day=day,
        exclusions=price_exclusions(dispatch_log_on(history, day), prices),
        cannot_regulate=() if register.rules.central_commitment else tuple(barred),
        equations=tuple(active_equations(history.by_key(DispatchInstructed, day).values())),
        trips=public_trips(history.by_key(UnitTripped, day).values(), day) if amended else (),
    )
    current = history.latest(publication.ConstraintsPublished, day)
    yield from constraints.succeeding(current, "trips")


def publish_forecast(history: History, day: date, _: Now) -> Iterator[Event]:
    """A forecast that is issued once the day has begun is not a day-ahead one."""
    zones = {
        each.event.series: each.event.mw
        for each in history.recorded(ForecastIssued, day)
        if each.event.series in set(Zone) and each.header.origin.recorded_at < day_start(day)
    }
    if zones:
        demand_mw = tuple(map(sum, zip(*zones.values(), strict=True)))
        forecast = publication.ForecastPublished(day=day, demand_mw=demand_mw)
        yield from forecast.succeeding(history.latest(publication.ForecastPublished, day))


def release_pre_dispatch(history: History, day: date, now: Now) -> Iterator[Event]:
    """Prices wait for gate closure, so that no one offers in sight of a rival's offer."""
    plan = history.latest(PreDispatchPublished, day)
    if not plan or not now.reached(register_on(history, day).calendar.gate_closure(day)):
        return
    scheduled_mw = {name: unit.mw for name, unit in sorted(plan.units.items())}
    released = publication.PreDispatchReleased(
        day=day,
        demand_mw=plan.demand_mw,
        prices=plan.prices,
        reserve_mw=tuple(state.reserve_mw for state in plan.system) if plan.system else None,
        scheduled_mw=scheduled_mw if now.reached(day_end(day)) else None,
    )
    yield from released.succeeding(history.latest(publication.PreDispatchReleased, day))
