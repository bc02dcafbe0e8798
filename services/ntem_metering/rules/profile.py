"""The shape of the load that has no interval meter, over many days: `profiled-reads`.

An interval in which that load is negative takes nothing. A read's parts always sum to the read.
"""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import accumulate, chain

from ntem_common.market.time import INTERVAL, INTERVALS_PER_DAY, day_start, days, trading_day
from ntem_metering.rules.readings import PLACES

SECOND = timedelta(seconds=1)
INTERVAL_SECONDS = INTERVAL // SECOND


class Profile:
    """Time that it does not cover, such as that before the market opened, is taken as average."""

    def __init__(
        self, mwh_by_day: Mapping[date, Sequence[Decimal]], market_to: date | None
    ) -> None:
        self._days, self._market_to = mwh_by_day.keys(), market_to or date.max
        span = list(days(min(mwh_by_day), max(mwh_by_day))) if mwh_by_day else []
        self._starts = day_start(span[0]) if span else None
        nothing = (Decimal(0),) * INTERVALS_PER_DAY
        loads = (_weights(tuple(mwh_by_day.get(day, nothing))) for day in span)
        self._weights = [0, *accumulate(chain.from_iterable(loads))]
        known = ([int(day in mwh_by_day)] * INTERVALS_PER_DAY for day in span)
        self._known = [0, *accumulate(chain.from_iterable(known))]

    def part(self, amount: int, starts: datetime, ends: datetime, moment: datetime) -> int:
        """How much of a period's amount had been used by a moment in it.

        It is spread evenly until the period's last day has been metered, or each new day would
        change all the others.

        >>> monday, tuesday = date(2025, 3, 3), date(2025, 3, 4)
        >>> profile = Profile({monday: [Decimal(1)] * 48, tuesday: [Decimal(3)] * 48}, None)
        >>> profile.part(100, day_start(monday), day_start(date(2025, 3, 5)), day_start(tuesday))
        25
        """
        elapsed, length = (moment - starts) // SECOND, (ends - starts) // SECOND
        if min(trading_day(ends - SECOND), self._market_to) in self._days:
            known, all_known = (self._between(self._known, starts, e) for e in (moment, ends))
            weight, all_weight = (self._between(self._weights, starts, e) for e in (moment, ends))
            if all_weight:
                shaped = (elapsed - known) * all_weight + all_known * weight
                return amount * shaped // (length * all_weight)
        return amount * elapsed // length

    def _between(self, running: Sequence[int], since: datetime, until: datetime) -> int:
        return self._by(running, until) - self._by(running, since)

    def _by(self, running: Sequence[int], moment: datetime) -> int:
        """A running total by interval, summed over each second."""
        seconds = (moment - (self._starts or moment)) // SECOND
        index, into = divmod(max(seconds, 0), INTERVAL_SECONDS)
        if index >= len(running) - 1:
            return running[-1] * INTERVAL_SECONDS
        return running[index] * INTERVAL_SECONDS + (running[index + 1] - running[index]) * into


@lru_cache(maxsize=1024)
def _weights(load_mwh: tuple[Decimal, ...]) -> tuple[int, ...]:
    return tuple(max(int(each.scaleb(PLACES["MWH"])), 0) for each in load_mwh)


EVEN = Profile({}, None)
