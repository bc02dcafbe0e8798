"""When a day ends its capacity charges fall due, and when a year ends its true-up."""

from collections.abc import Iterator
from datetime import date

from ntem_capacity.rules import out_of_balance
from ntem_capacity.rules.reconciliation import demand_mw, sent_out_mwh, true_up_of
from ntem_capacity.views import capacity_day, capacity_year, plant_on
from ntem_common.events import Event, Span
from ntem_common.events import capacity as events
from ntem_common.events.metering import DayMetered
from ntem_common.events.settlement import Charge
from ntem_common.market.time import day_end
from ntem_common.parameters.settlement import SettlementParameters
from ntem_common.runtime import History, Now
from ntem_common.runtime.views import register_on


def balance_day(history: History, day: date, now: Now) -> Iterator[Event]:
    capacity, charged = capacity_day(history, day), history.latest(events.CapacityCharged, day)
    if not (capacity or charged) or not now.reached(day_end(day)):
        return
    charges: list[Charge] = []
    if capacity:
        imbalances: tuple[events.Imbalance, ...] = ()
        if capacity.determined.design is events.Design.LONG_TERM:
            if (fixed := history.latest(events.ScalingFactorsFixed, day)) is None:
                return
            spent = history.latest(events.OutageAllowancesSpent, key=events.year_of(day))
            plant, price = plant_on(history, day, day_end(day)), capacity.price_per_mw_hour
            imbalances = tuple(capacity.imbalances(fixed, plant, spent))
            charges += capacity.purchase_charges()
            charges += out_of_balance.day_charges(imbalances, capacity.obligations_mw, price)
        elif (trued_up := history.latest(events.CapacityTruedUp, day)) and trued_up.day == day:
            charges += trued_up.charges
        balanced = events.CapacityBalanced(
            day=day,
            price_per_mw_hour=capacity.price_per_mw_hour,
            positions=capacity.cover[0],
            undertaken_mw=capacity.undertaken_mw,
            imbalances=imbalances,
        )
        yield from balanced.succeeding(history.latest(events.CapacityBalanced, day))
    if charges or charged:
        yield from events.CapacityCharged(day=day, charges=tuple(charges)).succeeding(charged)


def true_up_year(history: History, first: date, now: Now) -> Iterator[Event]:
    year = capacity_year(history, events.year_of(first), events.Design.TRANSITIONAL)
    if year is None or not now.reached(day_end(last := year.days[-1])):
        return
    capacity = capacity_day(history, last)
    if capacity is None or history.latest(DayMetered, last) is None:
        return
    metered = {each.day: each for each in history.all(DayMetered, Span(year.days[0], last))}
    peak_day = max(sorted(metered), key=lambda day: max(sent_out_mwh(metered[day])))
    host = register_on(history, peak_day).parameters(SettlementParameters).host_retailer
    trued_up = true_up_of(year, capacity, peak_day, demand_mw(metered[peak_day], host))
    yield from trued_up.succeeding(history.latest(events.CapacityTruedUp, key=year.name))
