"""A few seeds hold every invariant, and a planted bug of each kind is caught."""

from contextlib import suppress

import pytest

import ntem_settlement.rules.residue
from ntem_common import log
from ntem_common.errors import Corrupt, Unavailable
from ntem_common.runtime import clock, fences, follower, history, runner
from ntem_dispatch_engine.rules.central import pre_dispatch, recommitment
from ntem_dispatch_engine.rules.progress import Progress
from tests.simulation.run import simulate
from tests.simulation.world import Broken

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", range(4))
def test_the_market_survives(seed):
    assert simulate(seed).dice.tally.total()


@pytest.mark.parametrize("seed", [2, 3])
def test_a_seed_reproduces_its_run(seed):
    assert simulate(seed).wire.messages == simulate(seed).wire.messages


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


def refuse_without_a_fence(patch):
    patch.setattr(fences.Fences, "needed", lambda *_: [])


def follow_the_wall_clock(patch):
    def believed(self):
        return clock.Reading(wall := self._clock(), wall)

    patch.setattr(clock.Timekeeper, "read", believed)


def instruct_the_past(patch):
    patch.setattr(Progress, "never_late", False)


def pass_over_a_missed_interval(patch):
    missed = Progress.newly_missed
    patch.setattr(Progress, "newly_missed", lambda *a: [each for each in missed(*a) if each != 1])


def wait_for_the_day_before(patch):
    leads_from = recommitment.leads_from

    def only_if_handed_on(today, handed_on, now):
        return leads_from(today, handed_on, now) if today.instructed or handed_on else None

    patch.setattr(recommitment, "leads_from", only_if_handed_on)


def break_no_limit(patch):
    patch.setattr(pre_dispatch, "reconciled", lambda problem, _: problem)


SIMULATED, LIVE = range(0, 40, 2), range(1, 40, 2)


@pytest.mark.parametrize(
    ("plant", "seeds", "symptom"),
    [
        (acknowledge_a_doubtful_write, SIMULATED, "an acknowledged event is lost"),
        (forget_the_agenda_in_a_crash, SIMULATED, "left undone"),
        (read_topics_in_any_order, SIMULATED, "before its causes"),
        (replay_with_hindsight, SIMULATED, "replay differs"),
        (lose_some_of_the_residue, SIMULATED, "months sum to"),
        (refuse_without_a_fence, LIVE, "refused, and yet applied"),
        (follow_the_wall_clock, LIVE, "at a leapt time"),
        (instruct_the_past, LIVE, "instructed late"),
        (pass_over_a_missed_interval, LIVE, "neither instructed nor missed"),
        (wait_for_the_day_before, LIVE, "no schedule"),
        (break_no_limit, LIVE, "a calculation failed: NoSchedule"),
    ],
)
def test_a_planted_bug_is_caught(monkeypatch, plant, seeds, symptom):
    """One bug can break several invariants, so seeds are run until its own is broken."""
    plant(monkeypatch)
    assert any(symptom in what_breaks(seed) for seed in seeds)


def what_breaks(seed):
    try:
        simulate(seed)
    except (Broken, Corrupt) as broken:
        return str(broken)
    return ""
