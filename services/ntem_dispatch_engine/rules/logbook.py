"""The lines that an interval's instructions add to the dispatch log, under any rule set."""

from collections.abc import Iterator, Mapping
from functools import partial

from ntem_common.events.dispatch import (
    Action,
    DispatchInstructed,
    DispatchLogged,
    LogKind,
    Reason,
    UnitTripped,
)
from ntem_common.market.time import INTERVAL, interval_start
from ntem_common.parameters.amendments import UNAMENDED, Amendment, Amendments


def log_lines(
    dispatch: DispatchInstructed,
    log: Mapping[str, DispatchLogged],
    amendments: Amendments = UNAMENDED,
) -> Iterator[DispatchLogged]:
    """Starts, and constraints: a line is extended while its reason lasts.

    What System Control has already logged, corrected or withdrawn is left as it is.
    """
    start = interval_start(dispatch.day, dispatch.interval)
    end = start + INTERVAL
    new_day = dispatch.interval == 1 and Amendment.DAILY_LOG_LINES in amendments
    reaching = {
        (line.unit, line.reason): line
        for line in log.values()
        if line.end and line.start <= start <= line.end and not line.withdrawn
        if not (new_day and line.end == start)
    }
    since = dispatch.stands_from or start
    starts = {e.unit for e in log.values() if e.kind is LogKind.START and start <= e.start <= since}
    for each in dispatch.instructions:
        line = partial(DispatchLogged, unit=each.unit, start=start, reason=each.reason)
        if each.action is Action.START and each.unit not in starts:
            yield line(kind=LogKind.START, start=since)
        if each.reason is not Reason.ENERGY and each.action is not Action.STOP:
            if (running := reaching.get((each.unit, each.reason))) and running.end:
                if running.end < end:
                    yield running.model_copy(update={"end": end})
            elif (fresh := line(kind=LogKind.CONSTRAINED, end=end)).key not in log:
                yield fresh


def trip_line(trip: UnitTripped) -> DispatchLogged:
    return DispatchLogged(unit=trip.unit, kind=LogKind.TRIP, start=trip.start, end=trip.end)
