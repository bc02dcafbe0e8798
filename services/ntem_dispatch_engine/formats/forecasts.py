"""Forecasts as a spreadsheet gives them: a table of days and series, or one pasted column."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal
from itertools import islice
from statistics import mode

from ntem_common.errors import Fault, Refused, located, refuse_any
from ntem_common.events.dispatch import ForecastIssued
from ntem_common.events.standing import Zone
from ntem_common.files import Column, Row, cells
from ntem_common.market.money import rounded
from ntem_common.market.time import INTERVALS, interval_end, interval_start

COLUMNS = [
    Column("trading_day", date, required=True),
    Column("interval", int, required=True),
    Column("series", required=True),
    Column("mw", Decimal, required=True),
]
MAX_FILE_BYTES = 2 << 20
MAX_MW = 100_000
PLACES = 6
NOT_MW = re.compile(r"\b([kmg]wh|[kg]w)\b", re.IGNORECASE)
TIMED = re.compile(r"^ *(\d\d?:\d\d)[ ,]+(?=[-\d])", re.MULTILINE)
NUMBERED = re.compile(r"^ *(\d\d?)[ ,]+(?=[-\d])", re.MULTILINE | re.ASCII)
MOSTLY = 40
"""With more intervals' numbers than this, "1,50" is interval 1 and 50 MW, and not 1.5 MW."""

Line = tuple[str, list[str]]
"""Its place, and its cells."""


def from_table(name: str, rows: Iterable[Row]) -> dict[str, ForecastIssued]:
    """Each day's forecast of each series, by its place in the file."""
    by_series: dict[tuple[date, str], dict[int, Decimal]] = defaultdict(dict)
    for row in rows:
        series = row.values["series"]
        series = series.lower() if series.lower() in set(Zone) else series
        mw = by_series[row.values["trading_day"], series]
        if (interval := row.values["interval"]) not in INTERVALS or interval in mw:
            raise Refused(Fault(row.place, f"interval {interval} is repeated, or not 1 to 48"))
        mw[interval] = row.values["mw"]
    forecasts = {}
    for (day, series), mw in by_series.items():
        with located(place := f"{name}, {series} on {day}"):
            if missing := set(INTERVALS) - mw.keys():
                raise Refused(Fault("", f"has no interval {min(missing)}"))
            forecasts[place] = ForecastIssued(
                day=day, series=series, mw=tuple(map(mw.get, INTERVALS))
            )
    return forecasts


def from_column(text: str, day: date) -> tuple[Decimal, ...]:
    """A day's MW from a column or a row, perhaps with a heading and with each interval's name.

    >>> from_column("MW\\n" + "1,200.5\\n" * 48, date(2025, 3, 3))[0]
    Decimal('1200.5')
    """
    lines = _without_heading(_lines(text))
    refuse_any(_misshapen(lines))
    if len(lines[0][1]) == 2:
        refuse_any(_out_of_step(lines, day))
    mark = cells.decimal_mark((row[-1] for _, row in lines), default=None)
    figures, faults = [], []
    for place, row in lines:
        try:
            figures.append(_mw(row[-1], mark))
        except ValueError as error:
            faults.append(Fault(place, str(error)))
    refuse_any(faults)
    if figures == list(INTERVALS):
        raise Refused(Fault("text", "has the intervals' numbers, and no MW"))
    return tuple(figures)


def _misshapen(lines: Sequence[Line]) -> Iterator[Fault]:
    if len(lines) != len(INTERVALS):
        cause = f"a trading day needs 48 figures, from 04:00, and this has {len(lines)}"
        yield Fault("text", cause)
        yield from islice((Fault(place, "is blank") for place, row in lines if not any(row)), 1)
        return
    width = min(mode(len(row) for _, row in lines), 2)
    cause = "each needs its MW alone, or each its interval and then its MW"
    odd = ((place, len(row)) for place, row in lines if len(row) != width)
    for place, count in islice(odd, 1):
        yield Fault(place, f"has {count} cell{'s' * (count > 1)}; {cause}")


def _lines(text: str) -> list[Line]:
    """A blank line among the figures stays, to be a fault. Rows are turned into columns."""
    numbered = {int(each) for each in NUMBERED.findall(text)}
    if len(numbered.intersection(INTERVALS)) > MOSTLY:
        text = NUMBERED.sub("\\1\t", text)
    text = TIMED.sub("\\1\t", text)
    rows = [
        (f"Line {number}", [cells.tidy(cell) for cell in re.split("[\t;]", line.rstrip("\t; "))])
        for number, line in enumerate(text.splitlines(), 1)
    ]
    filled = [index for index, (_, row) in enumerate(rows) if any(row)]
    rows = rows[filled[0] : filled[-1] + 1] if filled else []
    if len(rows) in (1, 2) and len({len(row) for _, row in rows}) == 1:
        across = zip(*(row for _, row in rows), strict=True)
        return [(f"Cell {number}", list(row)) for number, row in enumerate(across, 1)]
    return rows


def _without_heading(lines: list[Line]) -> list[Line]:
    """Only a line too many is a heading, so that a bad first figure is told as one."""
    if len(lines) == len(INTERVALS) or not lines or not re.search("[A-Za-z]", lines[0][1][-1]):
        return lines
    (place, heading), *rest = lines
    if unit := NOT_MW.search(heading[-1]):
        raise Refused(Fault(place, f"says {unit[0]}, and a forecast is in MW"))
    return lines if re.fullmatch(r"[\d.,]+ ?MW", heading[-1], re.IGNORECASE) else rest


def _mw(cell: str, mark: str | None) -> Decimal:
    if not cell:
        raise ValueError("is blank; write 0 for no MW")
    if "$" in cell:
        raise ValueError(f"{cell!r} is in dollars, and a forecast is in MW")
    mw = cells.number(re.sub(" ?MW$", "", cell, flags=re.IGNORECASE), mark)
    if not 0 <= mw <= MAX_MW:
        raise ValueError(f"{cell!r} is not from 0 to {MAX_MW:,} MW")
    return Decimal(f"{rounded(mw, PLACES).normalize():f}")


def _out_of_step(lines: Sequence[Line], day: date) -> Iterator[Fault]:
    """The names must all be the intervals' numbers, all their starts, or all their ends."""
    names = [row[0] for _, row in lines]
    ways: dict[str, list[int] | list[datetime]] = {
        "ends at": [interval_end(day, each) for each in INTERVALS],
        "starts at": [interval_start(day, each) for each in INTERVALS],
        "is number": list(INTERVALS),
    }
    fits = {way: [*map(_names, names, meant), False].index(False) for way, meant in ways.items()}
    way = max(fits, key=lambda each: fits[each])
    if (index := fits[way]) < len(lines):
        meant = ways[way][index]
        told = f"{meant:%H:%M on %Y-%m-%d}" if isinstance(meant, datetime) else meant
        cause = f"is for {names[index]!r}, but the trading day's interval there {way} {told}"
        yield Fault(lines[index][0], cause)


def _names(name: str, meant: int | datetime) -> bool:
    if isinstance(meant, int):
        return name.lstrip("0") == str(meant)
    with suppress(ValueError):
        return cells.moment(name) == meant
    with suppress(ValueError):
        return cells.as_time(name) == meant.time()
    return False
