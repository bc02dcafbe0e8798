"""Customer transfers between retailers, which the standing-data service keeps."""

from enum import StrEnum
from typing import Self

from ntem_common.actors import Actor
from ntem_common.events.base import Event, Span, Topic
from ntem_common.values import Day, Moment


class TransferStatus(StrEnum):
    REQUESTED = "requested"
    """It is in the register, and stays there unless the losing retailer objects."""
    OBJECTED = "objected"
    """The operator decides."""
    ALLOWED = "allowed"
    REFUSED = "refused"
    WITHDRAWN = "withdrawn"


class TransferRecorded(Event):
    """A transfer as it now stands. Each step records it again."""

    topic = Topic.STANDING
    nmi: str
    first_day: Day
    gaining: str | None
    """Neither retailer is told who the other is."""
    losing: str | None
    requested_at: Moment
    objections_close: Moment
    status: TransferStatus
    registered: bool
    """The register has the gaining retailer from `first_day`."""
    reason: str | None = None
    """Why the step that it records was taken."""

    @property
    def span(self) -> Span:
        return Span(self.first_day, self.first_day)

    @property
    def key(self) -> str:
        return self.nmi

    def as_seen_by(self, actor: Actor) -> Self:
        sides = {"gaining": self.gaining, "losing": self.losing}
        return self.model_copy(update={k: None for k, v in sides.items() if not actor.acts_for(v)})
