"""The lines that an interval's instructions add to the dispatch log, under any rule set."""

from collections.abc import Iterator, Mapping

from ntem_common.events.dispatch import Action, DispatchInstructed, DispatchLogged, LogKind, Reason
from ntem_common.market.time import INTERVAL, interval_start


def log_lines(
    dispatch: DispatchInstructed, log: Mapping[str, DispatchLogged]
) -> Iterator[DispatchLogged]:
    """Starts, and constraints: a line is extended while its reason lasts.

    What System Control has already logged, corrected or withdrawn is left as it is.
    """
    start = interval_start(dispatch.day, dispatch.interval)
    end = start + INTERVAL
    reaching = {
        (line.unit, line.reason): line
        for line in log.values()
        if line.end and line.start <= start <= line.end and not line.withdrawn
    }
    starts = {
        line.unit for line in log.values() if line.kind is LogKind.START and line.start == start
    }
    for each in dispatch.instructions:
        line = DispatchLogged(unit=each.unit, kind=LogKind.START, start=start, reason=each.reason)
        if each.action is Action.START and each.unit not in starts:
            yield line
        if each.reason is not Reason.ENERGY and each.action is not Action.STOP:
            fresh = line.model_copy(update={"kind": LogKind.CONSTRAINED, "end": end})
            if (running := reaching.get((each.unit, each.reason))) and running.end:
                if running.end < end:
                    yield running.model_copy(update={"end": end})
            elif fresh.key not in log:
                yield fresh
