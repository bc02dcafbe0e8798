"""A wall clock that leaps does no harm, and one that cannot be checked waits for the operator."""

import logging
import shutil
from datetime import date, timedelta
from functools import partial

import pytest
from typer.testing import CliRunner

import ntem_offer_intake.service as offers
import ntem_publication.service as publication
import ntem_standing_data.service as standing
from ntem_cli.main import app
from ntem_cli.market import Market
from ntem_cli.storage import Embedded, Scratch
from ntem_client import Client
from ntem_common.errors import Refused, Unavailable
from ntem_common.events import Topic
from ntem_common.events.clock import ClockCompared, ClockConfirmed
from ntem_common.events.offers import GateClosed
from ntem_common.events.publication import MarketNoticePosted
from ntem_common.market.time import DAY
from ntem_common.replay.archive import Archive
from ntem_common.runtime.database import sqlite_database
from ntem_common.runtime.progress import progress
from ntem_common.runtime.runner import wall_clock
from ntem_common.runtime.worker import Worker
from ntem_common.telemetry.export import GAUGES
from ntem_offer_intake.commands.cost_submissions import submit_costs
from ntem_offer_intake.rules.cost_submissions import CostSubmission
from ntem_publication.commands import announce
from ntem_standing_data.commands import clock, tokens
from tests.clock.machines import Machine, open_live
from tests.support import MONDAY, TUESDAY, assert_replays, client, darwin

SERVICES = [standing.SERVICE, offers.SERVICE]
HOUR, SECOND = timedelta(hours=1), timedelta(seconds=1)


@pytest.fixture
def machine():
    return Machine()


@pytest.fixture
def start(tmp_path, machine):
    """Start the services again on the same log; with `rebuilt`, without their databases."""
    markets = []

    def start(services=SERVICES, clock=machine.clock, rebuilt=False):
        if rebuilt:
            shutil.rmtree(tmp_path / "views")
        markets.append(Market(Embedded(tmp_path), services, clock))
        tend(markets[-1])
        return markets[-1]

    yield start
    for market in markets:
        market.close()


@pytest.fixture
def market(start):
    open_live(market := start())
    tend(market)
    return market


def tend(market):
    """What the workers do."""
    market.drain()
    for runner in market.runners.values():
        runner.clock.record(runner.execute)
    market.drain()


def alarms(market):
    return [runner.clock.alarm for runner in market.runners.values() if runner.clock.alarm]


def times(market):
    return {runner.now() for runner in market.runners.values()}


def closed(market):
    return sorted(each.day for each in market.history(offers.SERVICE).all(GateClosed))


def confirm(market, time):
    wall_time = market.runners["standing-data"].clock.read().wall_time
    execute = partial(market.execute, standing.SERVICE)
    return clock.confirm(execute, ClockConfirmed(time=time), wall_time)


def submit(market, day=MONDAY):
    request = CostSubmission(unit="C4", trading_day=day, costs={"bands": [{"mw": 9, "cost": 80}]})
    return market.execute(offers.SERVICE, submit_costs, request)[0].event


@pytest.mark.parametrize(
    ("leap", "words"), [(6 * DAY, "6 d ahead"), (-2 * HOUR, "2 h back"), (-55 * 365 * DAY, "back")]
)
def test_a_leap_is_passed_over_until_the_clock_returns(machine, market, leap, words):
    machine.off = leap
    machine.true += HOUR
    tend(market)
    assert [words in each for each in alarms(market)] == [True, True]
    assert submit(market).received_at == darwin("2025-02-26 10:00")
    assert closed(market) == []
    machine.true = darwin("2025-02-28 12:30")
    tend(market)
    assert closed(market)[0] == MONDAY
    machine.off = timedelta()
    tend(market)
    assert (alarms(market), times(market)) == ([], {machine.true})


def test_small_steps_and_drift_are_followed_but_steps_that_add_up_are_a_leap(machine, market):
    for _ in range(10):
        machine.true += DAY / 2
        machine.off += 20 * SECOND
        assert (alarms(market), times(market)) == ([], {machine.wall()})
    machine.off += 40 * SECOND
    assert alarms(market) == []
    machine.off += 40 * SECOND
    assert len(alarms(market)) == 2


@pytest.mark.parametrize("rebuilt", [False, True])
@pytest.mark.parametrize("returns", [False, True])
def test_a_leap_is_remembered_through_a_restart(machine, market, start, rebuilt, returns):
    machine.off = 6 * DAY
    tend(market)
    machine.true += HOUR
    machine.off *= not returns
    again = start(rebuilt=rebuilt)
    assert (closed(again), times(again)) == ([], {machine.true})
    assert len(alarms(again)) == (0 if returns else 2)


