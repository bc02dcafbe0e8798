"""Events of the offer-intake service."""

from datetime import date, datetime
from typing import Annotated

from pydantic import StringConstraints

from ntem_common.errors import Fault
from ntem_common.events.base import Dated, DayEvent, Event, Span, Topic
from ntem_common.market.costs import Costs
from ntem_common.market.time import trading_day
from ntem_common.market.unit_offers import UnitOffer
from ntem_common.values import LATEST_DAY, Added, Code, Day, Moment, Text, Value

Mailbox = Annotated[
    str,
    StringConstraints(
        strip_whitespace=True,
        to_lower=True,
        max_length=254,
        pattern=r"^[A-Za-z0-9._%+'-]+@[A-Za-z0-9-]+(\.[A-Za-z0-9-]+)+$",
    ),
]


class OfferVersionReceived(DayEvent):
    """A unit's cost submission for one trading day (Functional Specification 4.2.3)."""

    topic = Topic.OFFERS
    unit: str
    participant: str
    version: int
    received_at: Moment
    cause: str | None = None
    """Why it changed after gate closure."""
    costs: Costs
    on_record: Added[bool | None] = None
    """It is the operator's own record, and needs no approval. Release 0.1 did not say."""
    withdrawn: Added[bool] = False
    """This repeats a row that a corrected market folder no longer has, which then never counted."""
    historical: Added[bool | None] = None
    """It is the operator's record of a day before the platform dispatched."""

    @property
    def key(self) -> str:
        return self.unit


class DefaultOfferReceived(Event):
    """The costs that stand for a unit on days for which it submits none."""

    topic = Topic.OFFERS
    unit: str
    participant: str
    version: int
    received_at: Moment
    costs: Costs
    first_day: Day | None = None
    """It stands for no trading day before this one."""
    on_record: Added[bool | None] = None
    """It is the operator's own record, and needs no approval. Release 0.1 did not say."""
    withdrawn: Added[bool] = False
    """This repeats a row that a corrected market folder no longer has, which then never counted."""
    historical: Added[bool | None] = None
    """It is the operator's record of a day before the platform dispatched."""

    @property
    def span(self) -> Span:
        return Span(self.first_day or trading_day(self.received_at), LATEST_DAY)

    @property
    def key(self) -> str:
        return self.unit


class DefaultOfferApplied(DayEvent):
    """A unit had submitted nothing at gate closure, so the default then in force stands."""

    topic = Topic.OFFERS
    default: DefaultOfferReceived

    @property
    def key(self) -> str:
        return self.default.unit


class ReferenceCostsSet(Dated):
    """The regulator's reference for a unit's costs (Functional Specification, Table 2)."""

    topic = Topic.OFFERS
    unit: Code
    costs: Costs
    """Only its bands and its start cost are used."""
    reason: Text

    @property
    def key(self) -> str:
        return self.unit


class CostsReviewed(Event):
    """The regulator has approved a submission above its reference, or declined it."""

    topic = Topic.OFFERS
    unit: str
    version: int
    default: bool
    day: Day
    """The submission's trading day; for a default, the first that it may stand for."""
    approved: bool
    reason: str

    @property
    def span(self) -> Span:
        return Span(self.day, LATEST_DAY if self.default else self.day)

    @property
    def key(self) -> str:
        return submission_name(self.unit, None if self.default else self.day, self.version)


def submission_name(unit: str, day: date | None, version: int) -> str:
    return f"{unit}/{day or 'default'}/{version}"


class GateClosed(DayEvent):
    """Offers for the day are closed. `closed_at` is the true time, however late it is recorded."""

    topic = Topic.OFFERS
    closed_at: Moment


class Revision(Value):
    """What makes an offer a Revised Offer (Generator Offer Procedure 5.5)."""

    cause: str
    """The change in physical circumstance."""
    notice_at: Moment | None = None
    """When the out-of-hours notice that it formalises was given."""


class GeneratorOfferReceived(DayEvent):
    """One version of a generator's I-NTEM offer. A Revised Offer counts only once accepted."""

    topic = Topic.OFFERS
    participant: str
    version: int
    received_at: Moment
    issuer: str | None = None
    units: dict[str, UnitOffer]
    revision: Revision | None = None
    historical: Added[bool | None] = None
    """It is the operator's record of a day before the platform dispatched."""

    @property
    def key(self) -> str:
        return f"{self.participant}/{self.version}"

    @property
    def counts_from(self) -> datetime:
        return (self.revision and self.revision.notice_at) or self.received_at


class OfferRejected(DayEvent):
    """An offer broke the rules (Generator Offer Procedure, instruction 10).

    It is filed under its own trading day, or without one under the day of its receipt.
    """

    topic = Topic.OFFERS
    participant: str
    received_at: Moment
    file_sha256: str | None = None
    faults: tuple[Fault, ...]

    @property
    def key(self) -> str:
        return self.participant


class OutOfHoursNoticeGiven(DayEvent):
    """A Revised Offer will follow, to count from now (Generator Offer Procedure 5.5.5)."""

    topic = Topic.OFFERS
    participant: str
    given_at: Moment
    formalise_by: Moment
    details: str

    @property
    def key(self) -> str:
        return self.participant


class DefaultGeneratorOfferReceived(Event):
    """An I-NTEM Default Offer, put to the operator (Generator Offer Procedure, instruction 13)."""

    topic = Topic.OFFERS
    participant: str
    version: int
    received_at: Moment
    issuer: str | None = None
    units: dict[str, UnitOffer]
    historical: Added[bool | None] = None
    """It is the operator's record of a day before the platform dispatched."""

    @property
    def span(self) -> Span:
        return Span(trading_day(self.received_at), LATEST_DAY)

    @property
    def key(self) -> str:
        return f"{self.participant}/{self.version}"


class DefaultGeneratorOfferDecided(Event):
    """The operator has approved a Default Offer, to count from the next day, or declined it."""

    topic = Topic.OFFERS
    participant: str
    version: int
    approved: bool
    decided_at: Moment
    reason: str | None = None

    @property
    def span(self) -> Span:
        return Span(trading_day(self.decided_at), LATEST_DAY)

    @property
    def key(self) -> str:
        return f"{self.participant}/{self.version}"


class DefaultGeneratorOfferApplied(DayEvent):
    """No offer had come by gate closure, so this version of the generator's default stands."""

    topic = Topic.OFFERS
    participant: str
    version: int

    @property
    def key(self) -> str:
        return self.participant


class OfferSenderRegistered(Event):
    """Mail from this address speaks for a generator (Generator Offer Procedure, instruction 1)."""

    topic = Topic.OFFERS
    address: Mailbox
    participant: Code
    withdrawn: bool = False

    @property
    def key(self) -> str:
        return self.address
