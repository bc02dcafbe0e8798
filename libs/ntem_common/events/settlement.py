"""Events of the settlement service. A positive amount is paid to the participant."""

from datetime import date
from decimal import Decimal
from enum import StrEnum
from typing import Annotated

from pydantic import Field

from ntem_common.events.base import ALWAYS, Dated, DayEvent, Event, Span, Topic, Versioned
from ntem_common.events.dispatch import Reason
from ntem_common.events.standing import ChangeAnnounced
from ntem_common.market.money import ZERO, cents
from ntem_common.market.time import month_end
from ntem_common.values import Added, Code, Day, Interval, Moment, Month, Text, Value, Wording

Money = Annotated[Decimal, Field(gt=0, le=10**12, decimal_places=2)]


def month_span(month: str) -> Span:
    first = date.fromisoformat(f"{month}-01")
    return Span(first, month_end(first))


class EnergyLine(Value):
    """A participant's Energy Out Of Balance in one interval (Functional Specification 4.7.7)."""

    interval: Interval
    participant: str
    metered_mwh: Decimal
    contracted_mwh: Decimal
    amount: Decimal
    estimated_mwh: Decimal = ZERO
    """How much energy behind `metered_mwh` was estimated or substituted, whichever way it went."""

    @property
    def out_of_balance_mwh(self) -> Decimal:
        return self.metered_mwh - self.contracted_mwh


class Charge(Value):
    """An amount on its way to a line of a statement. Its participant may see all of it."""

    participant: str
    line: str
    account: str | None = None
    """The part of the line that it is accounted to, such as one ancillary service."""
    amount: Decimal
    clause: Wording[str]
    working: Wording[str | None] = None
    """Its arithmetic in a line, such as `4100.5 MWh x $1.85/MWh`."""


class SupportEnergy(Value):
    """What a unit sent out while held for one reason, paid or not (Specification 3.7.2, 4.4)."""

    participant: str
    unit: str
    reason: Reason
    sent_out_mwh: dict[int, Decimal]
    """By interval."""

    @property
    def total_mwh(self) -> Decimal:
        return sum(self.sent_out_mwh.values(), ZERO)


class DaySettled(DayEvent, Versioned):
    """A trading day's energy and services. Its charges sum to zero."""

    topic = Topic.SETTLEMENT
    price_version: int
    meter_version: int
    prices: tuple[Decimal, ...] = ()
    energy: tuple[EnergyLine, ...]
    charges: tuple[Charge, ...]
    support: tuple[SupportEnergy, ...] = ()
    variability_mwh: dict[str, Decimal] = Field(default_factory=dict)
    """Each participant's part in the need for regulation (Functional Specification 3.6.1)."""
    screened: Added[bool] = False
    """It is compared with the days before it. One that release 0.1 settled is not."""


class MonthEvent(Event):
    """An event about one month of trading days."""

    month: Month

    @property
    def span(self) -> Span:
        return month_span(self.month)


class StatementsRequested(MonthEvent):
    """The operator wants drafts ahead of the timetable or, after the final, a revision now."""

    topic = Topic.SETTLEMENT


class MissingLoadReleased(MonthEvent):
    """The operator lets a month go final without some loads' meter data: `missing-load-holds`."""

    topic = Topic.SETTLEMENT
    reason: Text
    meters: dict[date, dict[str, int]]
    """How many were missing, by day and participant. Any more hold the month again."""

    @property
    def key(self) -> str:
        return self.month


class MissingLoadNotice(Value):
    """What a retailer's statement says of loads that have no meter data."""

    own: bool
    """They are its own. Otherwise they are others', and it pays for them as the host retailer."""
    days: tuple[date, ...]
    meters: int
    """The most on any one day."""
    nmis: tuple[str, ...] = ()
    """A few of them, if they are its own."""
    released_because: str | None = None
    text: Wording[str] = ""


class Stage(StrEnum):
    DRAFT = "draft"
    FINAL = "final"
    REVISION = "revision"


class StatementLine(Value):
    line: str
    amount: Decimal
    """The total for the month."""
    virtual_amount: Decimal = ZERO
    """The part of it from days on which no money moves."""
    clause: Wording[str]


class StatementIssued(MonthEvent, Versioned):
    """A participant's statement for a month (Functional Specification 4.7.11).

    Its lines add up the participant's charges in the events that it names, and `monthly_charges`.
    """

    topic = Topic.SETTLEMENT
    participant: str
    stage: Stage = Stage.DRAFT
    day_versions: dict[date, int]
    """The version of each `DaySettled` that it adds up."""
    capacity_versions: dict[date, int] = Field(default_factory=dict)
    """The same for `CapacityCharged`."""
    compensation_versions: dict[date, int] = Field(default_factory=dict)
    """The same for `CompensationCharged`."""
    monthly_charges: tuple[Charge, ...] = ()
    """Charges that belong to no one day."""
    virtual_days: tuple[date, ...] = ()
    """The days among them on which no money moves."""
    virtual: bool = False
    """No money moves on any of its days."""
    lines: tuple[StatementLine, ...]
    billed: dict[str, Decimal] = Field(default_factory=dict)
    """By line, what is payable less what earlier versions billed. A draft bills nothing."""
    metered_mwh: Decimal = ZERO
    estimated_mwh: Decimal = ZERO
    restatements: Added[tuple[ChangeAnnounced, ...]] = ()
    """Those that have changed a day of the month since the month was last billed."""
    missing_loads: Added[tuple[MissingLoadNotice, ...]] = ()

    @property
    def key(self) -> str:
        return self.participant

    @property
    def total(self) -> Decimal:
        return cents(sum(line.amount for line in self.lines))


