"""Events of the days between a month's drafts and its final."""

from enum import StrEnum

from ntem_common.events.base import Topic
from ntem_common.events.settlement import MonthEvent
from ntem_common.values import Text, Wording


class HoldKind(StrEnum):
    NO_METER_DATA = "no_meter_data"
    MISSING_GENERATION = "missing_generation"
    MISSING_LOAD = "missing_load"
    NOT_PRICED = "not_priced"
    BEING_SETTLED = "being_settled"
    SIGN_OFF = "sign_off"


class FinalHeld(MonthEvent):
    """A final is late: `held-final-notices`. One with no causes says that it no longer is."""

    topic = Topic.SETTLEMENT
    participant: str | None
    """Who is told. The one for market bodies has none, and alone names everyone's meters."""
    causes: tuple[HoldKind, ...]
    reasons: Wording[tuple[str, ...]]

    @property
    def key(self) -> str:
        return self.participant or ""


class AbnMissing(MonthEvent):
    """A month has drafts, and a party to its invoices has no ABN. `MO` is the operator."""

    topic = Topic.SETTLEMENT
    participant: str
    missing: bool
    """False once it has one, or the month is final."""

    @property
    def key(self) -> str:
        return self.participant


class MonthSignedOff(MonthEvent):
    """The operator lets a month go final, on its figures and queries as they stand."""

    topic = Topic.SETTLEMENT
    figures_sha256: str
    open_queries: tuple[str, ...]
    """Those that it leaves unanswered, each as `PARTICIPANT/NUMBER`."""
    reason: Text | None = None

    @property
    def key(self) -> str:
        return self.month
