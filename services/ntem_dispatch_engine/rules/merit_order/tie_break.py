"""Which generator has priority in a tie (2020 paper, sections 5 and 6).

A unit that the line's limit shuts in is skipped. So the paper's second example, printed as D, E, A
where four units are needed, gives D, E, A, B.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from ntem_common.parameters.offers import OfferParameters

DAYS_IN_A_WEEK = 7


@dataclass(frozen=True)
class Priority:
    """Every generator, the one with priority first."""

    random_day: tuple[str, ...]
    random_period: tuple[str, ...]


def priority(generators: Sequence[str], day: date, parameters: OfferParameters) -> Priority:
    """`generators` are in the order of their registration, and the list wraps."""
    if not generators:
        return Priority((), ())
    elapsed = (day - parameters.tie_break_anchor).days
    return Priority(
        random_day=_from(generators, parameters.random_day_first, places(elapsed, len(generators))),
        random_period=_from(
            generators, parameters.random_period_first, elapsed // parameters.random_period_days
        ),
    )


def places(days: int, generators: int) -> int:
    """How many places priority has moved in the random day process.

    With 7, 14, ... generators each would always hold the same day of the week. So an extra day
    follows each cycle, and its holder moves one place a cycle.

    >>> [places(day, 7) + 1 for day in range(16)]
    [1, 2, 3, 4, 5, 6, 7, 1, 1, 2, 3, 4, 5, 6, 7, 2]
    """
    if generators % DAYS_IN_A_WEEK:
        return days % generators
    cycle, day = divmod(days, generators + 1)
    return day if day < generators else cycle % generators


def _from(generators: Sequence[str], first: str | None, moved: int) -> tuple[str, ...]:
    drawn = generators.index(first) if first in generators else 0
    holder = (drawn + moved) % len(generators)
    return (*generators[holder:], *generators[:holder])
