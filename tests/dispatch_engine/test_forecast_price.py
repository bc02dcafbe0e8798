"""The forecast price follows the price amendments, and dispatch uses costs as submitted."""

from decimal import Decimal

import pytest

import ntem_offer_intake.service as offers
from ntem_common.events.dispatch import Reason, UnitPlan
from ntem_common.market.costs import Costs
from ntem_common.parameters.amendments import Amendment
from ntem_dispatch_engine.rules.central.forecast_price import PlannedUnit, forecast_prices
from ntem_offer_intake.commands.cost_submissions import submit_costs
from ntem_offer_intake.commands.reference_costs import CostDecision, review_costs
from ntem_offer_intake.rules.cost_submissions import CostSubmission
from tests.dispatch_engine.scheduled import SETTINGS, Scheduled
from tests.support import MONDAY


def priced(mw, costs, *amendments, mlf=1):
    """A unit with a minimum load of 10 MW is started for the day's first intervals."""
    mw = [*mw, *[0] * (48 - len(mw))]
    plan = UnitPlan(on=[each > 0 for each in mw], mw=mw, reasons=[Reason.ENERGY] * 48)
    unit = PlannedUnit(plan, costs, Decimal(mlf), True, Decimal(10), amendments=set(amendments))
    return forecast_prices([unit])


def costs(cost, start_cost=0):
    return Costs(start_cost=start_cost, bands=[{"mw": 1, "cost": cost}, {"mw": 20, "cost": cost}])


@pytest.mark.parametrize(
    ("submitted", "mlf", "without", "limited"),
    [
        (costs(9000), "0.5", 18_000, 10_000),
        (costs(-900), "0.5", -1800, -1000),
        (costs(50, start_cost=1000), 1, 50 + 1000 / 1, 50 + 1000 / 5),
    ],
)
def test_cost_limits_hold_the_price_and_spread_a_start(submitted, mlf, without, limited):
    assert priced([2], [submitted], mlf=mlf)[0] == without
    assert priced([2], [submitted], Amendment.COST_LIMITS, mlf=mlf)[0] == limited


def test_a_start_cost_that_is_raised_once_running_does_not_count():
    versions = [costs(50, start_cost=100), costs(50, start_cost=9000)]
    assert priced([10, 10], versions)[:2] == (60, 950)
    assert priced([10, 10], versions, Amendment.SUNK_START_COST)[:2] == (60, 60)


def dear(market):
    """BASE's second band goes from $60 to $118, which is still below FRAME's $120."""
    raised = Costs(start_cost=1000, bands=[{"mw": 10, "cost": 50}, {"mw": 50, "cost": 118}])
    submission = CostSubmission(unit="BASE", trading_day=MONDAY, costs=raised, cause="Fuel")
    market.execute(offers.SERVICE, submit_costs, submission)
    market.until("04:00")
    return market.plan().prices[10], market.dispatched(1).system.marginal_price


def test_a_cost_above_its_reference_counts_in_full_once_it_is_approved(tmp_path):
    with Scheduled(tmp_path) as market:
        assert dear(market) == (60 * Decimal("1.5") + 20, 118)
        approval = CostDecision(
            unit="BASE", trading_day=MONDAY, version=1, approved=True, reason="Fuel invoice"
        )
        market.execute(offers.SERVICE, review_costs, approval)
        market.drain()
        assert market.plan().prices[10] == 118
        market.assert_replays()


def test_without_reference_costs_it_counts_at_once(tmp_path):
    with Scheduled(tmp_path, settings="amendments = []\n" + SETTINGS) as market:
        assert dear(market) == (118, 118)
