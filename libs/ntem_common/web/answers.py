"""The shapes that every API answers in."""

from collections.abc import Iterable
from datetime import datetime
from typing import TypeVar

from ntem_common.errors import NotFound
from ntem_common.events import Event
from ntem_common.runtime import Recorded
from ntem_common.values import Value

T = TypeVar("T")


class EventReference(Value):
    topic: str
    seq: int
    type: str
    hash: str
    recorded_at: datetime


class Receipt(Value):
    """The durable events of a write. There are none if it changed nothing."""

    events: tuple[EventReference, ...]

    @classmethod
    def of(cls, recorded: Iterable[Recorded[Event]]) -> "Receipt":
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
            )
        )


def found(value: T | None, what: str) -> T:
    if value is None:
        raise NotFound(f"there is no {what}")
    return value
