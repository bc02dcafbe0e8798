from dataclasses import replace
from datetime import date

import pytest

from ntem_capacity.service import SERVICE
from ntem_cli import system
from ntem_cli.demo import Setting, capacity, generators, registrar, system_control
from ntem_cli.market import Market
from ntem_cli.script import play
from ntem_cli.storage import Scratch
from ntem_common.events.capacity import CapacityBalanced, CapacityCharged, ScalingFactorsFixed
from ntem_common.events.dispatch import UnitTripped
from ntem_common.market.rule_sets import RuleSetName
from ntem_common.market.time import day_end, interval_of
from tests.support import assert_replays


@pytest.mark.parametrize("day", [date(2025, 3, 4), date(2024, 6, 30)], ids=["weekday", "Sunday"])
def test_the_demo_has_a_forced_outage_at_low_reserve(day):
    """Played without the optimiser, which has no part in capacity."""
    setting = Setting.of(1, RuleSetName.NTEM, first_day=day)
    cast = (registrar, generators, system_control, capacity)
    services = [
        each if each is SERVICE else replace(each, calculations=(), reads=tuple(each.kinds))
        for each in system.services()
    ]
    with Market(Scratch(), services) as market:
        play(market, [cue for member in cast for cue in member.cues(setting)])
        market.advance_to(day_end(day))
        market.drain()
        history = market.history(SERVICE)
        tripped_in = interval_of(day, history.latest(UnitTripped, day).start)
        factors = history.latest(ScalingFactorsFixed, day).factors
        balanced, charged = (history.latest(k, day) for k in (CapacityBalanced, CapacityCharged))
        assert_replays(market)
    paid = {e.interval: -e.amount for e in balanced.imbalances if e.participant == "ARAFURA"}
    assert factors[tripped_in - 1] > 1
    assert paid[tripped_in] > paid[tripped_in - 1] + 100
    assert {each.line for each in charged.charges} == {
        "capacity_purchase",
        "capacity_out_of_balance",
    }
    assert sum(each.amount for each in charged.charges) == 0
    assert not any(each.shortfall_mw for each in balanced.positions.values())
