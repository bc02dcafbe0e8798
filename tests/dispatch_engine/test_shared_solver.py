"""A program that runs a market may use HiGHS for its own ends, on any number of threads."""

import highspy

from ntem_common.events.dispatch import PreDispatchPublished
from ntem_dispatch_engine.service import SERVICE
from tests.dispatch_engine.scheduled import Scheduled


def test_another_user_of_the_solver_does_not_force_the_priority_list(tmp_path):
    highspy.Highs.resetGlobalScheduler(True)
    other = highspy.Highs()
    other.silent()
    other.setOptionValue("threads", 2)
    other.minimize(other.addVariable(lb=1))
    with Scheduled(tmp_path) as market:
        market.until("04:10")
        published = market.history(SERVICE).all(PreDispatchPublished)
    assert published
    assert "priority_list" not in {each.run.method for each in published}
