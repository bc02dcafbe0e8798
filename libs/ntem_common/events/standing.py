"""Events of the standing-data service: the market, its register and its clock."""

from datetime import date
from enum import StrEnum
from typing import Any, Self

from pydantic import JsonValue, model_validator

from ntem_common.actors import Role
from ntem_common.errors import NewerRelease
from ntem_common.events.base import Dated, Event, Span, Topic
from ntem_common.market.abns import Abn
from ntem_common.market.rule_sets import RuleSetName
from ntem_common.parameters.amendments import AMENDMENTS
from ntem_common.values import Added, Code, Day, Dollars, LossFactor, Moment, Mw, Nmi, Text

MARKET_OPERATOR = "MO"
"""The participant that holds the settlement residue."""


class Zone(StrEnum):
    DARWIN = "darwin"
    KATHERINE = "katherine"
    """Everything south of Channel Island, behind the 132 kV line."""


class Technology(StrEnum):
    GAS = "gas"
    STEAM = "steam"
    DIESEL = "diesel"
    LANDFILL_GAS = "landfill_gas"
    SOLAR = "solar"
    BATTERY = "battery"
    DEMAND_RESPONSE = "demand_response"


class ContractKind(StrEnum):
    FIXED = "fixed"
    FOLLOWS_UNIT = "follows_unit"
    FOLLOWS_LOAD = "follows_load"


class AncillaryService(StrEnum):
    REGULATING = "regulating"
    CONTINGENCY_RAISE = "contingency_raise"
    CONTINGENCY_LOWER = "contingency_lower"
    VOLTAGE_CONTROL = "voltage_control"
    BLACK_START = "black_start"


class LineState(StrEnum):
    """Of the 132 kV line between Darwin and Katherine."""

    IN = "in"
    OUT = "out"


class Closure(StrEnum):
    """Why a proposal can no longer be confirmed."""

    WITHDRAWN = "withdrawn"
    DECLINED = "declined"
    LAPSED = "lapsed"


class MarketOpened(Event):
    """The market exists and trades on these days. Opening it again widens them."""

    topic = Topic.STANDING
    name: Text
    first_day: Day
    last_day: Day | None = None
    simulated_from: Moment | None = None
    """Where a simulated market's clock starts. A live market has none, for ever."""

    @model_validator(mode="after")
    def _has_a_day(self) -> Self:
        if self.last_day and self.last_day < self.first_day:
            raise ValueError("last_day is before first_day")
        return self

    @property
    def simulated(self) -> bool:
        return self.simulated_from is not None


class ClockAdvanced(Event):
    """Time has passed in a simulated market, for every service alike."""

    topic = Topic.CLOCK
    to: Moment


class CalendarRecorded(Event):
    """The public holidays of some years, so that no later package update can move a deadline."""

    topic = Topic.STANDING
    first_year: int
    last_year: int
    holidays: dict[date, str]


class HolidayDeclared(Event):
    """The operator has added a holiday, or withdrawn one."""

    topic = Topic.STANDING
    day: Day
    name: Text
    withdrawn: bool = False

    @property
    def key(self) -> str:
        return self.day.isoformat()


class RuleSetAdopted(Dated):
    """The market follows this rule set."""

    topic = Topic.STANDING
    rule_set: RuleSetName


class ParameterSet(Dated):
    """A number or choice that the rules leave to the operator, or an amendment.

    Only amendments are written at version 2. A release may pass over a parameter that it does not
    know, but must stop at such an amendment, and release 0.1 stops at that version.
    """

    topic = Topic.STANDING
    schema_version = 2
    name: Code
    value: JsonValue

    @property
    def key(self) -> str:
        return self.name

    @property
    def stored_version(self) -> int:
        return 2 if self.name in AMENDMENTS else 1

    @classmethod
    def upcast(cls, version: int, data: dict[str, Any]) -> dict[str, Any]:
        return data

    @classmethod
    def decode(cls, version: int, payload: bytes) -> Self:
        parameter = super().decode(version, payload)
        if version > parameter.stored_version:
            raise NewerRelease(f"the amendment {parameter.name} needs a newer release of ntem")
        return parameter


class ChangeAnnounced(Event):
    """What the operator has changed, from when, and why. It is public, so it holds no terms."""

    topic = Topic.STANDING
    changes: tuple[str, ...]
    """Amendments and parameters by name, and any other sections of the register."""
    first_day: Day
    reason: Text | None = None
    restatement: int | None = None
    """Its number among restatements, if it changes a day that had begun."""
    restated_to: Day | None = None
    """The last such day."""

    @property
    def span(self) -> Span:
        return Span(self.first_day, self.restated_to or self.first_day)

    @property
    def amends(self) -> bool:
        return not AMENDMENTS.isdisjoint(self.changes)

    def __str__(self) -> str:
        what = f"Restatement {self.restatement}" if self.restatement else "Change"
        changes = ", ".join(self.changes)
        return f"{what} of {changes}, from {self.first_day}: {self.reason or 'no reason was given'}"


