"""A plain forecast from history, for days on which the operator issues none."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date
from decimal import Decimal

from ntem_common.money import ZERO, rounded

LIKE_DAYS = 3
SUNNY_DAYS = 7

Profile = Sequence[Decimal]


def demand_mw(
    day: date, past: Mapping[date, Profile], is_business_day: Callable[[date], bool]
) -> tuple[Decimal, ...]:
    """Half the latest like day, and half the mean of the latest few. Any days, if none is like."""
    latest_first = sorted(past, reverse=True)
    like = [each for each in latest_first if is_business_day(each) == is_business_day(day)]
    profiles = [past[each] for each in (like or latest_first)[:LIKE_DAYS]]
    return _mean([profiles[0], _mean(profiles)])


def solar_mw(past: Mapping[date, Profile]) -> tuple[Decimal, ...]:
    """The mean output of the latest week, curtailment and all."""
    return _mean([past[each] for each in sorted(past)[-SUNNY_DAYS:]])


def _mean(profiles: Sequence[Profile]) -> tuple[Decimal, ...]:
    totals = (sum(interval, ZERO) for interval in zip(*profiles, strict=True))
    return tuple(max(rounded(total / len(profiles), 3), ZERO) for total in totals)
