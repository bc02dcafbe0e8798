"""What the runtime must do on every back end. A subclass gives the `world`.

The service is a toy that adds up each day's deposits when the day ends.
"""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Event as Signal
from threading import Thread

import pytest

from ntem_common.actors import OPERATOR
from ntem_common.errors import Corrupt, Fault, Refused, Unavailable
from ntem_common.events import ALWAYS, DayEvent, Topic, Versioned
from ntem_common.events.standing import MarketOpened
from ntem_common.log.sqlite import SqliteLog
from ntem_common.market.time import day_end
from ntem_common.replay.replayer import Replayer
from ntem_common.runtime import Calculation, Service
from ntem_common.runtime.database import sqlite_database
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
    def __init__(self, storage):
        self.log, self.database = storage.log(create=True), storage.database
        self.time = darwin("2025-03-03 09:00")

    def start(self, service=None, database="bank"):
        runner = Runner(service or bank(), self.log, self.database(database), lambda: self.time)
        if not runner.history.seen:
            opened = MarketOpened(name="Bank", first_day=MONDAY, last_day=TUESDAY)
            runner.execute(record, opened, OPERATOR)
        return runner

    def differences(self, service):
        replayed = list(Replayer([service], self.log, sqlite_database()).replay(ALWAYS))
        assert replayed
        return [difference for each in replayed for difference in each.differences]


def deposit(runner, amount, key=None):
    return runner.execute(record, Deposited(day=MONDAY, amount=amount), OPERATOR, key)


def totals(runner):
    while runner.step():
        pass
    return [each.total for each in runner.history.all(Summed, MONDAY)]


def deposit_up_to_ten(context, event):
    if sum(each.amount for each in context.history.all(Deposited, MONDAY)) + event.amount > 10:
        raise Refused(Fault("amount", "is over the limit"))
    return [event]


def all_at_once(runner, deposits):
    """Queue deposits in order behind a command that holds the writer, then let them go."""
    resume, futures = Signal(), []
    calls = [(lambda *_: resume.wait(30) and [], Deposited(day=MONDAY, amount=0), OPERATOR)]
    calls += [
        (deposit_up_to_ten, Deposited(day=MONDAY, amount=n), OPERATOR, key) for n, key in deposits
    ]
    with ThreadPoolExecutor(len(calls)) as pool:
        for call in calls:
            futures.append(pool.submit(runner.execute, *call))
            while runner.waiting < len(futures):
                time.sleep(0.001)
        resume.set()
    return futures[1:]


