"""The guard: a release may revise a period only if it can reproduce that period's last record."""

from datetime import date

from ntem_common.errors import Corrupt, NewerRelease, Unavailable
from ntem_common.log import Header
from ntem_common.runtime.history import History
from ntem_common.runtime.replay import make_again
from ntem_common.runtime.service import Calculation
from ntem_common.runtime.store import Store
from ntem_common.values import EARLIEST_DAY, Value

MAX_DIFFERENCES = 3
MAX_CHARACTERS = 300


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
