"""Reproducing one record. The guard lets a release revise a period only if it can do so."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import zip_longest

from ntem_common.comparison import unequal
from ntem_common.errors import Corrupt, NewerRelease, Unavailable
from ntem_common.events import Event, Versioned
from ntem_common.log import Header
from ntem_common.runtime import Now
from ntem_common.runtime.history import History
from ntem_common.runtime.service import Calculation, Due
from ntem_common.runtime.store import Store
from ntem_common.values import EARLIEST_DAY, Value

MAX_DIFFERENCES = 3
MAX_CHARACTERS = 300


@dataclass(frozen=True)
class Replayed:
    """One derived record, as it was published and as it comes out now."""

    header: Header
    published: Sequence[Event]
    recomputed: Sequence[Event]
    differences: Sequence[str]

    @property
    def faults(self) -> list[str]:
        """The differences, each with its place in the log."""
        first = self.header.record[0]
        return [f"topic {self.header.topic}, event {first}: {each}" for each in self.differences]


class Mismatch(Value):
    """A record that this release does not reproduce. It stands until a corrected release runs."""

    calculation: str
    day: date
    """The day, or the first day of the period, that the record was made for."""
    topic: str
    seq: int
    held: bool
    """Nothing more is written for the period. Only what cannot wait goes on."""
    differences: tuple[str, ...]
    """The first few. They may show costs, so they are for market bodies."""

    def __str__(self) -> str:
        period = "" if self.day == EARLIEST_DAY else f" for {self.day}"
        outcome = "is held" if self.held else "cannot wait, and goes on"
        return (
            f"{self.calculation}{period} {outcome}: this release does not reproduce event"
            f" {self.seq} of {self.topic}, so it has changed a rule without an amendment"
            f" ({'; '.join(self.differences)})"
        )


def last_record(calculation: Calculation, history: History, day: date) -> Header | None:
    """The header of an event in the calculation's last record for a period."""
    last: Header | None = None
    for kind in calculation.writes:
        for each in reversed(history.recorded(kind, calculation.days_of(day))):
            if last and each.seq < last.seq:
                break
            call = (header := each.header).origin.derivation
            if call and (call.calculation, call.day) == (calculation.name, day):
                last = header
    return last


def mismatch(
    calculation: Calculation, store: Store, history: History, header: Header
) -> Mismatch | None:
    """Replay a record on the inputs that it had, with this release's rules."""
    assert header.origin.derivation is not None
    published = [each.event for each in store.between(header.topic, *header.record)]
    try:
        found = make_again(calculation, calculation.due, history, header, published).differences
    except (Corrupt, NewerRelease, Unavailable):
        raise
    except Exception as error:
        found = [f"its inputs now raise {error!r}"]
    if not found:
        return None
    return Mismatch(
        calculation=calculation.name,
        day=header.origin.derivation.day,
        topic=header.topic,
        seq=header.record[0],
        held=not calculation.urgent,
        differences=tuple(each[:MAX_CHARACTERS] for each in found[:MAX_DIFFERENCES]),
    )


def make_again(
    calculation: Calculation, due: Due, history: History, header: Header, published: Sequence[Event]
) -> Replayed:
    """One record, from what its writer had seen. A decision is checked instead."""
    call = header.origin.derivation
    assert call is not None
    history = history.as_of(header.origin.seen).limited_to(calculation.inputs)
    if calculation.check:
        faults = list(calculation.check(history, call.day, Now(call.now), published))
        return Replayed(header, published, published, faults)
    recomputed = list(due(history, call.day, Now(call.now)))
    if faults := list(differences(published, recomputed)):
        faults = list(differences(_news(history, published), _news(history, recomputed)))
    return Replayed(header, published, recomputed, faults)


def differences(published: Sequence[Event], recomputed: Sequence[Event]) -> Iterator[str]:
    for old, new in zip_longest(published, recomputed):
        if type(old) is type(new):
            yield from map(str, unequal(type(old).__name__, old, new))
        else:
            names = [type(event).__name__ if event else "nothing" for event in (old, new)]
            yield f"published {names[0]}, recomputed {names[1]}"


def _news(history: History, events: Sequence[Event]) -> list[Event]:
    """Without any version that only rewords the one before it, as release 0.1 could write."""
    return [
        each
        for each in events
        if not isinstance(each, Versioned)
        or each.succeeding(history.latest(type(each), each.span, each.key))
    ]
