"""What no offer may go beyond: the limits on prices and capacity, and on how much is sent.

A price that is five times the last, or a fifth of it, is taken with a warning.
"""

from collections.abc import Iterator, Mapping, Sized
from datetime import date, datetime
from decimal import Decimal

from ntem_common.errors import Fault
from ntem_common.events.standing import UnitRegistered
from ntem_common.market.costs import Costs
from ntem_common.market.limits import NO_START_COST, PriceLimits, capacity_limit_mw
from ntem_common.market.money import ZERO
from ntem_common.market.offer_book import Offer
from ntem_common.market.register import Register
from ntem_common.market.time import trading_day
from ntem_common.market.unit_offers import UnitOffer
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.offers import OfferParameters

COST_LIMITS = "amendment cost-limits"
REGISTERED_CAPACITY = "amendment registered-capacity"
SLIP_FACTOR = 5
"""A figure this many times its last, or this small a part of it, may be a misplaced point."""


def price_fault(place: str, price: Decimal, limits: PriceLimits) -> Iterator[Fault]:
    if limits.held(price) != price:
        cause = f"{_plain(price)} is outside {_plain(limits.floor)} to {_plain(limits.cap)} $/MWh"
        yield Fault(place, cause, COST_LIMITS)


def capacity_fault(place: str, mw: Decimal, limit_mw: Decimal | None) -> Iterator[Fault]:
    if limit_mw is not None and mw > limit_mw:
        cause = f"{_plain(mw)} MW in all is above the unit's limit of {_plain(limit_mw)} MW"
        yield Fault(place, cause, REGISTERED_CAPACITY)


def cost_faults(costs: Costs, unit: UnitRegistered, register: Register) -> Iterator[Fault]:
    limits, limit_mw = PriceLimits.on(register), capacity_limit_mw(register, unit.unit)
    for number, band in enumerate(costs.bands, 1):
        yield from price_fault(f"band {number}", band.cost, limits)
    starts_free = Amendment.COST_LIMITS in register.amendments and unit.technology in NO_START_COST
    if starts_free and costs.start_cost:
        yield Fault("start_cost", f"a {unit.technology} unit has no start cost", COST_LIMITS)
    yield from capacity_fault("bands", _offered_mw(costs), limit_mw)
    yield from capacity_fault("available_mw", costs.available_mw or ZERO, limit_mw)


def likely_slips(costs: Costs, unit: UnitRegistered, usual: Costs | None) -> Iterator[Fault]:
    """Beside the register, and beside the costs that stood until now."""
    offered_mw, base_mw = _offered_mw(costs), unit.base_max_mw
    if costs.available_mw is None and 0 < offered_mw * SLIP_FACTOR <= base_mw:
        cause = f"come to {_plain(offered_mw)} MW, and {unit.unit} has {_plain(base_mw)} MW"
        yield Fault("bands", cause)
    if costs.bands[0].mw < unit.min_stable_mw:
        cause = f"is under the minimum load of {unit.unit}, {_plain(unit.min_stable_mw)} MW"
        yield Fault("band 1", cause)
    if usual is None:
        return
    pairs = enumerate(zip(costs.bands, usual.bands, strict=False), 1)
    figures = {f"band {number}": (new.cost, old.cost) for number, (new, old) in pairs if new.mw}
    yield from _leaps(figures | {"start_cost": (costs.start_cost, usual.start_cost)})


def likely_offer_slips(
    units: Mapping[str, UnitOffer], usual: Mapping[str, Offer]
) -> Iterator[Fault]:
    """Beside the offer that stood for each unit until now."""
    for unit in sorted(units.keys() & usual.keys()):
        new, old = dict(units[unit]), dict(usual[unit].units[unit])
        prices = (name for name in new if name.endswith("_price") and name in old)
        yield from _leaps({f"{unit}, {name}": (new[name], old[name]) for name in prices})


def _leaps(figures: Mapping[str, tuple[Decimal, Decimal]]) -> Iterator[Fault]:
    for place, (new, old) in figures.items():
        if new and old and not 1 / Decimal(SLIP_FACTOR) < new / old < SLIP_FACTOR:
            yield Fault(place, f"is ${_plain(new)}, where it was ${_plain(old)}")


def volume_faults(
    earlier: Sized, day: date | None, received_at: datetime, register: Register
) -> Iterator[Fault]:
    """`earlier` are those for the same trading day or, for a default, those sent today."""
    parameters = register.parameters(OfferParameters)
    if len(earlier) >= parameters.max_offer_versions:
        sent = f"versions for {day}" if day else "defaults today"
        yield Fault("", f"{len(earlier)} {sent} have been received, and that is the limit")
    if day and (day - trading_day(received_at)).days > parameters.max_offer_days_ahead:
        yield Fault("trading_day", f"is more than {parameters.max_offer_days_ahead} days ahead")


def _offered_mw(costs: Costs) -> Decimal:
    return sum((band.mw for band in costs.bands), ZERO)


def _plain(number: Decimal) -> str:
    return f"{number.normalize():,f}"
