"""The demo's days, demand and weather."""

import math
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from random import Random

from ntem_cli.user_files import read_file
from ntem_common.errors import Fault, Refused
from ntem_common.events import Span
from ntem_common.files import Column, read_table
from ntem_common.market.rule_sets import RuleSetName
from ntem_common.market.time import (
    DAY,
    INTERVAL,
    INTERVALS,
    day_end,
    day_start,
    days,
    interval_end,
    trading_day,
)

FIRST_DAY = date(2025, 3, 4)
SOUTHERN_SHARE = 0.1
"""The part of demand that lies south of Channel Island."""
SOLAR_NOON_HOUR = 12.8
DEMAND_COLUMNS = [
    Column("interval_end", datetime, required=True),
    Column("demand_mw", Decimal, required=True),
    Column("price"),
]


@dataclass(frozen=True)
class Setting:
    span: Span
    rules: RuleSetName
    seed: int
    demand_mw: dict[date, list[float]]

    @classmethod
    def of(
        cls,
        day_count: int = 2,
        rules: RuleSetName = RuleSetName.NTEM_TRANSITIONAL,
        demand_file: Path | None = None,
        first_day: date | None = None,
        seed: int = 1,
    ) -> "Setting":
        recorded = _read_demand(demand_file) if demand_file else {}
        first = first_day or (
            trading_day(min(recorded) - INTERVAL) + DAY if recorded else FIRST_DAY
        )
        span = Span(first, first + (day_count - 1) * DAY)
        demand = {
            day: _recorded_day(demand_file, recorded, day)
            if demand_file
            else _typical_day(seed, day)
            for day in days(*span)
        }
        return cls(span, rules, seed, demand)

    @property
    def days(self) -> list[date]:
        return list(days(*self.span))

    @property
    def starts(self) -> datetime:
        return day_start(self.span.first) - timedelta(days=7)

    @property
    def ends(self) -> datetime:
        """An hour after the last trading day's second calendar day has been metered."""
        return day_end(self.span.last) + DAY + timedelta(hours=2)

    def random(self, *topic: object) -> Random:
        """Numbers that depend only on the seed and on what they are for."""
        return Random(" ".join(map(str, (self.seed, *topic))))

    def sunshine(self, day: date) -> list[float]:
        """Solar output in each interval, as a share of nameplate."""
        clearness = self.random("sky", day).uniform(0.6, 0.95)
        return [
            clearness * max(math.cos((_hour(i) - SOLAR_NOON_HOUR) * math.pi / 12), 0.0) ** 1.3
            for i in INTERVALS
        ]


def _hour(interval: int) -> float:
    return 4 + (interval - 0.5) / 2


def _typical_day(seed: int, day: date) -> list[float]:
    """A wet-season day: a floor overnight, a morning shoulder and a late afternoon peak."""
    heat = Random(f"{seed} heat {day}").uniform(0.85, 1.1) * (0.85 if day.weekday() > 4 else 1)

    def hump(hour: float, centre: float, width: float) -> float:
        return math.exp(-(((hour - centre) / width) ** 2))

    return [
        140 + heat * (35 * hump(_hour(i), 9, 2.5) + 105 * hump(_hour(i), 17.5, 4.5))
        for i in INTERVALS
    ]


def _read_demand(path: Path) -> dict[datetime, float]:
    demand: dict[datetime, float] = {}
    for row in read_table(path.name, read_file(path), DEMAND_COLUMNS):
        mw = float(row.values["demand_mw"])
        if not 0 <= mw <= 10_000:
            raise Refused(Fault(f"{row.place}, demand_mw", "must be from 0 to 10,000"))
        if demand.setdefault(row.values["interval_end"], mw) != mw:
            raise Refused(Fault(row.place, "gives a second demand for its interval"))
    return demand


def _recorded_day(path: Path, recorded: dict[datetime, float], day: date) -> list[float]:
    ends = [interval_end(day, interval) for interval in INTERVALS]
    if missing := [end for end in ends if end not in recorded]:
        cause = f"has no demand for the interval ending {missing[0]:%Y-%m-%d %H:%M}"
        raise Refused(Fault(path.name, cause))
    return [recorded[end] for end in ends]
