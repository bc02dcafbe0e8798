"""The merit order always gives a schedule, whatever lawful limits it is given."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from functools import partial
from random import Random

import pytest

from ntem_common.events.dispatch import ConstraintEquation, Quantity, Sense
from ntem_common.market.combined_cycles import Feed
from ntem_common.market.rule_sets import RULE_SETS
from ntem_dispatch_engine.rules.merit_order import reserve
from ntem_dispatch_engine.rules.merit_order.conditions import Conditions, Past, Policy
from ntem_dispatch_engine.rules.merit_order.schedule import schedule
from ntem_dispatch_engine.rules.merit_order.tie_break import Priority
from tests.merit_order.small_systems import SIX_PM, fast, own

NAMES = ("A1", "A2", "B1", "B2", "C1")


def odd_plant(name, pick):
    flags = {each: pick([False, False, True]) for each in ("south", "frame", "steam", "must_run")}
    shape = {
        "price": pick([-1000, 0, 50, 50, 10_000]),
        "low": pick([0, 1, 12]),
        "band2": pick([1, 20]),
        "band3_mw": pick([0, 6]),
        "band3_price": pick([0, 160]),
        "standing": flags
        | {"combined_cycle": pick([None, "CC"]), "holds_reserve": pick([0, 1, 1])},
    }
    if pick([False, True, True]):
        times = {f"t{n}_minutes": pick([0, 0, 25, 44640]) for n in (1, 2, 4)}
        order, short = pick([None, 1, 2]), pick([None, -1000])
        return fast(name, decommitment_order=order, short=short, **times, **shape)
    ends = {end: pick([None, SIX_PM, SIX_PM + 1]) for end in ("sync_interval", "desync_interval")}
    plant = own(name, pick([None, "A", "1", "1a"]), **ends, **shape)
    return replace(plant, open_cycle_mw=Decimal(pick([0, 5, 40])))


def odd_equation(pick):
    quantities = (pick(list(Quantity)) for _ in range(pick([1, 2, 4])))
    terms = [
        {"quantity": each, "coefficient": pick([1, 1, -1, "0.999999", "0.000001", 1000])}
        | {"unit": None if each is Quantity.LINE_FLOW else pick(NAMES)}
        for each in quantities
    ]
    limit = pick([-(10**6), 0, 1, 15, 15, 10**6])
    return ConstraintEquation(name="E", terms=terms, sense=pick(list(Sense)), limit=limit)


def odd_day(pick):
    """Units drop out, return and change their offers from one interval to the next."""
    plants = {name: odd_plant(name, pick) for name in NAMES}
    equations = {str(n): odd_equation(pick) for n in range(pick([0, 0, 1, 3]))}
    for interval in range(SIX_PM - 1, SIX_PM + 3):
        changed = pick(NAMES)
        plants |= {changed: odd_plant(changed, pick)}
        turbines = sum(bool(each.combined_cycle) and not each.steam for each in plants.values())
        yield Conditions(
            interval,
            {name: each for name, each in plants.items() if pick(range(8))},
            darwin_mw=Decimal(pick([0, 10, 35, 35, 100_000])),
            south_mw=Decimal(pick([0, 10])),
            line_limit_mw=Decimal(pick([0, 5, 40])),
            reserve_mw=Decimal(pick([0, 15, 1000])),
            min_frame_units=pick([0, 1, 100]),
            turbines={"CC": turbines + pick([0, 1])},
            equations=equations,
            notice=timedelta(minutes=pick([1, 600])),
        )


def amended(conditions, policy):
    feeds = [Feed("A1", ("A2", "B1"), Decimal("0.3"))]
    return replace(conditions, feeds=feeds, reachable_mw=partial(reserve.reachable_mw, policy))


@pytest.mark.parametrize("seed", range(3))
def test_steam_is_fed_or_reported_and_reserve_is_never_more_than_headroom(seed):
    pick = Random(seed).choice
    policy = Policy(RULE_SETS["intem-2020"], Priority(tuple("ABC"), tuple("CBA")))
    for _ in range(30):
        for done in schedule([amended(each, policy) for each in odd_day(pick)], policy, Past()):
            steam_mw, *turbines_mw = (done.mw.get(name, 0) for name in ("A1", "A2", "B1"))
            reported = any(each.name == "steam:A1" for each in done.equations)
            assert (steam_mw > Decimal("0.3") * sum(turbines_mw) + Decimal("0.001")) == reported
            assert done.lineup.on & {"A2", "B1"} or not steam_mw
            zones = {each.south for each in done.lineup.plants if each.name in ("A1", "A2", "B1")}
            assert not reported or done.lineup.conditions.equations or len(zones) > 1
            capacity_mw = sum(each.high_mw for each in done.lineup.ranges.values())
            assert 0 <= done.lineup.reserve_mw <= capacity_mw - sum(done.mw.values())
            lacking_mw = done.lineup.conditions.reserve_mw - done.lineup.reserve_mw
            assert reserve.security(done.lineup, done.mw, Decimal(1)).shortfall_mw >= lacking_mw


@pytest.mark.parametrize("seed", range(3))
def test_whatever_is_not_served_is_reported_and_no_unit_leaves_its_range(seed):
    pick = Random(seed).choice
    for _ in range(30):
        rules = RULE_SETS[pick(["intem-2016", "intem-2020"])]
        policy = Policy(rules, Priority(tuple("ABC"), tuple("CBA")))
        for done in schedule(list(odd_day(pick)), policy, Past()):
            lineup, total_mw = done.lineup, sum(done.mw.values())
            assert all(
                0 < mw <= lineup.conditions.plants[u].available_mw for u, mw in done.mw.items()
            )
            assert total_mw + lineup.energy_short_mw >= lineup.conditions.demand_mw
            assert total_mw - lineup.surplus_mw <= lineup.conditions.demand_mw
