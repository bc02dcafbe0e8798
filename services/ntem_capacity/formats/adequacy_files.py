"""The two tables that a study is read from.

Missing intervals are left out, and without `sunshine` a typical Darwin day is assumed, each with a
warning.
"""

import logging
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from ntem_capacity.adequacy.convolution import step_for
from ntem_capacity.adequacy.system import WATTS_PER_MW, Facility, System, floats, typical_sunshine
from ntem_common.errors import Fault, Refused
from ntem_common.events.standing import Technology
from ntem_common.files import Column, Row, cells, columns_of, read_table
from ntem_common.market.time import at
from ntem_common.values import Moment, Value

MAX_UNITS = 2000
TOTALS = ("total", "totals", "subtotal", "grandtotal", "sum")
HOUR = timedelta(hours=1)
HOUR_ONE = at(date(2001, 1, 1), time(0))
"""Where numbered hours are taken to start: midnight on 1 January."""

Proportion = Annotated[Decimal, Field(ge=0, le=1)]
Megawatts = Annotated[Decimal, Field(ge=0, le=1_000_000)]
Hours = Annotated[Decimal, Field(ge=0, le=10**9)]

logger = logging.getLogger(__name__)


class UnitRow(Value):
    unit: str
    capacity_mw: Megawatts
    forced_outage_rate: Proportion | None = None
    mttf_h: Hours | None = None
    mttr_h: Hours | None = None
    technology: Technology | None = None
    storage_mwh: Megawatts | None = None
    efficiency: Annotated[Decimal, Field(ge=Decimal("0.01"), le=1)] | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.forced_outage_rate is None and not (self.mttf_h and self.mttr_h is not None):
            raise ValueError("needs a forced_outage_rate, or both mttf_h and mttr_h")
        if cells.squeezed(self.unit) in TOTALS:
            raise ValueError("is a row of totals, which would count as a unit; take it out")
        if any(unicodedata.category(each) == "Cc" for each in self.unit):
            raise ValueError("the unit's name holds a control character")
        stores = (None, Technology.BATTERY, Technology.DEMAND_RESPONSE)
        if self.storage_mwh and self.technology not in stores:
            raise ValueError("storage_mwh is for a battery or for demand response")
        return self

    def facility(self) -> Facility:
        rate, mttf, mttr = self.forced_outage_rate, float(self.mttf_h or 0), float(self.mttr_h or 0)
        outage_rate = mttr / (mttf + mttr) if rate is None else float(rate)
        implied_mttr = mttf * outage_rate / (1 - outage_rate) if outage_rate < 1 else 0
        untyped = Technology.BATTERY if self.storage_mwh else Technology.GAS
        return Facility(
            unit=self.unit,
            capacity_mw=float(self.capacity_mw),
            forced_outage_rate=outage_rate,
            repair_hours=mttr or implied_mttr or Facility.repair_hours,
            technology=self.technology or untyped,
            storage_mwh=None if self.storage_mwh is None else float(self.storage_mwh),
            efficiency=float(self.efficiency or Facility.efficiency),
        )


class LoadRow(Value):
    hour: Annotated[int, Field(ge=0, le=1_000_000)] | None = None
    interval_end: Moment | None = None
    load_mw: Annotated[Decimal, Field(ge=-1_000_000, le=1_000_000)] | None = None
    demand_mw: Annotated[Decimal, Field(ge=-1_000_000, le=1_000_000)] | None = None
    sunshine: Proportion | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.hour is None and self.interval_end is None:
            raise ValueError("needs an hour or an interval_end")
        if (self.load_mw is None) == (self.demand_mw is None):
            raise ValueError("needs a load_mw or a demand_mw, and not both")
        return self

    @property
    def mw(self) -> Decimal:
        return self.load_mw or self.demand_mw or Decimal(0)


