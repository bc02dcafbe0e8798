"""Events that the dispatch engine writes only in the I-NTEM."""

from ntem_common.errors import Fault
from ntem_common.events.base import DayEvent, Topic, Versioned
from ntem_common.values import Code, Text


class TieBreakPublished(DayEvent, Versioned):
    """A day of the tie-break timetable: every generator, the one with priority first."""

    topic = Topic.DISPATCH
    random_day: tuple[str, ...]
    """For energy ties and fast-start commitment ties."""
    random_period: tuple[str, ...]
    """For self-commitment ties."""


class RevisedOfferTested(DayEvent):
    """A Revised Offer was tried against pre-dispatch (Generator Offer Procedure 5.5.2, 5.5.3)."""

    topic = Topic.DISPATCH
    participant: str
    version: int
    compared: bool = True
    """False if the day never had a forecast, and so no pre-dispatch prices to raise."""
    faults: tuple[Fault, ...] = ()
    """None if it passed."""

    @property
    def key(self) -> str:
        return f"{self.participant}/{self.version}"


class RevisedOfferDecided(DayEvent):
    """System Control has accepted or declined a Revised Offer (2016 draft, Attachment B)."""

    topic = Topic.DISPATCH
    participant: Code
    version: int
    accepted: bool
    reason: Text | None = None

    @property
    def key(self) -> str:
        return f"{self.participant}/{self.version}"


class RepublishingOrdered(DayEvent):
    """System Control wants pre-dispatch published again (Generator Offer Procedure 5.6)."""

    topic = Topic.DISPATCH
    revised_offers: tuple[str, ...]
    """The keys of those that had been accepted by then."""
