"""A correction arrives a day at a time. What adds up many days waits until it has all come.

This decides when a calculation is asked, and never what it answers.
"""

from dataclasses import dataclass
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
    pieces: int
    began_at: datetime
    grew_at: datetime
    over: bool = False


class Lulls:
    def __init__(self) -> None:
        self._waves: dict[tuple[str, date], _Wave] = {}
        self._answers: dict[tuple[str, date], tuple[History, int, bool | None]] = {}

    def awaited(
        self, calculation: Calculation, day: date, history: History, wall_time: datetime
    ) -> bool:
        """Whether the calculation should be left for a later step."""
        if calculation.patience is None:
            return False
        job, span = (calculation.name, day), calculation.days_of(day)
        known, pieces, more = self._answers.get(job, (None, 0, None))
        if known is not history:
            pieces = sum(history.count(kind, span) for kind in calculation.patience.pieces)
            more = None
        wave = self._waves.setdefault(job, _Wave(0, wall_time, wall_time, over=True))
        if pieces != wave.pieces:
            began_at = wall_time if wave.over else wave.began_at
            wave = self._waves[job] = _Wave(pieces, began_at, wall_time)
        quiet = abs(wall_time - wave.grew_at)
        if wave.over or quiet >= STALLED or abs(wall_time - wave.began_at) >= LONGEST:
            wave.over = True
        elif quiet >= QUIET:
            more = calculation.patience.more_to_come(history, span) if more is None else more
            wave.over = not more
        if wave.over:
            self._answers.pop(job, None)
        else:
            self._answers[job] = history, pieces, more
        return not wave.over
