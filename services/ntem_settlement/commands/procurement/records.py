"""System Control's records of what ancillary services gave, and of line flow and variability."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Annotated, TypeVar

from pydantic import Field

from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Event, Span
from ntem_common.events.ancillary import (
    DEMAND,
    AncillaryContractAwarded,
    AncillaryServiceLogged,
    LineFlowLogged,
    VariabilityMeasured,
)
from ntem_common.events.standing import (
    UnitRegistered,
)
from ntem_common.market.time import trading_day
from ntem_common.runtime import Context, History
from ntem_common.runtime.views import register_on
from ntem_common.values import EARLIEST_DAY, Code, Day, Value
from ntem_settlement.rules import service_limits
from ntem_settlement.rules.causer_pays import Sample, deviation_mwh

MAX_LOG_ENTRIES = 50_000
MAX_WARNINGS = 50
MAX_SAMPLES = 86_400
"""One a second."""

LogLine = TypeVar("LogLine", AncillaryServiceLogged, LineFlowLogged)


class OperatingLog(Value):
    """Entries to record, all or none. The same contract and interval again corrects one."""

    services: Annotated[tuple[AncillaryServiceLogged, ...], Field(max_length=MAX_LOG_ENTRIES)] = ()
    line_flows: Annotated[tuple[LineFlowLogged, ...], Field(max_length=MAX_LOG_ENTRIES)] = ()


class EmsData(Value):
    """A trading day's evenly spaced samples for a unit or `demand`. They replace any earlier."""

    day: Day
    series: Code
    samples: Annotated[tuple[Sample, ...], Field(min_length=1, max_length=MAX_SAMPLES)]


def log_operations(context: Context, log: OperatingLog) -> Iterator[Event]:
    history = context.history
    in_force = {
        day: history.in_force(AncillaryContractAwarded, day)
        for day in {e.day for e in log.services}
    }
    refuse_any(
        [
            *(
                Fault(f"services.{index}", f"no contract {each.contract} is in force on {each.day}")
                for index, each in enumerate(log.services)
                if each.contract not in in_force[each.day]
            ),
            *_repeats("services", log.services),
            *_repeats("line_flows", log.line_flows),
        ]
    )
    register = cache(register_on(history, EARLIEST_DAY).on)
    doubts: list[Fault] = []
    for index, given in enumerate(log.services):
        contract = in_force[given.day][given.contract]
        causes = service_limits.service_doubts(given, contract, register(given.day))
        doubts += (Fault(f"services.{index}", cause) for cause in causes)
    for index, flow in enumerate(log.line_flows):
        causes = service_limits.flow_doubts(flow, register(flow.day))
        doubts += (Fault(f"line_flows.{index}", cause) for cause in causes)
    context.warn(*doubts[:MAX_WARNINGS])
    if doubts[MAX_WARNINGS:]:
        context.note(f"There are {len(doubts) - MAX_WARNINGS:,} more warnings.")
    yield from _news(history, AncillaryServiceLogged, log.services)
    yield from _news(history, LineFlowLogged, log.line_flows)


def record_ems_data(context: Context, data: EmsData) -> Iterator[Event]:
    history = context.history
    if data.series != DEMAND and not history.timeline(UnitRegistered, data.series):
        raise Refused(Fault("series", f"{data.series} is neither {DEMAND} nor a registered unit"))
    times = set()
    for index, sample in enumerate(data.samples):
        if trading_day(sample.time) != data.day:
            raise Refused(Fault(f"samples.{index}", f"is not in the trading day {data.day}"))
        if sample.time in times:
            raise Refused(Fault(f"samples.{index}", f"repeats {sample.time.isoformat()}"))
        times.add(sample.time)
    measured = VariabilityMeasured(
        day=data.day,
        series=data.series,
        samples=len(data.samples),
        deviation_mwh=deviation_mwh(data.day, data.samples),
    )
    earlier = history.latest(VariabilityMeasured, data.day, key=data.series)
    if measured == earlier:
        return
    register = register_on(history, data.day)
    context.warn(*service_limits.sample_doubts(data.series, data.samples, register))
    if earlier and earlier.samples > measured.samples:
        cause = f"these {measured.samples:,} replace all {earlier.samples:,} of the day"
        context.warn(Fault("samples", f"{cause}. A correction sends the whole day again"))
    yield measured


def _repeats(section: str, entries: Sequence[LogLine]) -> Iterator[Fault]:
    seen = set()
    for index, entry in enumerate(entries):
        if (entry.day, entry.key) in seen:
            yield Fault(f"{section}.{index}", f"interval {entry.interval} is given twice")
        seen.add((entry.day, entry.key))


def _news(history: History, kind: type[LogLine], entries: Sequence[LogLine]) -> list[LogLine]:
    if not entries:
        return []
    span = Span(min(each.day for each in entries), max(each.day for each in entries))
    current = {(each.day, each.key): each for each in history.all(kind, span)}
    return [each for each in entries if each != current.get((each.day, each.key))]
