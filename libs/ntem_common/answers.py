"""How any write is acknowledged and any error stated, for the API and its client alike."""

from collections.abc import Iterable
from datetime import datetime
from typing import TYPE_CHECKING

from ntem_common.errors import Fault
from ntem_common.events import Event
from ntem_common.values import Added, Value, Wording

if TYPE_CHECKING:
    from ntem_common.runtime import Recorded

PROBLEM_MEDIA_TYPE = "application/problem+json"


class EventReference(Value):
    topic: str
    seq: int
    type: str
    hash: str
    recorded_at: datetime


class Receipt(Value):
    """The durable events of a write. There are none if it changed nothing."""

    events: tuple[EventReference, ...]
    notes: Added[Wording[tuple[str, ...]]] = ()
    """What the write changed, replaced, assumed or ignored, in sentences."""
    warnings: Added[tuple[Fault, ...]] = ()
    """Values that were recorded, but look like slips."""

    @classmethod
    def of(cls, recorded: Iterable["Recorded[Event]"]) -> "Receipt":
        return cls(
            events=tuple(
                EventReference(
                    topic=each.event.topic,
                    seq=each.seq,
                    type=type(each.event).__name__,
                    hash=each.hash,
                    recorded_at=each.header.origin.recorded_at,
                )
                for each in recorded
            ),
            notes=getattr(recorded, "notes", ()),
            warnings=getattr(recorded, "warnings", ()),
        )


class Problem(Value):
    """Why a request failed (RFC 9457)."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    faults: tuple[Fault, ...] = ()
    """For a refused input, each thing that is wrong with it."""
