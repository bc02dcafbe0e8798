"""A few seeds hold every invariant, and a planted bug of each kind is caught."""

from contextlib import suppress

import pytest

import ntem_settlement.rules.residue
from ntem_common import log
from ntem_common.errors import Unavailable
from ntem_common.runtime import follower, history, runner
from tests.simulation.run import simulate
from tests.simulation.world import Broken

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(4))
def test_the_market_survives(seed):
    assert simulate(seed).dice.tally.total()


def test_a_seed_reproduces_its_run():
    assert simulate(4).wire.messages == simulate(4).wire.messages


def acknowledge_a_doubtful_write(patch):
    append = runner.Runner._append

    def optimistic(self, records):
        with suppress(Unavailable):
            return append(self, records)
        return []

    patch.setattr(runner.Runner, "_append", optimistic)


def forget_the_agenda_in_a_crash(patch):
    dump = follower.Checkpoint.model_dump_json
    patch.setattr(
        follower.Checkpoint,
        "model_dump_json",
        lambda self: dump(self, exclude={"agenda": {"items"}}),
    )


def read_topics_in_any_order(patch):
    def one_by_one(source, positions, topics):
        return (each for t in topics for each in log.follow(source, {t: positions[t]}))

    patch.setattr(follower, "follow", one_by_one)


def replay_with_hindsight(patch):
    patch.setattr(history.History, "as_of", lambda self, seen: self)


def lose_some_of_the_residue(patch):
    cents = ntem_settlement.rules.residue.cents
    patch.setattr(
        ntem_settlement.rules.residue, "cents", lambda dollars: cents(dollars * 999 / 1000)
    )


@pytest.mark.parametrize(
    ("plant", "symptom"),
    [
        (acknowledge_a_doubtful_write, "an acknowledged event is lost"),
        (forget_the_agenda_in_a_crash, "left undone"),
        (read_topics_in_any_order, "before its causes"),
        (replay_with_hindsight, "replay differs"),
        (lose_some_of_the_residue, "months sum to"),
    ],
)
def test_a_planted_bug_is_caught(monkeypatch, plant, symptom):
    plant(monkeypatch)
    with pytest.raises(Broken, match=symptom):
        for seed in range(20):
            simulate(seed)
