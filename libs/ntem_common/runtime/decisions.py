"""An optimiser's decisions take long, so they are made beside a service's other work."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from datetime import date
from threading import Thread

from ntem_common.events import Event
from ntem_common.runtime.history import Recorded
from ntem_common.runtime.service import Calculation

PATIENCE_SECONDS = 0.5
"""How long the work that follows a decision waits for it, so that a quick one keeps its place."""
CLOSING_SECONDS = 5.0
DISCARDS_FOR_INPUTS = 1
DISCARDS_FOR_OWN_RESULTS = 3

Job = tuple[Calculation, date]


class Background:
    """Each calculation has at most one decision in hand, on a thread of its own."""

    def __init__(self) -> None:
        self._in_hand: dict[str, tuple[Job, Future[None]]] = {}

    def busy(self, calculation: Calculation) -> bool:
        return calculation.name in self._in_hand

    def start(self, job: Job, decide: Callable[[], None]) -> None:
        outcome: Future[None] = Future()

        def run() -> None:
            try:
                decide()
                outcome.set_result(None)
            except BaseException as error:
                outcome.set_exception(error)

        self._in_hand[job[0].name] = job, outcome
        # One that outlasts the process is abandoned, as in a crash, and is due again.
        Thread(target=run, name=job[0].name, daemon=True).start()
        wait([outcome], PATIENCE_SECONDS)

    def finished(self) -> Iterator[tuple[Job, Future[None]]]:
        for name, (job, outcome) in list(self._in_hand.items()):
            if outcome.done():
                del self._in_hand[name]
                yield job, outcome

    def wait(self, seconds: float | None = None) -> None:
        wait([outcome for _, outcome in self._in_hand.values()], seconds)


class Overtaking:
    """What becomes of a decision if its inputs change while it is being made.

    It is thrown away, but only so often. After that it is written, as the decision on what was
    known when it began, and is followed at once by another.
    """

    def __init__(self) -> None:
        self._discards: dict[tuple[str, date], int] = {}

    def stands(self, job: Job, decided: Sequence[Event], news: Sequence[Recorded[Event]]) -> bool:
        name = job[0].name, job[1]
        discards = self._discards.pop(name, 0)
        if not news:
            return True
        own = (each for each in news if decided and each.event.topic is decided[0].topic)
        derived = any(each.header.origin.derivation for each in own)
        allowed = DISCARDS_FOR_OWN_RESULTS if derived else DISCARDS_FOR_INPUTS
        stands = bool(decided) and discards >= allowed and not _supersedes(decided, news)
        self._discards[name] = DISCARDS_FOR_INPUTS if stands else discards + bool(decided)
        return stands


def _supersedes(decided: Sequence[Event], news: Sequence[Recorded[Event]]) -> bool:
    """Whether it would replace something that it never saw, such as another copy's decision."""
    return any(
        type(each.event) is type(event) and each.matches(event.span, event.key)
        for each in news
        for event in decided
    )
