"""When a transitional year ends, holdings are trued up to actual demand (4.1.5)."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from fractions import Fraction

from ntem_capacity.rules import purchases, requirement
from ntem_capacity.rules.balance import CapacityDay
from ntem_capacity.rules.plant import mw
from ntem_capacity.rules.years import CapacityYear, retailers_on
from ntem_common.events.capacity import CapacityTruedUp
from ntem_common.events.metering import DayMetered
from ntem_common.market.money import HOURS_PER_INTERVAL, ZERO, cents
from ntem_common.market.time import INTERVALS_PER_DAY

IDLE = (ZERO,) * INTERVALS_PER_DAY


def true_up_of(
    year: CapacityYear, capacity: CapacityDay, peak_day: date, demands_mw: dict[str, list[Decimal]]
) -> CapacityTruedUp:
    """Holdings are those of the last day, so trades up to then count."""
    holdings, determined = capacity.holdings, capacity.determined
    actual_mw = {name: demands_mw.get(name, IDLE) for name in retailers_on(capacity.register)}
    forecasts = capacity.forecasts
    obligations_mw = purchases.actual_obligations_mw(
        determined.requirement_mw,
        {name: requirement.peak_demand_mw(each.peak_day_mw) for name, each in forecasts.items()},
        {name: requirement.peak_demand_mw(each) for name, each in actual_mw.items()},
    )
    held_mw = {
        name: holdings.held_mw(name, requirement.daylight_share(each, capacity.parameters))
        for name, each in actual_mw.items()
    }
    firm_mw = {
        unit: each
        for unit, each in holdings.uncontracted_mw().items()
        if not holdings.accredited[unit].daylight_only
    }
    trade = purchases.true_up(obligations_mw, held_mw, holdings.by_owner(firm_mw))
    share_of_year = Fraction(len(year.days), (year.span.last - year.span.first).days + 1)
    price_per_mw = cents(Fraction(determined.price_per_mw_year) * share_of_year)
    return CapacityTruedUp(
        year=year.name,
        day=year.days[-1],
        peak_day=peak_day,
        price_per_mw=price_per_mw,
        positions=purchases.positions(obligations_mw, held_mw, trade),
        sold_mw={name: mw(each) for name, each in sorted(trade.sold_mw.items()) if each},
        charges=tuple(
            trade.charges("capacity_true_up", price_per_mw, requirement.TRANSITIONAL_CLAUSE)
        ),
    )


def sent_out_mwh(metered: DayMetered) -> list[Decimal]:
    units = (unit.sent_out_mwh for unit in metered.units.values())
    return [sum(interval, ZERO) for interval in zip(IDLE, *units, strict=True)]


def demand_mw(metered: DayMetered, host_retailer: str | None) -> dict[str, list[Decimal]]:
    """Each participant's Served Load. The host retailer has whatever no meter accounts for."""
    own_mwh = [(name, load.served_mwh) for name, load in metered.loads.items()]
    own_mwh += metered.accumulation_mwh.items()
    if host_retailer:
        columns = zip(sent_out_mwh(metered), *(each for _, each in own_mwh), strict=True)
        own_mwh.append((host_retailer, tuple(supply - sum(loads) for supply, *loads in columns)))
    totals_mw: dict[str, list[Decimal]] = defaultdict(lambda: list(IDLE))
    for name, energy_mwh in own_mwh:
        for index, each in enumerate(energy_mwh):
            totals_mw[name][index] += each / HOURS_PER_INTERVAL
    return totals_mw