class MonthBilled(MonthEvent):
    """The final statements or a revision were made, whether or not anything had changed."""

    topic = Topic.SETTLEMENT
    stage: Stage
    at: Moment


class InvoiceKind(StrEnum):
    INVOICE = "invoice"
    """The participant pays the operator."""
    CREDIT_NOTE = "credit_note"
    """The operator pays the participant."""


class Supplier(StrEnum):
    OPERATOR = "operator"
    """The participant is charged."""
    PARTICIPANT = "participant"
    """The participant is paid."""


class Supply(Value):
    """One line of an invoice, in one direction. An adjustment that lessens it is negative."""

    line: str
    supplier: Supplier
    amount: Decimal
    gst: Decimal
    billed_before: Decimal = ZERO
    """By the month's earlier invoices, before GST."""

    @property
    def sign(self) -> int:
        """Positive if it is paid to the participant."""
        return 1 if self.supplier is Supplier.PARTICIPANT else -1


class InvoiceIssued(MonthEvent):
    """The bill for one final or revised statement. Its amounts are positive; `kind` is its sign."""

    topic = Topic.SETTLEMENT
    number: str
    kind: InvoiceKind
    participant: str
    statement_version: int
    issued_on: date
    due_on: date
    amount: Decimal
    gst_rate: Decimal
    gst: Decimal
    total: Decimal
    supplies: Added[tuple[Supply, ...]] = ()
    """Under `gst-by-supply`. The amounts above are then their net."""

    @property
    def key(self) -> str:
        return self.number

    @property
    def sign(self) -> int:
        """Positive if it is paid to the participant."""
        return 1 if self.kind is InvoiceKind.CREDIT_NOTE else -1


class PaymentRecorded(Event):
    """Money has moved against an invoice or credit note. The same reference again corrects it."""

    topic = Topic.SETTLEMENT
    invoice: Annotated[str, Field(pattern=r"^[A-Za-z0-9_. -]{1,80}$")]
    reference: Code
    amount: Money
    paid_on: Day
    withdrawn: bool = False

    @property
    def key(self) -> str:
        return f"{self.invoice}/{self.reference}"


class Query(MonthEvent):
    """What a participant doubts in its draft statement (Functional Specification 3.8)."""

    participant: Code
    line: Code | None = None
    day: Day | None = None
    interval: Interval | None = None
    question: Text


class QueryRaised(Query):
    topic = Topic.SETTLEMENT
    number: int
    """Counted within the participant's month."""
    statement_version: int
    raised_at: Moment

    @property
    def key(self) -> str:
        return f"{self.participant}/{self.number}"


class QueryAnswered(MonthEvent):
    """The operator's answer. A correction that it leads to is made where the data came in."""

    topic = Topic.SETTLEMENT
    participant: Code
    number: int
    upheld: bool
    answer: Text

    @property
    def key(self) -> str:
        return f"{self.participant}/{self.number}"


class CreditSupportLodged(Dated):
    """A guarantee or deposit that the operator holds (Functional Specification 3.8)."""

    topic = Topic.SETTLEMENT
    participant: Code
    instrument: Code
    amount: Money

    @property
    def span(self) -> Span:
        # It covers what is owed for earlier trading days too.
        return ALWAYS

    @property
    def key(self) -> str:
        return f"{self.participant}/{self.instrument}"


class PrudentialPosition(Value):
    """What the operator would lose by a default. Here a positive amount is owed to the operator."""

    participant: str
    unpaid: Decimal
    """Invoices less credit notes, with GST."""
    accrued: Decimal
    """Settled, and not yet billed."""
    projected: Decimal
    """Some more days at the recent average."""
    exposure: Decimal
    credit_support: Decimal
    shortfall: Decimal


class MarginCalled(DayEvent):
    """Exposure is above credit support."""

    topic = Topic.SETTLEMENT
    position: PrudentialPosition
    called_at: Moment
    due_on: date
    clause: Wording[str]

    @property
    def key(self) -> str:
        return self.position.participant


class MarginCallMet(DayEvent):
    """Credit support covers the exposure again."""

    topic = Topic.SETTLEMENT
    position: PrudentialPosition

    @property
    def key(self) -> str:
        return self.position.participant
