"""Events as they are shown to people, and which of them a participant may know of."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any

from pydantic import JsonValue

from ntem_common.actors import MARKET_BODIES, Actor
from ntem_common.events import Event, Span, Topic, Versioned, standing
from ntem_common.events.disputes import HeadsSigned, SchedulingErrorDeclared
from ntem_common.events.metering import DayMetered, MeterDataAccepted
from ntem_common.events.offers import GateClosed
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.settlement import DaySettled
from ntem_common.runtime import History, Recorded
from ntem_common.runtime.history import E, Source
from ntem_common.runtime.index import SHORT_SPAN_DAYS
from ntem_common.runtime.views import register_on
from ntem_common.runtime.visibility import Viewer
from ntem_common.values import Value

KNOWN_TO_ALL = (
    standing.CalendarRecorded,
    standing.ChangeAnnounced,
    DayMetered,
    DaySettled,
    GateClosed,
    HeadsSigned,
    standing.HolidayDeclared,
    standing.MarketOpened,
    MeterDataAccepted,
    standing.ParameterSet,
    PriceDetermined,
    standing.RuleSetAdopted,
    SchedulingErrorDeclared,
)
"""That one of these was recorded tells nothing of any participant. What it holds may."""


class Reference(Value):
    topic: str
    seq: int
    type: str
    key: str
    first_day: date
    last_day: date
    version: int | None
    """Of a figure that corrections replace."""
    recorded_at: datetime
    calculation: str | None
    """What derived it; null for an input."""
    hash: str
    actor: str | None = None
    """For market bodies only, as is `data`."""
    data: dict[str, JsonValue] | None = None

    def __str__(self) -> str:
        version = f"version {self.version}" if self.version else ""
        about = " ".join(filter(None, (self.type, self.key, version)))
        return f"{self.topic} {self.seq}: {about}, {self.recorded_at:%Y-%m-%d %H:%M}"


def reference(recorded: Recorded[Event], reader: Actor, with_data: bool = False) -> Reference:
    event, origin = recorded.event, recorded.header.origin
    shown = sees_all(reader)
    return Reference(
        topic=event.topic,
        seq=recorded.seq,
        type=type(event).__name__,
        key=event.key,
        first_day=event.span.first,
        last_day=event.span.last,
        version=event.version if isinstance(event, Versioned) else None,
        recorded_at=origin.recorded_at,
        calculation=origin.derivation.calculation if origin.derivation else None,
        hash=recorded.hash,
        actor=origin.actor.name if shown else None,
        data=event.model_dump(mode="json") if shown and with_data else None,
    )


def sees_all(reader: Actor) -> bool:
    return reader.role in MARKET_BODIES


def units_of(history: History, day: date, participant: str | None) -> set[str]:
    units = register_on(history, day).units
    return {name for name, unit in units.items() if unit.participant == participant}


def known_to(
    reader: Actor, history: History, day: date, events: Iterable[Recorded[Event]]
) -> list[Recorded[Event]]:
    """In order of time. A participant knows of the market's own events, and of its own."""
    viewer = Viewer(reader, units_of(history, day, reader.participant))
    known = (e for e in events if isinstance(e.event, KNOWN_TO_ALL) or viewer.sees(e.event))
    return sorted(known, key=in_order_of_time)


def in_order_of_time(recorded: Recorded[Event]) -> tuple[datetime, int, int]:
    topic = list(Topic).index(recorded.event.topic)
    return recorded.header.origin.recorded_at, topic, recorded.seq


def day_events(history: History, days: Span, reader: Actor) -> list[Recorded[Event]]:
    """What happened to some trading days. Standing data and bulk readings are left out."""

    def belongs(recorded: Recorded[Event]) -> bool:
        first, last = recorded.event.span
        begun_then = days.covers(first) and recorded.event.topic is not Topic.STANDING
        return (last - first).days <= SHORT_SPAN_DAYS or begun_then

    kinds = (kind for kind in history.kinds if not kind.bulk)
    found = (each for kind in kinds for each in history.recorded(kind, days))
    return known_to(reader, history, days.first, filter(belongs, found))


@dataclass(frozen=True)
class Watcher:
    """A source that notes each event that is read through it, and may withhold some."""

    source: Source
    withheld: frozenset[str] = frozenset()
    read: dict[str, Recorded[Any]] = field(default_factory=dict)
    """By hash."""

    def over(self, history: History) -> History:
        return replace(history, source=self)

    def select(
        self, kind: type[E], span: Span, key: str | None, through: int
    ) -> Sequence[Recorded[E]]:
        found = self.source.select(kind, span, key, through)
        found = [each for each in found if each.seq <= through and each.hash not in self.withheld]
        self.read.update((each.hash, each) for each in found)
        return found
