"""Events of the dispatch-engine service."""

from decimal import Decimal
from enum import StrEnum
from typing import Self

from pydantic import model_validator

from ntem_common.events.base import DayEvent, Event, Span, Topic, Versioned
from ntem_common.market_time import trading_day
from ntem_common.values import LATEST_DAY, Code, Interval, Moment, Mw, PerInterval, Value


class Reason(StrEnum):
    """Why a unit runs as it does (Functional Specification 4.4)."""

    ENERGY = "energy"
    INERTIA = "inertia"
    RESERVE = "reserve"
    NETWORK_SUPPORT = "network_support"
    SECURITY = "security"
    TEST = "test"


class Action(StrEnum):
    START = "start"
    RUN = "run"
    STOP = "stop"


class LogKind(StrEnum):
    START = "start"
    CONSTRAINED = "constrained"


class ForecastIssued(DayEvent):
    """Expected MW in each interval: a zone's demand, or what a solar unit could produce."""

    topic = Topic.DISPATCH
    series: Code
    mw: PerInterval[Mw]

    @property
    def key(self) -> str:
        return self.series


class UnitPlan(Value):
    on: PerInterval[bool]
    mw: PerInterval[Decimal]
    reasons: PerInterval[Reason]


class PreDispatchPublished(DayEvent, Versioned):
    """The schedule for a day, with forecast prices (Functional Specification 3.4)."""

    topic = Topic.DISPATCH
    inputs_sha256: str
    units: dict[str, UnitPlan]
    demand_mw: PerInterval[Decimal]
    prices: PerInterval[Decimal]
    cost: Decimal


class Instruction(Value):
    unit: str
    action: Action
    mw: Decimal
    reason: Reason


class DispatchInstructed(DayEvent):
    """What each unit is to do in one interval. A unit that is not named stays off."""

    topic = Topic.DISPATCH
    interval: Interval
    instructions: tuple[Instruction, ...]

    @property
    def key(self) -> str:
        return str(self.interval)


class DispatchLogged(Event):
    """A line of System Control's log. The same unit, kind, start and reason again corrects it."""

    topic = Topic.DISPATCH
    unit: Code
    kind: LogKind
    start: Moment
    """For a start, the time of synchronising."""
    end: Moment | None = None
    """When a constraint ceased to apply: the time itself is outside it."""
    reason: Reason = Reason.ENERGY
    withdrawn: bool = False

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind is LogKind.START and self.end is not None:
            raise ValueError("a start has no end")
        if self.kind is LogKind.CONSTRAINED and (self.end is None or self.end <= self.start):
            raise ValueError("a constraint needs an end after its start")
        return self

    @property
    def span(self) -> Span:
        return Span(trading_day(self.start), trading_day(self.end or self.start))

    @property
    def key(self) -> str:
        return f"{self.unit}/{self.kind}/{self.start.isoformat()}/{self.reason}"


class Interruption(Event):
    """Plant out of service. Logging its start again ends, corrects or withdraws it."""

    start: Moment
    end: Moment | None = None
    """When it was back in service; none while it is still out."""
    withdrawn: bool = False

    @property
    def span(self) -> Span:
        # Ending an interruption bears on every day that it would have run into.
        return Span(trading_day(self.start), LATEST_DAY)


class UnitTripped(Interruption):
    """A forced outage, whole or partial."""

    topic = Topic.DISPATCH
    unit: Code
    available_mw: Mw = Decimal(0)

    @property
    def key(self) -> str:
        return f"{self.unit}/{self.start.isoformat()}"


class LineOutageLogged(Interruption):
    """The 132 kV line is out of service, so Katherine is islanded."""

    topic = Topic.DISPATCH

    @property
    def key(self) -> str:
        return self.start.isoformat()
