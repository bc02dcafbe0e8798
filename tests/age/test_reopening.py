"""An event reopens only the days on which it changes something."""

from datetime import date, time

import pytest

import ntem_dispatch_engine.service as dispatch
import ntem_offer_intake.service as offers
import ntem_pricing.service as pricing
import ntem_standing_data.service as standing
from ntem_common.events.capacity import CapacityTruedUp
from ntem_common.events.dispatch import DispatchLogged, Reason
from ntem_common.events.metering import DayAssessed
from ntem_common.events.offers import GateClosed
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.standing import HolidayDeclared
from ntem_common.market.time import DAY, INTERVAL, at, day_start
from ntem_common.runtime.reopening import changes
from ntem_dispatch_engine.commands.control_room import log_dispatch
from ntem_standing_data.commands.register import declare_holiday
from tests.age.counted import Counted
from tests.support import MONDAY, TUESDAY

WEDNESDAY, THURSDAY, FRIDAY = (MONDAY + n * DAY for n in (2, 3, 4))


@pytest.fixture
def market(tmp_path):
    """On Thursday morning."""
    with Counted(tmp_path) as opened:
        opened.play_until(THURSDAY)
        yield opened


def is_price(calculation):
    return calculation.name == "price"


def never_looks_ahead(calculation):
    """Metering looks a week ahead for a like day, and so does whatever reads its assessment."""
    return calculation.daily and not (calculation.looks_ahead or DayAssessed in calculation.inputs)


def held_on(market):
    lines = market.history(dispatch.SERVICE).by_key(DispatchLogged, THURSDAY).values()
    (line,) = (each for each in lines if each.reason is Reason.INERTIA)
    return line


@pytest.mark.slow
def test_a_line_of_the_log_reopens_the_days_between_its_ends_unless_more_has_changed(market):
    before = held_on(market)
    assert before.start == day_start(MONDAY)
    reopened = market.days_reopened(lambda: market.until(before.end), is_price)
    assert held_on(market) == before.model_copy(update={"end": before.end + INTERVAL})
    assert reopened == {THURSDAY, FRIDAY}

    def correct(**update):
        line = held_on(market).model_copy(update=update)
        return market.days_reopened(
            lambda: market.execute(dispatch.SERVICE, log_dispatch, line), is_price
        )

    def price_on(day):
        return market.history(pricing.SERVICE).latest(PriceDetermined, day).prices[-1].price

    assert (price_on(MONDAY), price_on(TUESDAY)) == (60, 60)
    line = held_on(market)
    assert min(correct(end=at(TUESDAY, time(12)))) == TUESDAY
    assert (price_on(MONDAY), price_on(TUESDAY)) == (60, 120)
    withdrawn = line.model_copy(update={"withdrawn": True})
    market.execute(dispatch.SERVICE, log_dispatch, withdrawn)
    market.drain()
    assert price_on(MONDAY) == 120


@pytest.mark.slow
def test_a_holiday_reopens_no_day_that_ended_before_it_and_still_moves_the_gates(market):
    def declare(day):
        holiday = HolidayDeclared(day=day, name="Show day")
        return market.days_reopened(
            lambda: market.execute(standing.SERVICE, declare_holiday, holiday), never_looks_ahead
        )

    assert min(declare(FRIDAY)) == THURSDAY
    market.until(at(THURSDAY, time(12, 30)))
    assert market.history(offers.SERVICE).latest(GateClosed, MONDAY + 7 * DAY)
    assert min(declare(WEDNESDAY)) == TUESDAY


@pytest.mark.parametrize("was_on", [None, date(2025, 6, 30), date(2025, 5, 31)])
def test_a_true_up_reopens_the_day_that_bears_it_and_any_that_did(was_on):
    def true_up(day):
        return CapacityTruedUp.model_construct(year="2024-25", day=day)

    new = true_up(date(2025, 6, 30))
    known = {new.key: [true_up(was_on)]} if was_on else {}
    (change,) = changes([(new, day_start(date(2025, 7, 2)))], lambda *_: known)
    assert change.days == (was_on or new.day, new.day)
