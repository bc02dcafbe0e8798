import logging
import shutil
import time
import weakref
from contextlib import contextmanager
from dataclasses import replace
from threading import Event as Signal
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ntem_cli.storage import Embedded, Scratch
from ntem_common.actors import OPERATOR
from ntem_common.errors import Fault, Refused, Unavailable
from ntem_common.events import Topic
from ntem_common.events.standing import MarketOpened
from ntem_common.log import START
from ntem_common.market.time import DAY, day_end
from ntem_common.runtime import follower, recent, store, worker
from ntem_common.runtime import runner as runner_module
from ntem_common.runtime.fences import FENCES
from ntem_common.runtime.progress import progress
from ntem_common.runtime.store import Store
from tests.common import log_contract
from tests.common.runtime_contract import (
    SUMS,
    Deposited,
    RuntimeContract,
    World,
    bank,
    deposit,
    record,
    totals,
)
from tests.support import MONDAY, TUESDAY


@pytest.fixture
def world(tmp_path):
    return World(Embedded(tmp_path))


class TestEmbeddedRuntime(RuntimeContract):
    pass


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"not a database" * 100,
        lambda data: data[: len(data) // 2],
        lambda data: data[:4096] + b"\xff" * (len(data) - 4096),
        lambda data: b"",
    ],
    ids=["other content", "cut short", "bad pages", "empty"],
)
def test_a_damaged_file_is_rebuilt(world, tmp_path, damage):
    deposit(runner := world.start(), 5)
    runner.close()
    file = tmp_path / "views" / "bank.sqlite"
    file.write_bytes(damage(file.read_bytes()))
    world.time = day_end(MONDAY)
    assert totals(world.start()) == [5]


def test_a_service_outlives_the_deletion_of_its_files(world, tmp_path):
    deposit(runner := world.start(), 5)
    shutil.rmtree(tmp_path / "views")
    runner.close()
    deposit(runner, 2)
    world.time = day_end(MONDAY)
    assert totals(runner) == [7]


def test_a_durable_command_is_acknowledged_though_the_database_fails(world, monkeypatch):
    def fail(*_):
        raise Unavailable("disk full")

    runner = world.start()
    with monkeypatch.context() as patched:
        patched.setattr(Store, "commit", fail)
        assert deposit(runner, 5)[0].seq == 1
        with pytest.raises(Unavailable):
            runner.history.all(Deposited)
    assert [each.amount for each in runner.history.all(Deposited)] == [5]


def test_a_copy_that_has_not_read_its_own_topic_gives_no_verdict(world, monkeypatch):
    def refuse(*_):
        raise Refused(Fault("", "the gate has closed"))

    stale = world.start(database="stale")
    deposit(world.start(), 5)
    monkeypatch.setattr(world.log, "read", lambda *_: iter(()))
    on_its_other_topic = [stale.history.latest(MarketOpened)]
    for command in (refuse, lambda *_: [], lambda *_: on_its_other_topic):
        with pytest.raises(Unavailable):
            stale.execute(command, Deposited(day=MONDAY, amount=5), OPERATOR)


def test_progress_shows_what_is_unread_and_overdue(world):
    def shown():
        return progress(bank(), world.log, world.database("bank"), world.time)

    totals(runner := world.start())
    assert (shown().idle, shown().next_timer) == (True, day_end(MONDAY))
    deposit(world.start(database="other"), 5)
    world.time = day_end(MONDAY)
    assert (shown().unread, shown().overdue) == ({Topic.SETTLEMENT: 1}, [("sums", MONDAY)])
    totals(runner)
    assert shown().idle


@contextmanager
def working(runner, **options):
    background = worker.Worker(runner, **options)
    background.start()
    try:
        yield background
    finally:
        background.stop()


