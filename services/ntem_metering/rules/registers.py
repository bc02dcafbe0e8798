"""When an accumulation register's estimates stop counting: `channel-life`, for NEM13.

A read whose configuration leaves a register out ends that register's estimate, and stops its last
read being carried on. Reads that release 0.1 stored have no configuration, so there a new register
in the same direction ends the old one. Where an interval meter replaces an accumulation meter, each
counts for its own part of the day.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime
from itertools import permutations, product, starmap
from typing import NamedTuple

from ntem_common.events.metering import AccumulationRead
from ntem_common.market.time import DAY

SAME_VISIT = DAY / 2
"""The registers of one NMI are read minutes apart."""


class Stretch(NamedTuple):
    """A time for which an NMI has interval readings."""

    starts: datetime
    in_use: datetime
    """A new meter's first day may be padded with zeros until then."""
    ends: datetime


def is_estimate(read: AccumulationRead) -> bool:
    return read.method[0] == "E"


def dropped_at(
    registers: Mapping[str, Sequence[AccumulationRead]],
) -> dict[AccumulationRead, datetime]:
    """For each of an NMI's reads, by suffix, when a later configuration ends its register.

    From then on neither the read, if it is an estimate, nor its rate stands for anything.
    """
    found: dict[AccumulationRead, datetime] = {}
    for own, others in permutations(registers.values(), 2):
        together = any(starmap(_side_by_side, product(own, others)))
        for read, rival in product(own, others):
            if _drops(rival, read, together) and _is_later(rival, read):
                moment = max(rival.starts, _last_known(read))
                found[read] = min(moment, found.get(read, moment))
    return found


def lists(read: AccumulationRead, suffix: str) -> bool:
    pairs = (read.configuration[i : i + 2] for i in range(0, len(read.configuration), 2))
    return suffix in pairs


def overtaken(read: AccumulationRead, moment: datetime, stretches: Sequence[Stretch]) -> bool:
    """Whether an interval meter has taken a read's place at a moment, in its period or after it."""
    if moment < read.ends and not is_estimate(read):
        return any(each.in_use <= moment < each.ends for each in stretches)
    last_known = _last_known(read)
    begun = [each for each in stretches if each.starts <= moment]
    is_new = all(each.starts.date() >= last_known.date() for each in stretches)
    return any(is_new or moment < each.ends or last_known + DAY < each.ends for each in begun)


def _last_known(read: AccumulationRead) -> datetime:
    return read.starts if is_estimate(read) else read.ends


def _is_later(rival: AccumulationRead, read: AccumulationRead) -> bool:
    """What was read outranks an estimate. A new meter's first estimate follows the last read."""
    if rival.ends - _last_known(read) <= SAME_VISIT:
        return False
    if not is_estimate(rival):
        return True
    if is_estimate(read):
        return rival.updated > read.updated
    return rival.updated >= read.updated and read.ends - rival.starts < SAME_VISIT


def _drops(rival: AccumulationRead, read: AccumulationRead, together: bool) -> bool:
    """Where configurations do not tell, a new register in the same direction is a new meter."""
    is_stated = lists(rival, rival.suffix)
    if is_stated and lists(rival, read.suffix):
        return False
    if is_stated and lists(read, rival.suffix):
        return True
    had_others = is_stated and len(read.configuration) > len(read.suffix)
    return (had_others or rival.direction == read.direction) and not together


def _side_by_side(one: AccumulationRead, other: AccumulationRead) -> bool:
    """Both were read over the same days, or both were estimated for them at once."""
    if is_estimate(one) != is_estimate(other) or (
        is_estimate(one) and one.updated != other.updated
    ):
        return False
    return min(one.ends, other.ends) - max(one.starts, other.starts) > DAY
