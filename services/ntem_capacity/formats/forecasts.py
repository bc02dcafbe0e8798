"""Tables of forecasts, in a market folder or sent by themselves."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from ntem_common.errors import Fault, Refused, located
from ntem_common.events.capacity import HourlyForecastIssued
from ntem_common.files import Column, Row, read_table
from ntem_common.values import Mw, Share, Value

YEAR = Column("year", required=True)
HOUR_COLUMNS = [
    Column("hour", int, required=True),
    Column("demand_mw", Decimal, required=True),
    Column("sunshine", Decimal),
]
HOURLY_COLUMNS = [YEAR, *HOUR_COLUMNS]


class Hour(Value):
    demand_mw: Mw
    sunshine: Share | None = None


def read_hourly_forecast(name: str, data: bytes, year: str) -> HourlyForecastIssued:
    """One year's. It needs no `year` column, but any that it has must agree."""
    rows = read_table(name, data, [replace(YEAR, required=False), *HOUR_COLUMNS])
    for row in rows:
        if "year" in row.values and _year_of(row) != year:
            raise Refused(Fault(f"{row.place}, year", f"is {row.values['year']}, and not {year}"))
    return hourly_forecast(name, year, rows)


def hourly_forecast(place: str, year: str, rows: Sequence[Row]) -> HourlyForecastIssued:
    for row in rows:
        row.to(Hour)
    hours = numbered(place, rows, "hour", len(rows))
    with located(place):
        return HourlyForecastIssued(
            year=year,
            demand_mw=tuple(each["demand_mw"] for each in hours),
            sunshine=tuple(each["sunshine"] for each in hours if "sunshine" in each) or None,
        )


def by_year(rows: Sequence[Row], *fields: str) -> dict[tuple[str, ...], list[Row]]:
    """Rows by year and by these fields."""
    groups = defaultdict(list)
    for row in rows:
        groups[_year_of(row), *(row.values[field] for field in fields)].append(row)
    return groups


def numbered(place: str, rows: Sequence[Row], field: str, count: int) -> list[dict[str, Any]]:
    """The rows' values, in the order of a field that must run from 1 to `count`."""
    by_number: dict[int, dict[str, Any]] = {}
    for row in rows:
        if by_number.setdefault(row.values[field], row.values) is not row.values:
            raise Refused(Fault(f"{row.place}, {field}", f"{row.values[field]} is given twice"))
    if missing := set(range(1, count + 1)) - by_number.keys():
        raise Refused(Fault(place, f"has no {field} {min(missing)}"))
    return [by_number[number] for number in sorted(by_number)]


def _year_of(row: Row) -> str:
    """2024/25 and 2024-2025 are 2024-25."""
    return re.sub(r"^(?:FY ?)?(\d{4}) ?\W ?(?:\d\d)?(\d\d)$", r"\1-\2", row.values["year"])