class RuntimeContract:
    def test_a_timer_survives_a_restart_and_a_late_input_makes_a_new_version(self, world):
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

    def test_a_lost_acknowledgement_does_not_write_twice(self, world, monkeypatch):
        runner, append = world.start(), world.log.append
        deposit(runner, 5)
        world.time = day_end(MONDAY)

        def append_then_fail(*sealed):
            append(*sealed)
            raise Unavailable

        with monkeypatch.context() as patched, pytest.raises(Unavailable):
            patched.setattr(world.log, "append", append_then_fail)
            runner.step()
        assert totals(runner) == [5]

    def test_two_copies_write_each_result_once(self, world):
        one, other = world.start(), world.start()
        deposit(one, 5)
        deposit(other, 2)
        world.time = day_end(MONDAY)
        assert totals(one) == totals(other) == [7]

    def test_an_idempotency_key_repeats_the_answer_and_refuses_another_request(self, world):
        first = deposit(world.start(), 5, "key")
        runner = world.start(database="rebuilt")
        assert list(deposit(runner, 5, "key")) == list(first)
        assert len(runner.history.all(Deposited)) == 1
        with pytest.raises(Refused, match="different request"):
            deposit(runner, 6, "key")

    def test_a_changed_calculation_is_a_difference_unless_its_old_version_is_kept(self, world):
        runner = world.start()
        deposit(runner, 5)
        world.time = day_end(MONDAY)
        totals(runner)
        changed = replace(SUMS, due=add_up_less_a_fee)
        assert world.differences(bank(changed)) == ["Summed.total: published 5, recomputed 4"]
        assert world.differences(bank(replace(changed, superseded=(add_up,)))) == []

    def test_a_calculation_cannot_read_what_it_did_not_declare(self, world):
        runner = world.start(bank(replace(SUMS, reads=())))
        world.time = day_end(MONDAY)
        with pytest.raises(LookupError, match="Deposited"):
            runner.step()

    def test_a_decision_does_not_block_commands_and_is_made_again_if_one_overtakes_it(self, world):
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

    def test_a_log_that_lost_events_stops_the_service(self, world):
        deposit(world.start(), 5)
        world.log = SqliteLog(":memory:")
        with pytest.raises(Corrupt, match="has lost events that bank had read"):
            world.start()

    def test_time_never_runs_back(self, world):
        runner = world.start()
        world.time = darwin("2025-03-03 08:00")
        assert deposit(runner, 1)[0].header.origin.recorded_at == darwin("2025-03-03 09:00")

    def test_a_key_is_remembered_even_if_its_request_changed_nothing(self, world):
        def top_up(context, event):
            return [event] if context.history.all(Deposited) else []

        runner, request = world.start(), Deposited(day=MONDAY, amount=5)
        assert not runner.execute(top_up, request, OPERATOR, "key")
        deposit(runner, 1)
        assert not world.start().execute(top_up, request, OPERATOR, "key")
        with pytest.raises(Refused, match="different request"):
            deposit(runner, 6, "key")

    def test_commands_that_wait_together_see_each_other_and_share_one_append(
        self, world, monkeypatch
    ):
        runner, append, sizes = world.start(), world.log.append, []

        def counted(*records):
            if records[0].topic == Deposited.topic:  # On Kafka, the refusals fence its other topic.
                sizes.append(len(records))
            return append(*records)

        monkeypatch.setattr(world.log, "append", counted)
        outcomes = all_at_once(
            runner, [(4, "a"), (4, "a"), (4, "b"), (4, "c"), (1, "a"), (2, None)]
        )
        assert sizes == [3]
        assert [outcomes[n].result()[0].seq for n in (0, 1, 2, 5)] == [1, 1, 2, 3]
        assert "over the limit" in str(outcomes[3].exception())
        assert "different request" in str(outcomes[4].exception())
        assert [each.amount for each in world.start(database="rebuilt").history.all(Deposited)] == [
            4,
            4,
            2,
        ]

    def test_no_command_of_a_group_is_answered_unless_the_group_is_durable(
        self, world, monkeypatch
    ):
        def fail(*_):
            raise Unavailable

        runner = world.start()
        monkeypatch.setattr(world.log, "append", fail)
        outcomes = all_at_once(
            runner, [(9, "a"), (9, "a"), (9, "refused for the first one's sake")]
        )
        assert [type(each.exception()) for each in outcomes] == [Unavailable] * 3

    def test_a_failing_day_is_raised_and_holds_up_no_other(self, world):
        def add_up_unless_empty(history, day, now):
            assert history.all(Deposited, day), "nothing to add"
            return add_up(history, day, now)

        runner = world.start(bank(replace(SUMS, due=add_up_unless_empty)))
        runner.execute(record, Deposited(day=TUESDAY, amount=3), OPERATOR)
        world.time = day_end(TUESDAY)
        for _ in range(2):
            with pytest.raises(AssertionError, match="sums of bank, for 2025-03-03"):
                runner.step()
            assert runner.history.latest(Summed, TUESDAY).total == 3
        deposit(runner, 5)
        assert (totals(runner), runner.failures) == ([5], {})

    @pytest.mark.parametrize("restarted", [False, True])
    @pytest.mark.parametrize(
        "damage",
        [
            "DROP TABLE history",
            "DROP TABLE checkpoint",
            "DELETE FROM checkpoint",
            "ALTER TABLE history DROP COLUMN version",
            "UPDATE history SET body = 'x' WHERE type = 'Deposited'",
            "UPDATE checkpoint SET layout = 'older', build = 'older'",
            "UPDATE checkpoint SET state = 'x'",
        ],
    )
    def test_a_damaged_database_is_rebuilt_from_the_log(self, world, damage, restarted):
        runner = world.start()
        deposit(runner, 5)
        with world.database("bank").begin() as db:
            db.exec_driver_sql(damage)
        runner = world.start() if restarted else runner
        world.time = day_end(MONDAY)
        assert totals(runner) == [5]

    def test_a_copy_never_answers_from_tables_that_another_is_rebuilding(self, world):
        runner = world.start()
        deposit(runner, 5)
        before = runner.history
        with world.database("bank").begin() as db:
            db.exec_driver_sql("DELETE FROM checkpoint")
        Runner(bank(), world.log, world.database("bank"))
        with pytest.raises(Unavailable, match="being rebuilt"):
            before.all(Deposited)
        assert [each.amount for each in runner.history.all(Deposited)] == [5]
