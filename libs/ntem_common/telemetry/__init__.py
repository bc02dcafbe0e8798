"""The runtime's spans and metrics. They cost next to nothing until `export` is switched on.

A trace crosses the log in each record's `origin.trace`. Attributes hold names, never amounts.
"""

import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from datetime import date

from cachetools import LRUCache
from opentelemetry import metrics, trace
from opentelemetry.context import Context
from opentelemetry.trace.propagation.tracecontext import TraceContextTextMapPropagator

from ntem_common.errors import Forbidden, NotFound, Refused
from ntem_common.log import Record

MAX_CAUSES = 32
SECONDS = (0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 5, 10, 30, 60, 300)

tracer = trace.get_tracer("ntem")
meter = metrics.get_meter("ntem")

_w3c = TraceContextTextMapPropagator()
_commands = meter.create_counter("ntem.commands", description="Commands, by outcome")
_events = meter.create_counter("ntem.events", description="Events written, by type")
_durations = meter.create_histogram(
    "ntem.calculation.duration",
    unit="s",
    description="Time to calculate or solve one day, and write the result",
    explicit_bucket_boundaries_advisory=SECONDS,
)


class Causes:
    """The traces of the inputs that have reached each calculation's day since it last wrote."""

    def __init__(self) -> None:
        self._traces: LRUCache[tuple[str, date], list[str]] = LRUCache(4096)

    def note(self, calculation: str, days: Iterable[date], traces: Collection[str]) -> None:
        for day in days if traces else ():
            self._traces[calculation, day] = [*self.of(calculation, day), *traces][-MAX_CAUSES:]

    def of(self, calculation: str, day: date) -> list[str]:
        return self._traces.get((calculation, day), [])

    def forget(self, calculation: str, day: date) -> None:
        self._traces.pop((calculation, day), None)


def traceparent() -> str | None:
    """The current span, as W3C Trace Context writes it."""
    carrier: dict[str, str] = {}
    _w3c.inject(carrier)
    return carrier.get("traceparent")


@contextmanager
def commanding(service: str, command: object) -> Iterator[str | None]:
    """Trace and count a command. A refusal's text is not exported: it may quote an offer."""
    name, outcome = getattr(command, "__name__", "command"), "failed"
    labels = {"ntem.service": service, "ntem.command": name}
    with tracer.start_as_current_span(
        f"decide {name}", attributes=labels, record_exception=False, set_status_on_exception=False
    ) as span:
        try:
            yield traceparent()
            outcome = "accepted"
        except (Refused, Forbidden, NotFound):
            outcome = "refused"
            raise
        finally:
            span.set_attribute("ntem.outcome", outcome)
            if outcome == "failed":
                span.set_status(trace.StatusCode.ERROR)
            _commands.add(1, {**labels, "ntem.outcome": outcome})


@contextmanager
def calculating(service: str, calculation: str, day: date, causes: Causes) -> Iterator[None]:
    """Time a calculation, in the trace of its latest input and linked to those of the others."""
    labels = {"ntem.service": service, "ntem.calculation": calculation}
    *earlier, latest = [*map(_context, causes.of(calculation, day))] or [Context()]
    links = [trace.Link(trace.get_current_span(each).get_span_context()) for each in earlier]
    attributes, begun = {**labels, "ntem.day": day.isoformat()}, time.perf_counter()
    with tracer.start_as_current_span(
        f"calculate {calculation}", latest, attributes=attributes, links=links
    ):
        try:
            yield
        finally:
            _durations.record(time.perf_counter() - begun, labels)


def trace_read(service: str, topic: str, seq: int, parent: str) -> None:
    """Mark, in the trace that wrote a record, the moment at which a service read it."""
    attributes: dict[str, str | int] = {"ntem.service": service, "ntem.seq": seq}
    tracer.start_span(f"read {topic}", _context(parent), trace.SpanKind.CONSUMER, attributes).end()


def count_events(service: str, records: Iterable[Record]) -> None:
    for name, entries in (each for record in records for each in record.by_type.items()):
        _events.add(len(entries), {"ntem.service": service, "ntem.event": name})


def _context(parent: str) -> Context:
    return _w3c.extract({"traceparent": parent}, Context())
