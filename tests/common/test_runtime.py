"""The runtime, on a toy service that adds up each day's deposits when the day ends."""

from dataclasses import replace
from threading import Event as Signal
from threading import Thread

import pytest

from ntem_common.actors import OPERATOR
from ntem_common.errors import Corrupt, Refused, Unavailable
from ntem_common.events import ALWAYS, DayEvent, Topic, Versioned
from ntem_common.events.standing import MarketOpened
from ntem_common.log.sqlite import SqliteLog
from ntem_common.market_time import day_end
from ntem_common.runtime import Calculation, Service
from ntem_common.runtime.database import sqlite_database
from ntem_common.runtime.replay import Replayer
from ntem_common.runtime.runner import Runner
from tests.support import MONDAY, TUESDAY, darwin


class Deposited(DayEvent):
    topic = Topic.SETTLEMENT
    amount: int


class Summed(DayEvent, Versioned):
    topic = Topic.SETTLEMENT
    total: int


def record(_, event):
    return [event]


def add_up(history, day, now, fee=0):
    if now.reached(day_end(day)):
        total = sum(each.amount for each in history.all(Deposited, day)) - fee
        yield from Summed(day=day, total=total).succeeding(history.latest(Summed, day))


def add_up_less_a_fee(history, day, now):
    return add_up(history, day, now, fee=1)


SUMS = Calculation("sums", add_up, reads=(Deposited,), writes=(Summed,))


def bank(calculation=SUMS):
    return Service("bank", writes=(MarketOpened, Deposited), calculations=(calculation,))


class World:
    def __init__(self, path):
        self.log, self.path = SqliteLog(":memory:"), path
        self.time = darwin("2025-03-03 09:00")

    def start(self, service=None, database="bank"):
        engine = sqlite_database(self.path / database)
        runner = Runner(service or bank(), self.log, engine, lambda: self.time)
        if not runner.history.seen:
            opened = MarketOpened(name="Bank", first_day=MONDAY, last_day=TUESDAY)
            runner.execute(record, opened, OPERATOR)
        return runner

    def differences(self, service):
        replayed = list(Replayer([service], self.log, sqlite_database()).replay(ALWAYS))
        assert replayed
        return [difference for each in replayed for difference in each.differences]


@pytest.fixture
def world(tmp_path):
    return World(tmp_path)


def deposit(runner, amount, key=None):
    return runner.execute(record, Deposited(day=MONDAY, amount=amount), OPERATOR, key)


def totals(runner):
    while runner.step():
        pass
    return [each.total for each in runner.history.all(Summed, MONDAY)]


def test_a_timer_survives_a_restart_and_a_late_input_makes_a_new_version(world):
    runner = world.start()
    deposit(runner, 5)
    assert (totals(runner), runner.next_timer()) == ([], day_end(MONDAY))
    world.time = day_end(MONDAY)
    runner = world.start()
    assert totals(runner) == [5]
    deposit(runner, 2)
    assert totals(runner) == [5, 7]
    assert totals(world.start(database="rebuilt")) == [5, 7]
    assert world.differences(bank()) == []


def test_a_lost_acknowledgement_does_not_write_twice(world, monkeypatch):
    runner, append = world.start(), world.log.append
    deposit(runner, 5)
    world.time = day_end(MONDAY)

    def append_then_fail(sealed):
        append(sealed)
        raise Unavailable

    with monkeypatch.context() as patched, pytest.raises(Unavailable):
        patched.setattr(world.log, "append", append_then_fail)
        runner.step()
    assert totals(runner) == [5]


def test_two_copies_write_each_result_once(world):
    one, other = world.start(), world.start()
    deposit(one, 5)
    deposit(other, 2)
    world.time = day_end(MONDAY)
    assert totals(one) == totals(other) == [7]


def test_an_idempotency_key_repeats_the_answer_and_refuses_another_request(world):
    first = deposit(world.start(), 5, "key")
    runner = world.start(database="rebuilt")
    assert list(deposit(runner, 5, "key")) == list(first)
    assert len(runner.history.all(Deposited)) == 1
    with pytest.raises(Refused, match="different request"):
        deposit(runner, 6, "key")


def test_a_changed_calculation_is_a_difference_unless_its_old_version_is_kept(world):
    runner = world.start()
    deposit(runner, 5)
    world.time = day_end(MONDAY)
    totals(runner)
    changed = replace(SUMS, due=add_up_less_a_fee)
    assert world.differences(bank(changed)) == ["Summed.total: published 5, recomputed 4"]
    assert world.differences(bank(replace(changed, superseded=(add_up,)))) == []


def test_a_calculation_cannot_read_what_it_did_not_declare(world):
    runner = world.start(bank(replace(SUMS, reads=())))
    world.time = day_end(MONDAY)
    with pytest.raises(LookupError, match="Deposited"):
        runner.step()


def test_a_decision_does_not_block_commands_and_is_made_again_if_one_overtakes_it(world):
    begun, resume = Signal(), Signal()

    def slowly(history, day, now):
        begun.set()
        assert resume.wait(30)
        return add_up(history, day, now)

    runner = world.start(bank(replace(SUMS, due=slowly, check=lambda *_: [])))
    world.time = day_end(MONDAY)
    stepping = Thread(target=runner.step)
    stepping.start()
    assert begun.wait(30)
    deposit(runner, 5)
    resume.set()
    stepping.join()
    assert totals(runner) == [5]


def test_a_log_that_lost_events_stops_the_service(world):
    deposit(world.start(), 5)
    world.log = SqliteLog(":memory:")
    with pytest.raises(Corrupt, match="has lost events that bank had read"):
        world.start()


def test_time_never_runs_back(world):
    runner = world.start()
    world.time = darwin("2025-03-03 08:00")
    assert deposit(runner, 1)[0].header.origin.recorded_at == darwin("2025-03-03 09:00")
