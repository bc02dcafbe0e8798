"""What is kept in memory is bounded, and never gives another answer than history would."""

import weakref
from contextlib import closing
from dataclasses import replace
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ntem_cli.storage import Scratch
from ntem_common.actors import OPERATOR
from ntem_common.events import Topic
from ntem_common.market.time import DAY
from ntem_common.replay.replayer import Replayer
from ntem_common.runtime import recent
from ntem_common.runtime.cache import Cache
from ntem_common.runtime.database import sqlite_database
from ntem_common.runtime.remembered import remembered
from tests.common.runtime_contract import Deposited, Summed, World, bank, record
from tests.support import MONDAY, TUESDAY


@remembered
def amounts_on(history, day):
    return [each.amount for each in history.all(Deposited, day)]


@remembered
def two_days_from(history, day):
    return amounts_on(history, day), history.count(Deposited, day + DAY)


def deposit(runner, day, amount):
    runner.execute(record, Deposited(day=day, amount=amount), OPERATOR)


@pytest.fixture
def runner():
    return World(Scratch()).start()


def test_a_view_is_built_again_only_when_one_of_its_questions_has_a_new_answer(runner):
    deposit(runner, MONDAY, 5)
    first = amounts_on(runner.history, MONDAY)
    deposit(runner, TUESDAY, 7)
    assert amounts_on(runner.history, MONDAY) is first
    deposit(runner, MONDAY, 2)
    assert amounts_on(runner.history, MONDAY) == [5, 2]


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 9), st.booleans()), max_size=12))
def test_a_view_is_right_at_any_position_live_and_in_replay(steps):
    """Memory holds about three events, so some positions are further back than it reaches."""
    made = []

    def check(history, back, inner_first):
        known = made[: max(len(made) - back, 0)]
        then = history.as_of({Topic.SETTLEMENT: len(known)})
        monday = [number for number, day in enumerate(known) if day == MONDAY]
        assert not inner_first or amounts_on(then, MONDAY) == monday
        assert two_days_from(then, MONDAY) == (monday, known.count(TUESDAY))

    with pytest.MonkeyPatch.context() as patched:
        patched.setattr(recent, "MAX_BYTES", 1500)
        runner = (world := World(Scratch())).start()
        for number, (days_on, *question) in enumerate(steps):
            made.append(MONDAY + days_on * DAY)
            deposit(runner, made[-1], number)
            check(runner.history, *question)
    with closing(Replayer([bank()], world.log, sqlite_database())) as replayer:
        history = replayer.archive.read().history
        for _, *question in steps:
            check(history, *question)


def test_on_a_layer_a_view_follows_its_answers_though_no_position_moves(runner):
    for day, amount in ((MONDAY, 5), (MONDAY, 2), (TUESDAY, 7)):
        deposit(runner, day, amount)
    base, hidden = runner.history, {2, 7}

    def select(kind, span, key, _):
        return [each for each in base.recorded(kind, span, key) if each.event.amount not in hidden]

    layer = replace(base, source=SimpleNamespace(select=select))
    first = amounts_on(layer, MONDAY)
    assert (first, amounts_on(base, MONDAY)) == ([5], [5, 2])
    hidden.remove(7)
    assert amounts_on(layer, MONDAY) is first
    hidden.remove(2)
    assert amounts_on(layer, MONDAY) == [5, 2]


def test_a_remembered_view_does_not_hide_an_undeclared_input(runner):
    two_days_from(runner.history, MONDAY)
    with pytest.raises(LookupError, match="Deposited is not among the declared inputs"):
        two_days_from(runner.history.limited_to({Summed}), MONDAY)


def test_a_view_that_keeps_its_history_is_refused(runner):
    lazy = remembered(lambda history, day: lambda: history.all(Deposited, day))
    with pytest.raises(TypeError, match="has kept its history"):
        lazy(runner.history, MONDAY)()


def test_a_glance_gives_the_latest_and_does_not_keep_it(runner):
    for day, amount in ((MONDAY, 5), (MONDAY, 2), (TUESDAY, 7)):
        deposit(runner, day, amount)
    history = runner.history
    assert history.glance(Deposited, MONDAY).amount == 2
    assert history.as_of({Topic.SETTLEMENT: 1}).glance(Deposited, MONDAY).amount == 5
    assert history.glance(Deposited, TUESDAY + DAY) is None
    glanced = weakref.ref(history.glance(Deposited, MONDAY))
    assert glanced() is None


def test_a_full_cache_drops_the_least_recently_used():
    cache = Cache(6, len)
    for answer in ("aaa", "bb", "c"):
        cache.keep(answer[0], answer)
    cache.keep("c", "c")
    cache.get("a")
    cache.keep("d", "dd")
    cache.keep("e", "too large")
    assert [cache.get(each) for each in "abcde"] == ["aaa", None, "c", "dd", None]


def test_a_service_forgets_what_a_whole_day_leaves_unused():
    runner = (world := World(Scratch())).start()
    monday, tuesday = (amounts_on(runner.history, day) for day in (MONDAY, TUESDAY))
    for _ in range(2):
        world.time += DAY
        runner.step()
        assert amounts_on(runner.history, TUESDAY) is tuesday
    assert amounts_on(runner.history, MONDAY) is not monday
