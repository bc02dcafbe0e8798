"""The published pre-dispatch of an I-NTEM day (Generator Offer Procedure, Attachment B and 5.6)."""

from collections.abc import Sequence
from decimal import Decimal

from ntem_common.events.dispatch import (
    LineState,
    PreDispatchPublished,
    Reason,
    SystemState,
    UnitPlan,
)
from ntem_common.market.combined_cycles import steam_without_turbines
from ntem_common.market.money import HOURS_PER_INTERVAL, ZERO, cents
from ntem_common.market.offer_book import OfferBook
from ntem_dispatch_engine.rules.merit_order.conditions import Past
from ntem_dispatch_engine.rules.merit_order.market_day import MarketDay
from ntem_dispatch_engine.rules.merit_order.reserve import northward_mw, security
from ntem_dispatch_engine.rules.merit_order.schedule import Dispatch, schedule


def day_plan(market: MarketDay, book: OfferBook, past: Past) -> PreDispatchPublished:
    plan = list(schedule(market.conditions(book), market.policy, past))
    return PreDispatchPublished(
        day=market.day,
        units={name: _unit_plan(name, plan) for name in market.register.units},
        demand_mw=tuple(each.lineup.conditions.demand_mw for each in plan),
        prices=tuple(each.price for each in market.prices(book, plan, past.running).prices),
        cost=cents(sum(map(_offered_cost, plan), ZERO)),
        system=tuple(system_state(market, each).without_slack() for each in plan),
    )


def system_state(market: MarketDay, done: Dispatch) -> SystemState:
    system, shortfall_cost = done.lineup.conditions, market.security.reserve_shortfall_cost
    limit_mw = system.line_limit_mw
    return SystemState(
        demand_mw=system.demand_mw,
        unserved_mw=done.lineup.energy_short_mw,
        surplus_mw=done.lineup.surplus_mw,
        reserve_mw=done.lineup.reserve_mw,
        reserve_required_mw=system.reserve_mw,
        line=LineState(
            in_service=not market.restrictions.islanded(system.interval),
            northward_mw=northward_mw(done.lineup, done.mw),
            limit_mw=limit_mw,
            limit_without_batteries_mw=limit_mw,
        ),
        equations=done.equations,
        frames_short=done.lineup.frames_short,
        security=security(done.lineup, done.mw, shortfall_cost) if market.counts_reach else None,
        steam_without_turbines=steam_without_turbines(market.register),
        stored_mwh={name: each.stored_mwh for name, each in done.charges.items()},
    )


def _unit_plan(unit: str, plan: Sequence[Dispatch]) -> UnitPlan:
    charges = [each.charges[unit] for each in plan if unit in each.charges]
    return UnitPlan(
        on=tuple(unit in each.mw for each in plan),
        mw=tuple(e.mw for e in charges) or tuple(each.mw.get(unit, ZERO) for each in plan),
        stored_mwh=tuple(each.stored_mwh for each in charges) or None,
        reasons=tuple(each.constrained.get(unit, Reason.ENERGY) for each in plan),
    )


def _offered_cost(done: Dispatch) -> Decimal:
    """An interval's energy at its offer prices, band by band, as for long runs."""
    cost = ZERO
    for name, left_mw in done.mw.items():
        terms = done.lineup.conditions.plants[name].terms
        for band, width_mw in enumerate((terms.band1_mw, terms.band2_mw, terms.band3_mw), 1):
            cost += min(left_mw, width_mw) * terms.price(band) * HOURS_PER_INTERVAL
            left_mw = max(left_mw - width_mw, ZERO)
    return cost
