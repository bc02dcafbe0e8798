"""What an interval's instructions come to, where one has replaced another: `redispatch-now`."""

from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal

from ntem_common.events.dispatch import DispatchInstructed
from ntem_common.market.money import ZERO, rounded
from ntem_common.market.time import INTERVAL, interval_end

TICK = timedelta(microseconds=1)


def share_left(dispatch: DispatchInstructed) -> Decimal:
    """The part of its interval that was still to come. One that does not say has all of it."""
    if dispatch.stands_from is None:
        return Decimal(1)
    left = interval_end(dispatch.day, dispatch.interval) - dispatch.stands_from
    return Decimal(left // TICK) / (INTERVAL // TICK)


def average_mw(
    versions: Iterable[DispatchInstructed],
) -> dict[tuple[date, int], dict[str, Decimal]]:
    """By interval and unit: each version, oldest first, weighed by the time that it stood."""
    average: dict[tuple[date, int], dict[str, Decimal]] = {}
    last: dict[tuple[date, int], dict[str, Decimal]] = {}
    for dispatch in versions:
        slot, told = (
            (dispatch.day, dispatch.interval),
            {e.unit: e.mw for e in dispatch.instructions},
        )
        if slot in average and dispatch.stands_from:
            so_far, was, left = average[slot], last[slot], share_left(dispatch)
            average[slot] = {
                unit: rounded(
                    so_far.get(unit, ZERO) + (told.get(unit, ZERO) - was.get(unit, ZERO)) * left, 6
                )
                for unit in so_far | told
            }
        else:
            average[slot] = told
        last[slot] = told
    return average
