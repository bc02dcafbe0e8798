"""Which days a change to the capacity mechanism's data bears on."""

from ntem_common.errors import Fault
from ntem_common.events import Span
from ntem_common.events.base import D
from ntem_common.events.capacity import CapacityBalanced
from ntem_common.market.time import trading_day
from ntem_common.runtime import Context


def dated(context: Context, entry: D) -> D:
    return entry


def warn_of_restating(context: Context, place: str, span: Span) -> None:
    """Say so where a change reaches days whose capacity has been worked out."""
    last = min(span.last, trading_day(context.now))
    if span.first <= last:
        balanced = context.history.all(CapacityBalanced, Span(span.first, last))
        if days := sorted({each.day for each in balanced}):
            cause = f"reaches back, so capacity is settled again from {days[0]} to {days[-1]}"
            context.warn(Fault(place, cause))
