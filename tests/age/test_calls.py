"""A day costs the same at any age, counted in calls of each calculation."""

import pytest

import ntem_settlement.service as settlement
from ntem_common.events.metering import DayMetered
from ntem_common.events.settlement import DaySettled
from ntem_common.market.time import DAY
from ntem_common.runtime import Calculation, Service
from tests.age.counted import Counted
from tests.support import MONDAY

pytestmark = pytest.mark.slow

YOUNG, OLD = MONDAY + 10 * DAY, MONDAY + 14 * DAY
"""Each has one gate. By the first, the days that an input may reopen for a claim all exist."""
A_MONTH_COMES_INTO_VIEW = 1

AGEING = Calculation("ageing", lambda *_: (), reads=(DayMetered,), writes=(), looks_ahead=10_000)
"""Each day's meter data reopens every day before it, so this one must be found out."""


def test_no_calculation_is_called_more_often_as_the_market_ages(tmp_path):
    with Counted(tmp_path, [Service("planted", calculations=(AGEING,))]) as market:
        young, old = market.calls_on(YOUNG), market.calls_on(OLD)
        assert market.history(settlement.SERVICE).latest(DaySettled, OLD - DAY)
    assert old["instructions"] >= 48
    grown = {name for name, calls in (old - young).items() if calls > A_MONTH_COMES_INTO_VIEW}
    assert grown == {AGEING.name}, (young, old)
