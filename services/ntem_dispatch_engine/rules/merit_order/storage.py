"""A battery gives no more than it holds: the amendment `stored-energy`.

An offer has no way to buy, so only an override charges one, and a reading says what it holds.

It starts at `battery_resting_charge`, as it does after a whole day without instructions.
"""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from ntem_common.market.money import HOURS_PER_INTERVAL, ZERO, rounded
from ntem_dispatch_engine.rules.merit_order.conditions import Battery, Charge, Conditions

PLACES = 6


def opening_mwh(battery: Battery, before: Charge | None) -> Decimal:
    """What it holds as an interval starts. A reading since the last one began prevails."""
    reading = battery.reading
    if before is None:
        stored_mwh = reading.stored_mwh if reading else battery.resting_mwh
    elif reading and reading.hours_ago <= HOURS_PER_INTERVAL:
        stored_mwh = reading.stored_mwh + _gain_mwh(battery, before.mw, reading.hours_ago)
    else:
        stored_mwh = before.stored_mwh
    return _held(battery, stored_mwh)


def within_charge(conditions: Conditions, stored_mwh: Mapping[str, Decimal]) -> Conditions:
    """One that cannot sustain its band 1 is off. One that charges is part of its zone's demand."""
    plants, demand_mw = dict(conditions.plants), [conditions.darwin_mw, conditions.south_mw]
    for name, battery in conditions.batteries.items():
        demand_mw[battery.south] += _charging_mw(battery, stored_mwh[name])
        most_mw = stored_mwh[name] / HOURS_PER_INTERVAL
        plant = plants.pop(name, None)
        if plant and most_mw and (plant.must_run or most_mw >= plant.terms.band1_mw):
            low_mw, high_mw = min(plant.min_mw, most_mw), min(plant.available_mw, most_mw)
            plants[name] = replace(plant, min_mw=low_mw, available_mw=high_mw)
    return replace(conditions, plants=plants, darwin_mw=demand_mw[0], south_mw=demand_mw[1])


def closing(battery: Battery, stored_mwh: Decimal, output_mw: Decimal) -> Charge:
    mw = output_mw - _charging_mw(battery, stored_mwh)
    return Charge(_held(battery, stored_mwh + _gain_mwh(battery, mw, HOURS_PER_INTERVAL)), mw)


def _charging_mw(battery: Battery, stored_mwh: Decimal) -> Decimal:
    room_mw = (battery.capacity_mwh - stored_mwh) / battery.efficiency / HOURS_PER_INTERVAL
    return min(battery.ordered_in_mw, rounded(room_mw, PLACES))


def _gain_mwh(battery: Battery, mw: Decimal, hours: Decimal) -> Decimal:
    return -mw * hours * (battery.efficiency if mw < 0 else 1)


def _held(battery: Battery, stored_mwh: Decimal) -> Decimal:
    return rounded(min(max(stored_mwh, ZERO), battery.capacity_mwh), PLACES)
