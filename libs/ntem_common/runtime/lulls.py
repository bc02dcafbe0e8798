"""A correction arrives a day at a time. What adds up many days waits until it has all come.

This decides when a calculation is asked, and never what it answers.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

from ntem_common.runtime.history import History
from ntem_common.runtime.service import Calculation

QUIET = timedelta(seconds=2)
"""Without a new piece for this long, a correction has ended, unless more is known to be coming."""
STALLED = timedelta(minutes=2)
"""Without one for this long it has ended even so, as when a service upstream is down."""
LONGEST = timedelta(minutes=30)
"""Nothing waits longer, however many corrections follow one another."""


@dataclass
class _Wave:
    """The pieces that have reached one period of one calculation."""

    began_at: datetime
    grew_at: datetime
    pieces: int = 0
    over: bool = True
    counted_in: History | None = None
    more_to_come: bool | None = None
    """As of `counted_in`, if that has been asked."""
    clear_to: Mapping[str, int] = field(default_factory=dict)
    """The positions up to which every correction is known to have been worked through."""


class Lulls:
    def __init__(self) -> None:
        self._waves: dict[tuple[str, date], _Wave] = {}

    def awaited(
        self, calculation: Calculation, day: date, history: History, wall_time: datetime
    ) -> bool:
        """Whether the calculation should be left for a later step."""
        if (patience := calculation.patience) is None:
            return False
        wave = self._waves.setdefault((calculation.name, day), _Wave(wall_time, wall_time))
        span = calculation.days_of(day)
        if wave.counted_in is not history:
            wave.counted_in, wave.more_to_come = history, None
            pieces = sum(history.count(kind, span) for kind in patience.pieces)
            if pieces != wave.pieces:
                wave.began_at = wall_time if wave.over else wave.began_at
                wave.pieces, wave.grew_at, wave.over = pieces, wall_time, False
        quiet = abs(wall_time - wave.grew_at)
        if quiet >= STALLED or abs(wall_time - wave.began_at) >= LONGEST:
            wave.over = True
        if not wave.over and quiet >= QUIET and wave.more_to_come is None:
            wave.more_to_come = patience.more_to_come(history, span, wave.clear_to)
            if not wave.more_to_come:
                wave.over, wave.clear_to = True, history.seen
        if wave.over:
            wave.counted_in = None
        return not wave.over
