"""Events of the review of unusual days. They name units' costs, so are for market bodies."""

from datetime import datetime
from decimal import Decimal
from enum import StrEnum
from typing import Self

from ntem_common.events.base import DayEvent, Topic, Versioned
from ntem_common.values import Text, Value, Wording


class Figure(StrEnum):
    TOP_PRICE = "top_price"
    AMOUNT = "amount"
    """A participant's net for energy and services."""
    CAPACITY_AMOUNT = "capacity_amount"


class InputKind(StrEnum):
    SUBMISSION = "submission"
    """A cost submission, or an I-NTEM offer."""
    READING = "reading"
    LOSS_FACTOR = "loss_factor"
    CONTRACT = "contract"
    ANCILLARY_CONTRACT = "ancillary_contract"
    RATE = "rate"
    OPERATING_LOG = "operating_log"
    CHARGE = "charge"
    """Its working is all that settlement knows of it."""


class Source(Value):
    """Where an input is in the log, and who put it there."""

    topic: str
    seq: int
    type: str
    actor: str
    recorded_at: datetime


class Cause(Value):
    kind: InputKind
    name: str
    """The unit, participant, contract or line."""
    detail: str
    source: Source | None = None


class UnusualFigure(Value):
    figure: Figure
    participant: str | None = None
    value: Decimal
    low: Decimal
    high: Decimal
    """From `low` to this, it would not have been flagged."""
    usual: Decimal | None
    """The median of the recent days, if there are any."""
    recent_days: int
    causes: Wording[tuple[Cause, ...]] = ()
    """The weightiest first. They are advice, which a release may improve."""

    def __str__(self) -> str:
        whose = f"{self.participant}'s" if self.participant else "the"
        value, low, high = (
            f"{'-' * (each < 0)}${abs(each):,}" for each in (self.value, self.low, self.high)
        )
        return f"{whose} {self.figure.replace('_', ' ')} is {value}, outside {low} to {high}"


class DayFlagged(DayEvent, Versioned):
    """A day's figures that are far outside their recent range. A version with none clears it."""

    topic = Topic.SETTLEMENT
    figures: tuple[UnusualFigure, ...]

    def covers(self, later: Self, tolerance: Decimal) -> bool:
        """Its review stands while corrections flag nothing new, and move no figure far."""
        seen = {(each.figure, each.participant): each.value for each in self.figures}
        return all(
            (was := seen.get((each.figure, each.participant))) is not None
            and abs(each.value - was) <= abs(was) * tolerance
            for each in later.figures
        )


class DayReviewed(DayEvent):
    """The operator has looked into one version of a day's flag."""

    topic = Topic.SETTLEMENT
    version: int
    conclusion: Text


class ReviewState(StrEnum):
    OPEN = "open"
    REVIEWED = "reviewed"
    CLEARED = "cleared"
    """A correction has brought every figure back into range."""


class UnusualDay(Value):
    flag: DayFlagged
    state: ReviewState
    review: DayReviewed | None
    """The last. It may be of an earlier version, which a correction has since overtaken."""
    reviewed_by: str | None
    reviewed_at: datetime | None
