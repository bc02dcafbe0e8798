"""A unit's interval is compensated once, however many errors and claims reach it."""

from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from typing import NamedTuple

from ntem_common.events.disputes import ClaimAssessed

SHORTEST_MINUTES = 5

Held = Mapping[tuple[str, datetime], str]
"""By unit and the end of each five minutes: the claim that counts them."""


class Rival(NamedTuple):
    """Another claim, which has been awarded on this assessment or else was lodged earlier."""

    assessed: ClaimAssessed
    awarded: bool


def parts(end: datetime, minutes: int) -> list[datetime]:
    """The ends of an interval's five-minute parts, so that claims of either length compare."""
    return [end - timedelta(minutes=before) for before in range(0, minutes, SHORTEST_MINUTES)]


def counted(assessed: ClaimAssessed) -> Held:
    return {
        (unit.unit, part): assessed.claim
        for unit in assessed.units
        for step in unit.steps
        for part in parts(step.end, unit.minutes)
    }


def held_by(rivals: Iterable[Rival], own_award: ClaimAssessed | None) -> Held:
    """What an award has paid for stays with its claim. The rest goes to the first lodged."""
    kept = counted(own_award) if own_award else {}
    held: dict[tuple[str, datetime], str] = {}
    for rival in sorted(rivals, key=lambda each: not each.awarded):
        for part, claim in counted(rival.assessed).items():
            if part not in kept:
                held.setdefault(part, claim)
    return held
