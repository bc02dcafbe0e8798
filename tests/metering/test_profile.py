"""`profiled-reads`: an accumulation read takes the shape of the load without interval meters."""

from decimal import Decimal

import pytest

import ntem_metering.service as metering
from ntem_common.events.metering import DayMetered, ProfileMeasured
from ntem_common.market.time import day_end
from tests.metering.meters import (
    FRI,
    GENERATOR,
    HOUSE,
    MON,
    SAT,
    SHOP,
    SUN,
    THU,
    TUE,
    WEEK,
    Metered,
    channel,
    point,
    read,
    row,
    steady,
)
from tests.support import assert_replays

POINTS = point(HOUSE, "RETB"), point(SHOP, "RETA")
SENT_OUT_KWH = dict(zip(WEEK, [2000, 2000, 3000, 2000, 6000, 2000, 2000], strict=True))
"""By trading day. Less the shop's 1,000, the profile is 1, 1, 2, 1, 5 and 1 MWh an interval."""
SATURDAY_TO_MONDAY = HOUSE, "20250301040000", "20250304040000"


def metered(market):
    before = [2000, *SENT_OUT_KWH.values()]
    days = (row(d, [before[n]] * 8 + [SENT_OUT_KWH[d]] * 40) for n, d in enumerate(WEEK))
    market.send(channel(GENERATOR, "B1"), *days, steady(SHOP, 1000, WEEK))
    return market


@pytest.fixture
def market():
    with Metered(*POINTS) as opened:
        yield metered(opened)


def daily_kwh(market, *days):
    return [sum(market.totals(day).accumulation_mwh["RETB"]) * 1000 for day in days]


def test_a_read_is_shared_among_its_days_as_the_profile_is(market):
    market.send(read(*SATURDAY_TO_MONDAY, 240))
    assert daily_kwh(market, SAT, SUN, MON) == [60, 30, 150]
    assert_replays(market)


def test_without_the_amendment_it_is_even_until_it_is_restated():
    with Metered(*POINTS, amendments=[]) as market:
        metered(market).send(read(*SATURDAY_TO_MONDAY, 240))
        assert daily_kwh(market, SAT, SUN, MON) == [80, 80, 80]
        assert market.history(metering.SERVICE).all(ProfileMeasured) == []
        market.register(parameters=[{"name": "profiled-reads", "value": True, "first_day": SUN}])
        assert daily_kwh(market, SAT, SUN, MON) == pytest.approx(
            [80, Decimal(160) / 6, Decimal(800) / 6]
        )
        market.register(parameters=[{"name": "profiled-reads", "value": False, "first_day": SUN}])
        assert daily_kwh(market, SAT, SUN, MON) == [80, 80, 80]
        assert_replays(market)


def test_a_read_gives_nothing_to_the_intervals_outside_it(market):
    # The last 8 hours of Sunday weigh 16, and the first 75 minutes of Monday 12.5.
    market.send(
        read(HOUSE, "20250302200000", "20250303051500", 57),
        read(HOUSE, "20250303051500", "20250305", 0),
    )
    sunday, monday = (market.totals(day).accumulation_mwh["RETB"] for day in (SUN, MON))
    assert [each * 1000 for each in (*sunday, *monday)] == [0] * 32 + [2] * 16 + [10, 10, 5] + [
        0
    ] * 45


def test_time_before_the_market_opened_takes_an_average_share(market):
    # Three of its six days are the market's, and they weigh 1, 1 and 2.
    market.send(read(HOUSE, "20250224040000", "20250302040000", 800))
    assert daily_kwh(market, THU, FRI, SAT) == [100, 100, 200]


def test_correcting_one_day_s_interval_meters_reshapes_the_read_s_other_days(market):
    market.send(read(*SATURDAY_TO_MONDAY, 240))
    later = {"updated": "20250311000000"}
    market.send(
        channel(SHOP),
        row(MON, [1000] * 8 + [5000] * 40, **later),
        row(TUE, [5000] * 8 + [1000] * 40, **later),
    )
    assert daily_kwh(market, SAT, SUN, MON) == [120, 60, 60]
    assert market.totals(FRI).version == 1
    assert_replays(market)


def test_a_forward_estimate_does_not_restate_its_past_each_day():
    with Metered(*POINTS, now=day_end(SAT)) as market:
        market.send(read(*SATURDAY_TO_MONDAY, 240, "E62"))
        metered(market)
        market.advance_to(day_end(SUN))
        market.drain()
        assert daily_kwh(market, SAT, SUN) == [80, 80]
        assert len(market.history(metering.SERVICE).all(DayMetered, SAT)) == 1
        market.advance_to(day_end(MON))
        market.drain()
        assert daily_kwh(market, SAT, SUN, MON) == [60, 30, 150]
