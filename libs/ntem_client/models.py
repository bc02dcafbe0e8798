"""The API's shapes that are not events, each under its name in the OpenAPI document.

The client imports no service, so it states them again, and a test holds the two together.
"""

from datetime import date, datetime
from decimal import Decimal

from ntem_common.errors import Fault
from ntem_common.events.ancillary import TenderAwarded, TenderOpened
from ntem_common.events.capacity import Design
from ntem_common.events.dispatch import Instruction
from ntem_common.events.disputes import (
    ClaimAssessed,
    ClaimDetermined,
    ClaimedUnit,
    ClaimLodged,
    SchedulingErrorDeclared,
)
from ntem_common.events.offers import (
    DefaultGeneratorOfferReceived,
    DefaultOfferReceived,
    GeneratorOfferReceived,
    OfferRejected,
    OfferVersionReceived,
)
from ntem_common.events.outages import OutageKind
from ntem_common.events.settlement import (
    Charge,
    InvoiceIssued,
    MarginCalled,
    PaymentRecorded,
    PrudentialPosition,
    QueryAnswered,
    QueryRaised,
)
from ntem_common.events.standing import MarketOpened
from ntem_common.values import Value


class MarketState(Value):
    market: MarketOpened
    now: datetime


class DayOfOffers(Value):
    gate_closure: datetime
    closed: bool
    submissions: list[OfferVersionReceived]
    defaults: list[DefaultOfferReceived]
    yet_to_submit: list[str]


class _Bands(Value):
    band1_mw: Decimal | None = None
    band2_mw: Decimal | None = None
    band3_mw: Decimal | None = None
    band3_price: Decimal | None = None


class SelfCommitmentEntry(_Bands):
    offload_order: str | None = None
    sync: str | None = None
    """As HHMM, like `desync`."""
    desync: str | None = None
    band1_price: Decimal | None = None
    band2_price: Decimal | None = None


class FastStartEntry(_Bands):
    t1_minutes: int | None = None
    t2_minutes: int | None = None
    t4_minutes: int | None = None
    long_run_price: Decimal | None = None
    short_run_price: Decimal | None = None
    decommitment_order: int | None = None


class UnitRow(Value):
    unit: str
    self_commitment: SelfCommitmentEntry | None = None
    fast_start: FastStartEntry | None = None


class OfferSubmission(Value):
    """The offer workbook's content. A Default Offer has no trading day."""

    trading_day: date | None = None
    version: int
    issuer: str | None = None
    company: str | None = None
    units: tuple[UnitRow, ...]
    default: bool = False
    cause: str | None = None
    """For a Revised Offer."""


class OfferState(Value):
    offer: GeneratorOfferReceived
    status: str
    """Pending, accepted or declined."""
    faults: tuple[Fault, ...]


class DayOfGeneratorOffers(Value):
    gate_closure: datetime
    closed: bool
    offers: list[OfferState]
    defaults: list[DefaultGeneratorOfferReceived]
    rejections: list[OfferRejected]


class OutageRequest(Value):
    reference: str
    unit: str
    kind: OutageKind = OutageKind.OUTAGE
    start: datetime
    end: datetime
    available_mw: Decimal = Decimal(0)
    reason: str | None = None


class Unacknowledged(Value):
    interval: int
    version: int
    instruction: Instruction


class MeterReceipt(Value):
    file_name: str
    file_sha256: str
    status: str
    """Accepted, partly_accepted or refused."""
    received_at: datetime
    nmis: int
    readings: int
    faults: tuple[Fault, ...]
    warnings: tuple[Fault, ...]


class QueryStatus(Value):
    query: QueryRaised
    answer: QueryAnswered | None


class Account(Value):
    invoice: InvoiceIssued
    payments: tuple[PaymentRecorded, ...]
    outstanding: Decimal
    overdue: bool


class PrudentialStatus(Value):
    position: PrudentialPosition
    open_call: MarginCalled | None


class Requirement(Value):
    year: str
    design: Design
    requirement_mw: Decimal
    accredited_mw: Decimal
    price_per_mw_year: Decimal
    price_per_mw_hour: Decimal


class ReserveAhead(Value):
    day: date
    fixed: bool
    """The Scaling Factors are final."""
    reserve_mw: tuple[Decimal, ...]
    factors: tuple[Decimal, ...]


class TenderStatus(Value):
    tender: TenderOpened
    award: TenderAwarded | None


class Reference(Value):
    """An event's place in the log."""

    topic: str
    seq: int
    type: str
    hash: str


class UnitExplained(Value):
    unit: str
    sent_out_mwh: Decimal | None
    price: Decimal | None
    standing: str
    """Why it did or did not set the price."""


class PriceExplained(Value):
    price: Decimal
    version: int
    provisional: bool
    clause: str
    units: tuple[UnitExplained, ...]
    events: tuple[Reference, ...]


class ChargeExplained(Value):
    day: date | None
    charge: Charge
    figure: Reference


class LineExplained(Value):
    amount: Decimal
    clause: str
    parts: tuple[ChargeExplained, ...]


class Claim(Value):
    claim: str
    error: str
    participant: str
    units: tuple[ClaimedUnit, ...]


class Case(Value):
    error: SchedulingErrorDeclared
    claim: ClaimLodged
    assessment: ClaimAssessed | None
    determinations: tuple[ClaimDetermined, ...]