def soon(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_a_service_that_waits_for_a_missing_cause_is_not_ready(world):
    runner = world.start()
    with working(runner, max_lag_seconds=0.3) as background:
        soon(lambda: background.trouble is None)
        opened = next(world.log.read(Topic.STANDING))
        seen = {Topic.SETTLEMENT: 99}
        world.log.append(log_contract.record(opened.end, log_contract.Echoed(), seen=seen))
        soon(
            lambda: "standing-data follows events that have not arrived" in str(background.trouble)
        )


@pytest.mark.parametrize("silent", [False, True])
def test_a_busy_service_is_ready_for_a_time_while_its_database_answers(world, monkeypatch, silent):
    clock = SimpleNamespace(seconds=1000.0)
    clock.monotonic = lambda: clock.seconds
    for module in (follower, runner_module, store):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(worker, "READ_EVERY_SECONDS", 0.01)
    runner = world.start()
    asked, ended, troubles = Signal(), Signal(), []
    with working(runner) as background:

        def long_command(*_):
            world.log.append(log_contract.record(START, FENCES[Topic.CREDENTIALS]))
            clock.seconds += 60
            soon(lambda: background.trouble is None)
            assert runner.lag_seconds == 60
            if silent:
                monkeypatch.setattr(
                    runner, "confirm_database", lambda: (asked.set(), ended.wait(30))
                )
                assert asked.wait(30)
            clock.seconds += 11 if silent else 61
            soon(lambda: silent or not runner.silent_seconds)
            troubles.append(background.trouble)
            ended.set()
            raise LookupError

        with pytest.raises(LookupError):
            runner.execute(long_command, Deposited(day=MONDAY, amount=1), OPERATOR)
    assert troubles == [f"{71 if silent else 121} s behind the log"]


def test_a_failure_that_is_kept_does_not_keep_what_its_calculation_held(world):
    held = []

    def fail(*_):
        large = Signal()
        held.append(weakref.ref(large))
        raise ZeroDivisionError

    runner = world.start(bank(replace(SUMS, due=fail)))
    with pytest.raises(ZeroDivisionError):
        runner.step()
    assert (len(runner.failures), [each() for each in held]) == (2, [None, None])


def test_a_failing_calculation_is_logged_and_the_service_stays_ready(world, caplog):
    with working(runner := world.start(bank(replace(SUMS, due=lambda *_: 1 / 0)))) as background:
        soon(lambda: len(caplog.records) == 2 and background.trouble is None)
    assert {(each.levelno, each.exc_info[0], each.args[-1]) for each in caplog.records} == {
        (logging.ERROR, ZeroDivisionError, day) for day in (MONDAY, TUESDAY)
    }
    assert runner.overdue() == 2


def test_a_service_reads_on_during_a_long_decision(world, monkeypatch):
    begun, resume = Signal(), Signal()

    def slowly(*_):
        begun.set()
        resume.wait(30)
        return []

    monkeypatch.setattr(worker, "READ_EVERY_SECONDS", 0.02)
    with working(runner := world.start(bank(replace(SUMS, due=slowly, check=lambda *_: [])))):
        assert begun.wait(30)
        deposit(world.start(database="other"), 5)
        soon(lambda: runner.history.all(Deposited))
        resume.set()


@given(st.lists(st.tuples(st.integers(0, 2), st.booleans()), max_size=30))
def test_a_repeated_query_agrees_with_a_fresh_one(steps):
    """Memory holds about three events, so answers are extended both from it and from the table."""
    with pytest.MonkeyPatch.context() as patched:
        patched.setattr(recent, "MAX_BYTES", 1500)
        runner, made = World(Scratch()).start(), []
        for number, (days_on, asks) in enumerate(steps):
            made.append(Deposited(day=MONDAY + days_on * DAY, amount=number))
            runner.execute(record, made[-1], OPERATOR)
            if asks:
                assert runner.history.all(Deposited) == made
                assert runner.history.all(Deposited, TUESDAY) == [
                    e for e in made if e.day == TUESDAY
                ]
