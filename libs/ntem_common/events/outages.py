"""Outage and test requests, which the standing-data service keeps."""

from datetime import timedelta
from decimal import Decimal
from enum import StrEnum

from ntem_common.events.base import Event, Span, Topic
from ntem_common.market.time import trading_day
from ntem_common.values import Moment


class OutageKind(StrEnum):
    OUTAGE = "outage"
    TEST = "test"


class OutageStatus(StrEnum):
    REQUESTED = "requested"
    APPROVED = "approved"
    POSTPONED = "postponed"
    WITHDRAWN = "withdrawn"


class OutageRecorded(Event):
    """A Generator Outage or Testing Request as it now stands. Each step records it again.

    A request that moves is first withdrawn from its old times. So on any day, the latest event
    for a reference is the truth about that day.
    """

    topic = Topic.STANDING
    reference: str
    unit: str
    participant: str
    kind: OutageKind
    start: Moment
    end: Moment
    """The time itself is outside the outage."""
    available_mw: Decimal
    """What the unit can still give meanwhile."""
    requested_at: Moment
    """Notice runs from here."""
    status: OutageStatus
    reason: str | None = None
    """Why the step that it records was taken."""

    @property
    def span(self) -> Span:
        return Span(trading_day(self.start), trading_day(self.end - timedelta.resolution))

    @property
    def key(self) -> str:
        return self.reference