@pytest.mark.parametrize("rebuilt", [False, True])
def test_a_leap_back_is_remembered_however_long_it_has_stood(machine, market, start, rebuilt):
    machine.off = -2 * HOUR
    for _ in range(10):
        tend(market)
        machine.true += HOUR / 2
    again = start(rebuilt=rebuilt)
    assert times(again) == {machine.true}
    assert ["leapt 2 h back" in each for each in alarms(again)] == [True, True]


def test_after_an_outage_longer_than_a_leap_back_the_time_is_in_doubt(machine, market, start):
    machine.off = -2 * HOUR
    tend(market)
    machine.true, machine.off = machine.true + 3 * HOUR, timedelta()
    again = start([standing.SERVICE])
    assert (times(again), "was 2 h behind" in alarms(again)[0]) == ({machine.true}, True)
    confirm(again, machine.true)
    assert alarms(again) == []


def test_a_start_waits_until_it_has_read_of_any_leap(machine, market, start, monkeypatch):
    machine.off = 6 * DAY
    tend(market)
    kind, read = type(market.log), type(market.log).read
    with monkeypatch.context() as patch:
        patch.setattr(
            kind, "read", lambda log, t, *at: iter(()) if t is Topic.CLOCK else read(log, t, *at)
        )
        again = start([offers.SERVICE], rebuilt=True)
    tend(again)
    assert (closed(again), times(again)) == ([], {machine.true})


def test_a_leap_on_one_machine_is_its_own_and_outlasts_anothers_confirmation(market, start):
    other = Machine()
    apart = start([offers.SERVICE], other.clock)
    other.off = 6 * DAY
    tend(apart)
    apart = start([offers.SERVICE], other.clock)
    confirm(market, other.true)
    tend(apart)
    assert (closed(apart), times(apart), alarms(market)) == ([], {other.true}, [])
    assert "6 d ahead" in alarms(apart)[0]


def test_two_copies_whose_clocks_differ_do_not_fill_the_log(market, start):
    other = Machine()
    copy = start([standing.SERVICE], other.clock)
    other.off = HOUR
    for each in (copy, market) * 3:
        tend(each)
    assert len(market.history(standing.SERVICE).all(ClockCompared)) == 1


def time_out(*_):
    raise Unavailable("the write may yet land")


def test_word_of_a_leap_that_lands_after_its_end_is_put_right(machine, market):
    leapt = ClockCompared(time=machine.true, wall_time=machine.true + DAY)
    machine.off = DAY
    with pytest.raises(Unavailable):
        market.runners["standing-data"].clock.record(time_out)
    machine.true, machine.off = machine.true + HOUR, timedelta()
    tend(market)
    market.execute(standing.SERVICE, lambda _, late: [late], leapt)
    tend(market)
    leaps = [each.leap for each in market.history(standing.SERVICE).all(ClockCompared)]
    assert leaps == [DAY, timedelta()]


def test_a_confirmed_leap_is_the_time(machine, market, start):
    machine.off = 6 * DAY
    tend(market)
    with pytest.raises(Refused, match="is 6 d from the wall clock, which says 2025-03-04 09:00"):
        confirm(market, machine.true)
    answer = confirm(market, machine.wall() - 200 * SECOND)
    assert answer.notes == ["The market moves 6 d ahead. What fell due is done now."]
    tend(market)
    for each in (market, start(rebuilt=True)):
        assert (closed(each), times(each), alarms(each)) == (
            [MONDAY, TUESDAY],
            {machine.wall()},
            [],
        )


@pytest.mark.parametrize(
    ("off", "words"),
    [
        (7 * DAY, None),
        (7 * DAY + SECOND, "over 7 days after"),
        (-60 * SECOND, None),
        (-61 * SECOND, "before"),
    ],
)
def test_a_start_is_judged_by_the_last_event(machine, market, start, off, words):
    machine.off = off
    found = [f"is {words} the log's last event, of 2025-02-26 09:00" in a for a in alarms(start())]
    assert found == ([True, True] if words else [])


@pytest.mark.parametrize("confirmed", [False, True])
def test_a_doubted_start_writes_only_tokens_until_it_is_settled(machine, market, start, confirmed):
    machine.off = 30 * DAY
    held = start()
    request = tokens.TokenRequest(name="desk", role="market_operator")
    tokens.grant(partial(held.execute, standing.SERVICE), request, machine.wall())
    with pytest.raises(Unavailable, match="offer-intake: the wall clock is over 7 days after"):
        submit(held)
    held = start(rebuilt=True)
    assert (closed(held), times(held), len(alarms(held))) == ([], {machine.true}, 2)
    if confirmed:
        confirm(held, machine.wall())
    else:
        machine.off = timedelta()
    tend(held)
    assert (times(held), alarms(held)) == ({machine.wall()}, [])
    assert closed(held) == ([MONDAY, TUESDAY] if confirmed else [])


