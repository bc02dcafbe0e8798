"""`no-late-instructions` and `daily-log-lines`, each with and without."""

import json
from decimal import Decimal
from functools import partial

import pytest

import ntem_dispatch_engine.service as dispatch
import ntem_metering.service as metering
import ntem_pricing.service as pricing
from ntem_common.events import Topic
from ntem_common.events.dispatch import DispatchInstructed, DispatchLogged, IntervalMissed, LogKind
from ntem_common.events.pricing import PriceDetermined
from ntem_common.market.time import DAY, INTERVALS, days, interval_end
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime.runner import Runner
from ntem_dispatch_engine.commands.control_room import log_dispatch
from ntem_metering.commands import upload
from tests.dispatch_engine.scheduled import SETTINGS, Scheduled
from tests.support import MONDAY, TUESDAY, client

pytestmark = pytest.mark.slow

THURSDAY = MONDAY + 3 * DAY
EVENING = range(29, 33)
NMIS = {"FRAME": "2500000001", "BASE": "2500000002", "PEAK": "2500000003"}
OWNERS = {"FRAME": "GENA", "BASE": "GENA", "PEAK": "GENB"}


def settings(*without):
    """The figures here are those of a flat reserve."""
    amendments = json.dumps([each for each in Amendment if each not in (*without, "largest-unit")])
    return f"amendments = {amendments}\n" + SETTINGS.replace(str(TUESDAY), str(THURSDAY))


def after_three_days_down(path, *without):
    """PEAK is needed from 18:00 to 20:00 each day. The engine returns at 04:10 on Thursday."""
    demand = [
        f"{day},{i},darwin,{100 if i in EVENING else 60}\n"
        for day in days(MONDAY, THURSDAY)
        for i in INTERVALS
    ]
    points = [f"{nmi},{OWNERS[unit]},{unit},1,1,,\n" for unit, nmi in NMIS.items()]
    market = Scheduled(
        path,
        settings=settings(*without),
        forecast="trading_day,interval,series,mw\n" + "".join(demand),
        connection_points="nmi,participant,unit,mlf,dlf,from,to\n" + "".join(points),
    )
    market.until("03:59")
    engine = market.runners.pop(dispatch.SERVICE.name)
    market.until(f"{THURSDAY} 04:10")
    market.runners[dispatch.SERVICE.name] = engine
    for each in (metering.SERVICE, pricing.SERVICE):
        market.runners[each.name] = Runner(each, market.log, market.storage.database(each.name))
    market.drain()
    return market


def mondays_evening_price(market):
    """By hand, PEAK gave 10 MW from 18:00 to 20:00."""
    lines = ["100,NEM12,202503060400,MDP,MO"]
    for unit, nmi in NMIS.items():
        lines.append(f"200,{nmi},B1,B1,B1,N1,M1,kWh,30,")
        for day in (MONDAY, TUESDAY):
            kwh = [5000 if unit != "PEAK" or 36 <= t < 40 else 0 for t in range(48)]
            lines.append(f"300,{day:%Y%m%d},{','.join(map(str, kwh))},A,,,20250306030000,")
    text = "\n".join([*lines, "900\n"])
    upload(partial(market.execute, metering.SERVICE), "meters.csv", text.encode())
    market.drain()
    return market.history(pricing.SERVICE).latest(PriceDetermined, MONDAY).prices[29].price


def late(market):
    recorded = market.history(dispatch.SERVICE).recorded(DispatchInstructed)
    ended = (
        (e.header.origin.recorded_at, interval_end(e.event.day, e.event.interval)) for e in recorded
    )
    return sum(at >= end for at, end in ended)


def starts(market):
    lines = market.history(dispatch.SERVICE).by_key(DispatchLogged).values()
    return [f"{each.unit} {each.start:%a %H:%M}" for each in lines if each.kind is LogKind.START]


def test_without_it_the_past_is_instructed_and_its_starts_move_the_price(tmp_path):
    with after_three_days_down(tmp_path, Amendment.NO_LATE_INSTRUCTIONS) as market:
        assert late(market) == 144
        assert starts(market) == ["PEAK Mon 18:00", "PEAK Tue 18:00", "PEAK Wed 18:00"]
        assert market.history(dispatch.SERVICE).all(IntervalMissed) == []
        assert mondays_evening_price(market) == 150 + Decimal(300) / 20


def test_with_it_the_current_interval_comes_first_and_only_real_starts_count(tmp_path):
    with after_three_days_down(tmp_path) as market:
        assert (late(market), starts(market)) == (0, [])
        kinds = [e.header.type for r in market.log.read(Topic.DISPATCH) for e in r.entries]
        accounts = [each for each in kinds if each in ("DispatchInstructed", "IntervalMissed")]
        assert accounts == ["DispatchInstructed", *["IntervalMissed"] * 144]
        assert market.mw(1, THURSDAY) == {"BASE": 50, "FRAME": 10}
        missed = client(market, "generator", "GENB").get(f"/v1/dispatch/days/{TUESDAY}/missed")
        assert [each["interval"] for each in missed.json()] == list(INTERVALS)

        assert mondays_evening_price(market) == 150
        market.send(
            log_dispatch, DispatchLogged(unit="PEAK", kind="start", start=f"{MONDAY} 18:00")
        )
        assert mondays_evening_price(market) == 150 + Decimal(300) / 20
        market.assert_replays()


@pytest.mark.parametrize(
    ("without", "lines"),
    [
        ([], ["FRAME constrained inertia 03:00 04:00", "FRAME constrained inertia 04:00 05:00"]),
        ([Amendment.DAILY_LOG_LINES], ["FRAME constrained inertia 03:00 05:00"]),
    ],
)
def test_a_constraint_has_a_line_for_each_day(tmp_path, without, lines):
    with Scheduled(tmp_path, settings=settings(*without)) as market:
        engine = market.runners.pop(dispatch.SERVICE.name)
        market.until(f"{TUESDAY} 03:00")
        market.runners[dispatch.SERVICE.name] = engine
        market.until(f"{TUESDAY} 04:30")
        assert market.logged(TUESDAY) == lines
