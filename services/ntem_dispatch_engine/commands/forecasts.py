"""Commands: forecasts that come from a spreadsheet."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import StringConstraints

from ntem_common.errors import Fault, Refused
from ntem_common.events import Event
from ntem_common.events.dispatch import ForecastIssued
from ntem_common.market.time import INTERVALS, interval_end
from ntem_common.runtime import Context
from ntem_common.runtime.pending import MAX_TOGETHER, together
from ntem_common.values import Code, Day, Value
from ntem_dispatch_engine.commands.control_room import issue_forecast
from ntem_dispatch_engine.formats.forecasts import from_column


class PastedForecast(Value):
    day: Day
    series: Code
    text: Annotated[str, StringConstraints(max_length=10_000)]
    """48 figures in MW, a line each. Each may follow its interval's number or time, and a tab."""


class ForecastFile(Value):
    name: str
    forecasts: tuple[ForecastIssued, ...]
    warnings: tuple[str, ...]
    """What its reader assumed or ignored."""


def issue_pasted(context: Context, pasted: PastedForecast) -> Iterator[Event]:
    mw = from_column(pasted.text, pasted.day)
    peak = interval_end(pasted.day, INTERVALS[mw.index(max(mw))])
    context.note(f"It peaks at {max(mw):f} MW, in the interval ending {peak:%H:%M}.")
    return issue_forecast(context, ForecastIssued(day=pasted.day, series=pasted.series, mw=mw))


def issue_file(context: Context, file: ForecastFile) -> list[Event]:
    if not 0 < len(file.forecasts) <= MAX_TOGETHER:
        cause = f"has {len(file.forecasts):,} forecasts, and may have from 1 to {MAX_TOGETHER:,}"
        raise Refused(Fault(file.name, cause))
    context.warn(*(Fault("", each) for each in file.warnings))
    days = sorted({each.day for each in file.forecasts})
    series = ", ".join(sorted({each.series for each in file.forecasts}))
    span = f"from {days[0]} to {days[-1]}" if days[1:] else f"on {days[0]}"
    context.note(f"{file.name} is for {series}, {span}.")
    return together(context, issue_forecast, file.forecasts, lambda e: f"{e.series} on {e.day}")