@dataclass(frozen=True)
class Load:
    starts: Sequence[datetime]
    period: timedelta
    rows: Sequence[LoadRow]

    @property
    def years(self) -> float:
        """The load's length. From 52 weeks to 366 days is one year."""
        days = len(self.rows) * self.period / timedelta(days=1)
        return 1.0 if 364 <= days <= 366 else days / 365.25

    def served_by(self, facilities: Sequence[Facility]) -> System:
        if self.rows[0].sunshine is not None:
            sunshine = floats(row.sunshine or 0 for row in self.rows)
        elif any(each.is_solar for each in facilities):
            logger.warning("the load has no sunshine column, so a typical Darwin day is assumed")
            middles = (start + self.period / 2 for start in self.starts)
            sunshine = typical_sunshine(floats(each.hour + each.minute / 60 for each in middles))
        else:
            sunshine = None
        demand_mw = floats(row.mw for row in self.rows)
        return System(tuple(facilities), demand_mw, sunshine, self.period / HOUR)


def read_units(name: str, data: bytes) -> list[Facility]:
    rows = read_table(name, data, columns_of(UnitRow))
    if not 0 < len(rows) <= MAX_UNITS:
        raise Refused(Fault(name, f"must list from 1 to {MAX_UNITS:,} units"))
    facilities: dict[str, Facility] = {}
    for row in rows:
        if (unit := row.values["unit"]) in facilities:
            raise Refused(Fault(f"{row.place}, unit", f"{unit} is listed twice"))
        facilities[unit] = row.to(UnitRow).facility()
    firm = [each for each in facilities.values() if not each.is_solar and not each.is_store]
    step = step_for(firm)
    if any(each.watts % step for each in firm):
        logger.warning("%s: capacities are rounded to %g MW", name, step / WATTS_PER_MW)
    return list(facilities.values())


def read_load(name: str, data: bytes) -> Load:
    """Numbered hours, or intervals of one length stamped at their ends, in any order."""
    rows = read_table(name, data, [*columns_of(LoadRow), Column("price")])
    if not rows:
        raise Refused(Fault(name, "has no load"))
    by_end = _by_end(rows)
    ends = sorted(by_end)
    gaps = [later - earlier for earlier, later in pairwise(ends)]
    stamped = "interval_end" in rows[0].values
    period = min(gaps, default=HOUR) if stamped else HOUR
    if period > HOUR or any(gap % period for gap in gaps):
        raise Refused(Fault(name, "needs intervals of one length, an hour at most"))
    if holes := [(gap, end) for gap, end in zip(gaps, ends, strict=False) if gap > period]:
        # Longer intervals look like many short gaps. A gap of over an hour is no interval.
        if stamped and (like := sum(gap <= HOUR for gap, _ in holes)) > len(ends) // 10:
            cause = f"has {like:,} steps that are longer than {period}; are they all of one length?"
            raise Refused(Fault(name, cause))
        longest, after = max(holes, key=lambda hole: hole[0])
        logger.warning(
            "%s: missing intervals are left out of the study: %s; the longest gap is %s after %s",
            name,
            f"{sum(gap // period - 1 for gap, _ in holes):,}",
            str(longest - period).removesuffix(", 0:00:00"),
            f"{after:%Y-%m-%d %H:%M}" if stamped else f"hour {by_end[after].hour}",
        )
    return Load([end - period for end in ends], period, [by_end[end] for end in ends])


def _by_end(rows: Sequence[Row]) -> dict[datetime, LoadRow]:
    first_hour = min(row.values.get("hour", 1) for row in rows) and 1
    by_end: dict[datetime, LoadRow] = {}
    for row in rows:
        load = row.to(LoadRow)
        for column in ("interval_end", "sunshine"):
            if (column in row.values) != (column in rows[0].values):
                raise Refused(Fault(f"{row.place}, {column}", "must be in every row or in none"))
        end = load.interval_end or HOUR_ONE + ((load.hour or 0) - first_hour + 1) * HOUR
        if by_end.setdefault(end, load) is not load:
            raise Refused(Fault(row.place, "gives a second load for the same time"))
    return by_end