def test_a_held_machine_with_a_wrong_clock_takes_the_confirmed_time(machine, market, start):
    other = Machine()
    other.off = 30 * DAY
    apart = start([offers.SERVICE], other.clock)
    confirm(market, machine.true)
    other.true += HOUR
    other.off -= HOUR
    tend(apart)
    assert submit(apart).received_at == machine.true
    assert "ahead" in alarms(apart)[0]


def test_a_quiet_service_restarts_unquestioned(machine, market, start):
    for _ in range(20):
        machine.true += DAY / 2
        tend(market)
    assert alarms(start([standing.SERVICE], rebuilt=True)) == []
    assert len(market.history(standing.SERVICE).all(ClockCompared)) == 10


def test_so_does_one_on_a_log_that_has_no_daily_comparison(machine, market, start):
    machine.true += 20 * DAY
    notice = MarketNoticePosted(day=MONDAY, reference="N", title="Line", text="It tripped.")
    start([publication.SERVICE], machine.wall).execute(publication.SERVICE, announce, notice)
    assert alarms(start()) == []


def test_an_event_from_the_future_raises_an_alarm_and_is_not_followed(machine, market, start):
    submit(start([offers.SERVICE], lambda: machine.true + DAY))
    tend(market)
    assert times(market) == {machine.true}
    assert "an event stamped 2025-02-27 09:00" in alarms(market)[0]


@pytest.mark.parametrize("leap", [6 * DAY, 400 * DAY])
def test_a_market_frozen_in_the_future_is_brought_back(machine, start, leap):
    """A clock that is simply believed is what release 0.1 had."""
    later = date(2025, 3, 7)
    old = start(clock=machine.wall)
    open_live(old, amendments=[], last_day=later)
    machine.off = leap
    tend(old)
    shut_early = closed(old)
    machine.off = timedelta()
    assert old.runners["offer-intake"].now() == machine.true + leap
    market = start()
    assert "before the log's last event" in alarms(market)[0]
    confirm(market, machine.true)
    machine.true += 10 * SECOND
    tend(market)
    for each in (market, start(), start(rebuilt=True), start(clock=machine.wall)):
        assert (times(each), alarms(each), closed(each)) == ({machine.true}, [], shut_early)
    assert Archive((), market.log, sqlite_database()).read().time == darwin("2025-02-26 09:00")
    assert submit(market, later).received_at == machine.true
    machine.true = darwin("2025-03-06 12:30")
    tend(market)
    assert closed(market) == [MONDAY + n * DAY for n in range(5)]
    assert_replays(market)


def test_a_simulated_market_takes_no_notice(machine):
    with Market(Scratch(), SERVICES, machine.clock) as market:
        open_live(market, simulated_from=darwin("2020-01-01 00:00"))
        machine.off = 30 * DAY
        tend(market)
        assert (alarms(market), list(market.log.read(Topic.CLOCK))) == ([], [])
        with pytest.raises(Refused, match="only a live market"):
            confirm(market, machine.wall())


def test_the_alarm_is_reported_and_ended_through_the_api(tmp_path, caplog):
    machine = Machine(wall_clock().isoformat())
    with Market(Embedded(tmp_path), SERVICES, machine.clock) as market:
        open_live(market, first_day=date(2199, 1, 1), last_day=None)
        operator, runner = client(market, "market_operator"), market.runners["offer-intake"]
        worker = Worker(runner)
        machine.off = 6 * DAY  # The token lasts a day, so it is not judged by this.
        worker._watch_clock()
        alarm = operator.get("/v1/offers/status").json()["clock_alarm"]
        assert "leapt 6 d ahead" in alarm
        assert operator.get("/readyz").json()["clock_alarms"] == list(market.runners)
        assert GAUGES["ntem.clock.alarms"][2](runner) == 1
        assert [(r.levelno, r.args[-1]) for r in caplog.records] == [(logging.ERROR, alarm)]
        database = market.storage.database("offer-intake")
        assert alarm in progress(offers.SERVICE, market.log, database, machine.wall()).clock_alarm
        database.dispose()
        machine.off = HOUR
        Client(operator).standing.confirm_clock(machine.wall())
        market.drain()
        assert operator.get("/v1/offers/status").json()["clock_alarm"] is None


def test_the_command_line_shows_a_doubted_start_and_confirms_it(tmp_path):
    def ntem(*arguments):
        result = CliRunner().invoke(app, [*arguments, "--data", str(tmp_path)])
        return result.stdout or str(result.exception)

    with Market(Embedded(tmp_path), SERVICES, lambda: wall_clock() + 2 * DAY) as market:
        open_live(market, first_day=date(2199, 1, 1), last_day=None)
    assert "clock in doubt" in (status := ntem("status", "standing-data"))
    assert "is before the log's last event" in status
    assert "put the machine's clock right" in ntem("clock", "confirm", "2025-01-01 00:00")
    assert "moves 2 d back" in ntem("clock", "confirm", f"{wall_clock():%Y-%m-%d %H:%M}")
    assert "clock" not in ntem("status", "standing-data")
