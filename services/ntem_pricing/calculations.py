"""Prices fall due when a trading day has ended, and again whenever their inputs change."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal

from ntem_common.events import Event
from ntem_common.events.dispatch import UnitTripped
from ntem_common.events.metering import DayMetered, UnitEnergy
from ntem_common.events.pricing import PriceDetermined, PriceHeld
from ntem_common.events.ramps import RampLogged
from ntem_common.market import market_price
from ntem_common.market.instructions import average_mw
from ntem_common.market.money import HOURS_PER_INTERVAL, ZERO
from ntem_common.market.time import DAY, INTERVALS, INTERVALS_PER_DAY, day_end, interval_start
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.pricing import PricingParameters
from ntem_common.runtime import History, Now
from ntem_common.runtime.views import (
    book_on,
    dispatch_log_on,
    instructions_on,
    offer_book_on,
    register_on,
)
from ntem_pricing.rules import balancing_price

Output = Mapping[str, UnitEnergy]


def determine_prices(history: History, day: date, now: Now) -> Iterator[Event]:
    """Each day is priced under its own rule set."""
    register = register_on(history, day)
    if not register.rules or not now.reached(day_end(day)):
        return
    metered = history.latest(DayMetered, day)
    output = metered.units if metered else instructed_output(history, day)
    if output is None:
        return
    parameters, amendments = register.parameters(PricingParameters), register.amendments
    if register.rules.central_commitment:
        clause = balancing_price.CLAUSE
        found = balancing_price.balancing_prices(
            unit_days(history, day, output), parameters, amendments
        )
    else:
        clause = market_price.CLAUSE
        found = market_price.market_prices(
            unit_outputs(history, day, output), parameters, amendments
        )
    held, was_held = PriceHeld(day=day, without_offer=()), history.latest(PriceHeld, day)
    if Amendment.NO_OFFER_NO_PRICE in amendments:
        held = PriceHeld(day=day, without_offer=found.all_without_offers)
    if held.without_offer or was_held:
        yield from held.succeeding(was_held)
    if held.without_offer:
        return
    prices = PriceDetermined(
        day=day,
        meter_version=metered.version if metered else None,
        clause=clause,
        prices=found.prices,
        passed_over=found.passed_over,
    )
    yield from prices.succeeding(history.latest(PriceDetermined, day))


def instructed_output(history: History, day: date) -> Output | None:
    """What a provisional price rests on, once every interval has its instructions."""
    energy_mwh = _instructed_mwh(history, day)
    if energy_mwh is None:
        return None
    register, day_before = register_on(history, day), _instructed_mwh(history, day - DAY)
    return {
        name: UnitEnergy(
            participant=unit.participant,
            mlf=register.unit_mlf(name),
            sent_out_mwh=tuple(energy_mwh[name]),
            lead_in_mwh=() if day_before is None else tuple(day_before[name]),
        )
        for name, unit in register.units.items()
    }


def _instructed_mwh(history: History, day: date) -> defaultdict[str, list[Decimal]] | None:
    instructed = average_mw(instructions_on(history, day))
    if len(instructed) < INTERVALS_PER_DAY:
        return None
    energy_mwh: defaultdict[str, list[Decimal]] = defaultdict(lambda: [ZERO] * INTERVALS_PER_DAY)
    for (_, interval), by_unit in instructed.items():
        for unit, mw in by_unit.items():
            energy_mwh[unit][interval - 1] = mw * HOURS_PER_INTERVAL
    return energy_mwh


def _most_instructed_mw(
    history: History, day: date, units: Output
) -> dict[str, dict[int, Decimal]]:
    """By unit and interval. An instruction that was replaced stood for part of its interval."""
    most: dict[str, dict[int, Decimal]] = {unit: {} for unit in units}
    for dispatch in instructions_on(history, day):
        told = {each.unit: each.mw for each in dispatch.instructions}
        for unit, mw in most.items():
            mw[dispatch.interval] = max(mw.get(dispatch.interval, ZERO), told.get(unit, ZERO))
    return most


def unit_days(history: History, day: date, output: Output) -> list[balancing_price.UnitDay]:
    book, log = book_on(history, day), dispatch_log_on(history, day)
    counted = {interval: book.counted_at(interval_start(day, interval)) for interval in INTERVALS}
    sent = {interval: book.submitted_at(interval_start(day, interval)) for interval in INTERVALS}
    units = register_on(history, day).units
    instructed_mw = _most_instructed_mw(history, day, output)
    return [
        balancing_price.UnitDay(
            unit=unit,
            mlf=energy.mlf,
            sent_out_mwh=_known_mwh(energy),
            submissions={i: by_unit[unit] for i, by_unit in counted.items() if unit in by_unit},
            starts=log.starts(unit),
            constrained=log.constraints(unit).keys(),
            instructed_mw=instructed_mw[unit],
            start_costs=log.start_costs(unit, book),
            min_load_mw=units[unit].min_stable_mw if unit in units else ZERO,
            submitted={i: by_unit[unit] for i, by_unit in sent.items() if unit in by_unit},
        )
        for unit, energy in output.items()
    ]


def unit_outputs(history: History, day: date, output: Output) -> list[market_price.UnitOutput]:
    register = register_on(history, day)
    offers = market_price.offers_by_unit(offer_book_on(history, day), day)
    log, trips = dispatch_log_on(history, day), history.by_key(UnitTripped, day).values()
    ramps = history.by_key(RampLogged, day).values()
    instructed_mw = _most_instructed_mw(history, day, output)
    return [
        market_price.UnitOutput(
            unit=unit,
            participant=energy.participant,
            average_mw={i: mwh / HOURS_PER_INTERVAL for i, mwh in _known_mwh(energy).items()},
            offers=offers.get(unit, {}),
            constrained=log.constraints(unit).keys(),
            forced_off={
                interval
                for trip in trips
                if trip.unit == unit
                for interval in INTERVALS
                if trip.overlaps(interval_start(day, interval))
            },
            can_regulate=unit not in register.units or register.units[unit].can_regulate,
            instructed_mw=instructed_mw[unit],
            ramps=market_price.logged_ramps(
                (each for each in ramps if each.unit == unit), day, _known_mwh(energy)
            ),
        )
        for unit, energy in output.items()
    ]


def _known_mwh(energy: UnitEnergy) -> dict[int, Decimal]:
    """By interval, with what is known of the days on either side."""
    known = (*energy.lead_in_mwh, *energy.sent_out_mwh, *energy.lead_out_mwh)
    return dict(enumerate(known, 1 - len(energy.lead_in_mwh)))
