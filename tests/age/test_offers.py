"""An offer costs the same however many the other units have sent, counted in function calls."""

import cProfile

import ntem_offer_intake.service as offers
from ntem_common.market.costs import Band, Costs
from ntem_offer_intake.commands.cost_submissions import submit_costs
from ntem_offer_intake.rules.cost_submissions import CostSubmission
from tests.support import MONDAY


def test_an_offer_reads_only_its_own_units_submissions(market):
    def calls_to_offer(unit, cost):
        costs = Costs(bands=(Band(mw=15, cost=cost),))
        request = CostSubmission(unit=unit, trading_day=MONDAY, costs=costs)
        with cProfile.Profile() as profile:
            assert market.execute(offers.SERVICE, submit_costs, request)
        return sum(each.callcount for each in profile.getstats())

    calls_to_offer("C4", 50)
    alone = calls_to_offer("C4", 51)
    for cost in range(50, 150):
        calls_to_offer("C5", cost)
    assert calls_to_offer("C4", 52) < 1.1 * alone