class ParticipantRegistered(Dated):
    """A company may trade (Functional Specification 4.11). `first_day` is its registration date."""

    topic = Topic.STANDING
    participant: Code
    name: Text
    role: Role
    abn: Added[Abn | None] = None
    """Its Australian Business Number. Without one, its invoices are not tax invoices."""
    address: Added[Text | None] = None

    @property
    def key(self) -> str:
        return self.participant


class UnitRegistered(Dated):
    """A generating unit, battery or block of demand response."""

    topic = Topic.STANDING
    unit: Code
    participant: Code
    zone: Zone
    technology: Technology
    frame: bool = False
    """A high-inertia unit (Functional Specification 3.7.2)."""
    min_stable_mw: Mw
    base_max_mw: Mw
    can_regulate: bool = True
    storage_mwh: Mw | None = None
    """A battery's usable energy. Without it, one hour at full output."""
    combined_cycle: Code | None = None
    """The block whose gas turbines drive its steam unit (Generator Offer Procedure 9.8)."""
    open_cycle_min_mw: Mw | None = None
    """A gas turbine's minimum load out of combined cycle. Without it, `min_stable_mw`."""
    overload_mw: Added[Mw | None] = None
    """Its registered overload capacity: the most that it can give in all, base load included."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.min_stable_mw > self.base_max_mw:
            raise ValueError("min_stable_mw is above base_max_mw")
        if (self.open_cycle_min_mw or 0) > self.base_max_mw:
            raise ValueError("open_cycle_min_mw is above base_max_mw")
        if self.overload_mw is not None and self.overload_mw < self.base_max_mw:
            raise ValueError("overload_mw is below base_max_mw; it is the unit's whole output")
        return self

    @property
    def key(self) -> str:
        return self.unit


class ConnectionPointRegistered(Dated):
    """Who is settled for a meter, and at what loss factors (Functional Specification 4.7.10)."""

    topic = Topic.STANDING
    nmi: Nmi
    participant: Code
    unit: Code | None = None
    """The unit that it measures; none for a load."""
    mlf: LossFactor
    dlf: LossFactor | None = None
    provider: Added[Code | None] = None
    """Its meter data provider. Without one, any provider may send its readings."""

    @model_validator(mode="after")
    def _load_has_a_dlf(self) -> Self:
        if self.unit is None and self.dlf is None:
            raise ValueError("a load needs a dlf")
        return self

    @property
    def key(self) -> str:
        return self.nmi


class UnitMeterRegistered(ConnectionPointRegistered):
    """A repeat of every entry for an NMI that has ever measured a unit.

    A service that needs only units' loss factors reads these, and not every customer's entry.
    """


class ContractRegistered(Dated):
    """A contract's volume, never its price (Functional Specification 3.8)."""

    topic = Topic.STANDING
    contract: Code
    seller: Code
    buyer: Code
    kind: ContractKind
    mw: Mw | None = None
    unit: Code | None = None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if (self.mw is not None) != (self.kind is ContractKind.FIXED):
            raise ValueError("mw is for a fixed contract, and a fixed contract needs it")
        if (self.unit is not None) != (self.kind is ContractKind.FOLLOWS_UNIT):
            raise ValueError("unit is for a follows_unit contract, and such a contract needs it")
        if self.seller == self.buyer:
            raise ValueError("the seller and the buyer are the same")
        return self

    @property
    def key(self) -> str:
        return self.contract


class ContractProposed(Event):
    """One side has stated a contract. It is registered when the other states the same terms."""

    topic = Topic.STANDING
    by: Code
    terms: ContractRegistered
    closed: Added[Closure | None] = None

    @property
    def key(self) -> str:
        return self.terms.contract


class AncillaryRateSet(Dated):
    """A transitional rate, paid on retailers' energy (Functional Specification 4.6.1)."""

    topic = Topic.STANDING
    service: AncillaryService
    provider: Code
    dollars_per_mwh: Dollars
    line_state: Added[LineState | None] = None
    """A contingency rate may apply only while the 132 kV line is in, or out."""

    @model_validator(mode="after")
    def _only_contingency_follows_the_line(self) -> Self:
        contingency = (AncillaryService.CONTINGENCY_RAISE, AncillaryService.CONTINGENCY_LOWER)
        if self.line_state and self.service not in contingency:
            raise ValueError("line_state is only for a contingency rate")
        return self

    @property
    def key(self) -> str:
        return "/".join(filter(None, (self.service, self.provider, self.line_state)))
