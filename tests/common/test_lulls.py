from dataclasses import dataclass
from datetime import timedelta

from ntem_common.events.settlement import DaySettled
from ntem_common.runtime import Calculation
from ntem_common.runtime.lulls import LONGEST, QUIET, STALLED, Lulls
from ntem_common.runtime.service import Patience
from tests.support import MONDAY, darwin

START, NO_TIME = darwin("2025-03-05T09:00"), timedelta(0)


@dataclass
class Arrived:
    """A history with so many pieces of a correction."""

    pieces: int
    more: bool = False
    seen = None

    def count(self, kind, span):
        return self.pieces


PATIENT = Calculation(
    "sum", lambda *_: (), (), (), patience=Patience((DaySettled,), lambda known, *_: known.more)
)


def waits(*steps):
    lulls = Lulls()
    return [lulls.awaited(PATIENT, MONDAY, known, START + time) for time, known in steps]


def test_it_waits_for_quiet_and_then_only_for_the_next_correction():
    times = (NO_TIME, QUIET / 2, QUIET, 2 * QUIET, 2 * QUIET, 9 * QUIET)
    pieces = map(Arrived, (1, 2, 2, 2, 2, 3))
    assert waits(*zip(times, pieces, strict=True)) == [True, True, True, False, False, True]


def test_it_waits_longer_while_more_is_known_to_be_coming():
    coming = Arrived(1, more=True)
    assert waits((NO_TIME, coming), (STALLED / 2, coming), (STALLED, coming)) == [True, True, False]
    assert waits((NO_TIME, coming), (QUIET, coming), (QUIET, Arrived(1))) == [True, True, False]


def test_corrections_without_end_do_not_hold_it_for_ever():
    steps = [(LONGEST * step / 100, Arrived(step + 1)) for step in range(101)]
    assert waits(*steps) == [True] * 100 + [False]
