"""Events of the settlement service. A positive amount is paid to the participant."""

from datetime import date
from decimal import Decimal

from ntem_common.events.base import DayEvent, Event, Span, Topic, Versioned
from ntem_common.market_time import month_end
from ntem_common.values import Interval, Month, Value


class EnergyLine(Value):
    """A participant's Energy Out Of Balance in one interval (Functional Specification 4.7.7)."""

    interval: Interval
    participant: str
    metered_mwh: Decimal
    contracted_mwh: Decimal
    amount: Decimal

    @property
    def out_of_balance_mwh(self) -> Decimal:
        return self.metered_mwh - self.contracted_mwh


class Charge(Value):
    """An amount for one day, on its way to a line of a statement."""

    participant: str
    line: str
    account: str | None = None
    """The part of the line that it is accounted to, such as one ancillary service."""
    amount: Decimal
    clause: str


class DaySettled(DayEvent, Versioned):
    """Everything that a trading day adds to its month's statements."""

    topic = Topic.SETTLEMENT
    price_version: int
    meter_version: int
    energy: tuple[EnergyLine, ...]
    charges: tuple[Charge, ...]


class MonthEvent(Event):
    """An event about one month of trading days."""

    month: Month

    @property
    def span(self) -> Span:
        first = date.fromisoformat(f"{self.month}-01")
        return Span(first, month_end(first))


class StatementsRequested(MonthEvent):
    """The operator wants the month's statements ahead of the timetable."""

    topic = Topic.SETTLEMENT


class StatementLine(Value):
    line: str
    amount: Decimal
    """The total for the month."""
    clause: str


class StatementIssued(MonthEvent, Versioned):
    """A participant's statement for a month (Functional Specification 4.7.11)."""

    topic = Topic.SETTLEMENT
    participant: str
    day_versions: dict[date, int]
    """The version of each `DaySettled` that it adds up."""
    lines: tuple[StatementLine, ...]

    @property
    def key(self) -> str:
        return self.participant
