"""Work that has a deadline goes before a backlog, and breaks into one."""

from datetime import timedelta

import pytest

from ntem_cli.storage import Scratch
from ntem_common.actors import OPERATOR
from ntem_common.events.standing import MarketOpened
from ntem_common.market.time import DAY, days
from ntem_common.runtime import Calculation, Service
from ntem_common.runtime.runner import Runner
from tests.common.runtime_contract import record
from tests.support import MONDAY, darwin

FIRST_DAY = MONDAY - 30 * DAY
OPENED_AT = darwin(f"{MONDAY} 09:00")
MINUTE = timedelta(minutes=1)


@pytest.fixture
def calls():
    """A month is waiting. Each day of it takes a minute to price, and today has a gate at 09:10."""
    made, clock = [], [OPENED_AT]

    def price(_, day, __):
        made.append(("price", day))
        clock[0] += MINUTE
        return ()

    def gate(_, day, now):
        closes = day == MONDAY and now.reached(OPENED_AT + 10 * MINUTE)
        made.append(("closed" if closes else "gate", day))
        return ()

    calculations = (
        Calculation("price", price, reads=(), writes=()),
        Calculation("gate", gate, reads=(), writes=(), urgent=True),
    )
    service, storage = Service("toy", writes=(MarketOpened,), calculations=calculations), Scratch()
    runner = Runner(service, storage.log(create=True), storage.database(""), lambda: clock[0])
    runner.execute(record, MarketOpened(name="Toy", first_day=FIRST_DAY, last_day=MONDAY), OPERATOR)
    runner.step()
    return made


def test_today_comes_before_the_past_of_any_calculation(calls):
    assert calls[0] == ("gate", MONDAY)


def test_a_deadline_that_falls_during_a_backlog_is_met_at_once(calls):
    assert calls[11] == ("closed", MONDAY)


def test_the_backlog_is_still_done_oldest_first(calls):
    assert [day for name, day in calls if name == "price"] == list(days(FIRST_DAY, MONDAY))
    assert {day for name, day in calls if name == "gate"} == set(days(FIRST_DAY, MONDAY))
