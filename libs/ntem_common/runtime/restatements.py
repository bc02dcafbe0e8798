"""Which restatements a new result owes something to, so that a statement can name them."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime

from ntem_common.events import Event, Span, Versioned
from ntem_common.events.standing import ChangeAnnounced
from ntem_common.log import Header
from ntem_common.runtime.history import History
from ntem_common.runtime.service import Calculation, Now


def restated_since(
    history: History, kinds: Iterable[type[Event]], span: Span, seen: Mapping[str, int]
) -> Iterator[Header]:
    """The results about some days, after some positions, that a restatement changed."""
    for kind in kinds:
        for each in history.recorded(kind, span):
            if each.seq > seen.get(kind.topic, 0) and (header := each.header).origin.restatements:
                yield header


def restatements_behind(
    calculation: Calculation, history: History, day: date, now: datetime, last: Header
) -> tuple[int, ...]:
    """Those that have come since the last record, by themselves or in an input, and that matter.

    One matters if the calculation gives one thing just before its record, and another just after.
    """
    announced = [each for each in history.recorded(ChangeAnnounced) if each.event.restatement]
    if not announced:
        return ()
    seen, inputs = last.origin.seen, history.limited_to(calculation.inputs)
    arrivals: list[tuple[Header, tuple[int, ...]]] = [
        (each.header, (each.event.restatement or 0,))
        for each in announced
        if each.seq > seen.get(ChangeAnnounced.topic, 0)
    ]
    results = (kind for kind in calculation.reads if issubclass(kind, Versioned))
    for header in restated_since(history, results, calculation.days_read(day), seen):
        arrivals.append((header, header.origin.restatements or ()))

    def result_at(topic: str, seq: int) -> list[Event] | None:
        try:
            return list(calculation.due(inputs.as_of({**inputs.seen, topic: seq}), day, Now(now)))
        except (ArithmeticError, AssertionError, LookupError, ValueError):
            return None  # The other topics are ahead, and it cannot do without what is left out.

    found: set[int] = set()
    for header, numbers in arrivals:
        first, end = header.record
        if not found.issuperset(numbers) and (
            result_at(header.topic, first - 1) != result_at(header.topic, end)
        ):
            found.update(numbers)
    return tuple(sorted(found))
