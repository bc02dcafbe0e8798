"""When a year ends, it is trued up to actual demand (Functional Specification 4.1.4, 4.1.5)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from fractions import Fraction

from ntem_capacity.rules import purchases, requirement
from ntem_capacity.rules.balance import CapacityDay
from ntem_capacity.rules.holdings import total
from ntem_capacity.rules.plant import mw
from ntem_capacity.rules.requirement import IDLE
from ntem_capacity.rules.years import CapacityYear, retailers_on
from ntem_common.events.capacity import CapacityTruedUp, Design
from ntem_common.events.metering import DayMetered
from ntem_common.events.settlement import Charge
from ntem_common.market.money import HOURS_PER_INTERVAL, ZERO, cents

LINE = "capacity_true_up"


def true_up_of(
    year: CapacityYear, capacity: CapacityDay, peak_day: date, demands_mw: dict[str, list[Decimal]]
) -> CapacityTruedUp:
    """In the transition. Holdings are those of the last day, so trades up to then count."""
    holdings, determined = capacity.holdings, capacity.determined
    actual_mw = {name: demands_mw.get(name, IDLE) for name in retailers_on(capacity.register)}
    forecast_mw = (
        {"system": year.forecast.peak_mw}
        if capacity.follows_meters
        else {n: requirement.peak_demand_mw(e.peak_day_mw) for n, e in capacity.forecasts.items()}
    )
    obligations_mw = purchases.actual_obligations_mw(
        determined.requirement_mw,
        forecast_mw,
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
    price_per_mw = _price_per_mw(year, capacity)
    return CapacityTruedUp(
        year=year.name,
        day=year.days[-1],
        peak_day=peak_day,
        price_per_mw=price_per_mw,
        positions=purchases.positions(obligations_mw, held_mw, trade),
        sold_mw={name: mw(each) for name, each in sorted(trade.sold_mw.items()) if each},
        charges=tuple(trade.charges(LINE, price_per_mw, requirement.TRANSITIONAL_CLAUSE)),
    )


def on_metered_peak(
    capacity: CapacityDay, peak_day_mw: Mapping[str, Sequence[Decimal]]
) -> CapacityDay:
    """The day as it would have been had each retailer forecast what its meters then showed.

    A retailer with no load on the peak day has no obligation. If none of them had any, they share
    by the day's own.
    """
    actual = replace(capacity, forecasts={}, metered_mw=peak_day_mw)
    return actual if total(actual.obligations_mw) else replace(capacity, forecasts={})


def long_term_true_up(
    year: CapacityYear,
    last: CapacityDay,
    peak_day: date,
    charged: Iterable[Charge],
    due: Iterable[Charge],
) -> CapacityTruedUp:
    """What the year's days come to on metered peak demand, less what they were charged."""
    totals: dict[tuple[str, str], list[Decimal]] = defaultdict(lambda: [ZERO, ZERO])
    for side, charges in enumerate((charged, due)):
        for each in charges:
            totals[each.participant, each.line][side] += each.amount
    sold_mw = last.holdings.by_owner(last.cover[1].sold_mw)
    return CapacityTruedUp(
        year=year.name,
        design=Design.LONG_TERM,
        day=year.days[-1],
        peak_day=peak_day,
        price_per_mw=_price_per_mw(year, last),
        positions=last.positions,
        sold_mw={name: mw(each) for name, each in sorted(sold_mw.items()) if each},
        charges=tuple(
            Charge(
                participant=name,
                line=LINE,
                account=line.removeprefix("capacity_"),
                amount=after - before,
                clause=purchases.CLAUSE,
                working=f"{after} on the metered peak of {peak_day}, less {before} as settled",
            )
            for (name, line), (before, after) in sorted(totals.items())
            if after != before
        ),
    )


def _price_per_mw(year: CapacityYear, capacity: CapacityDay) -> Decimal:
    share_of_year = Fraction(len(year.days), (year.span.last - year.span.first).days + 1)
    return cents(Fraction(capacity.determined.price_per_mw_year) * share_of_year)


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
