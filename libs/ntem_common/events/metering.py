"""Events of the metering service. Prices and statements rest only on `DayMetered`."""

from datetime import date, timedelta
from decimal import Decimal
from enum import StrEnum
from typing import Self

from pydantic import Field, model_validator

from ntem_common.errors import Fault
from ntem_common.events.base import DayEvent, Event, Span, Topic, Versioned
from ntem_common.market.time import DAY, trading_day
from ntem_common.values import Added, Day, Interval, Moment, PerInterval, Value

MAX_CARRY = timedelta(days=120)
"""How long after its end an accumulation read may stand in for the next one."""


class Chunk(Event):
    """Part of a meter file. It counts only once a `MeterDataAccepted` lists its hash."""

    topic = Topic.READINGS
    bulk = True
    sha256: str

    @property
    def key(self) -> str:
        return self.sha256


class ReadingsStored(Chunk):
    """One calendar day of some channels that have the same interval length."""

    day: date
    minutes: int
    created: int
    """When the file was made, as `YYYYMMDDhhmmss`; 0 if it does not say."""
    nmis: tuple[str, ...]
    """One for each channel."""
    details: bytes
    """The rest of each channel's 200 to 500 records: a JSON object of columns, in zlib format.

    A column that is the same for every channel has one value.
    """
    step: int
    """What a stored reading of 1 stands for, in millionths of a Wh, varh or other base unit."""
    readings: bytes
    """Channel after channel: every reading's lowest byte, then its next, and so on, in zlib."""

    @property
    def span(self) -> Span:
        return Span(self.day - DAY, self.day)


class AccumulationRead(Value):
    """The energy through a register between two reads: a NEM13 250 record."""

    nmi: str
    suffix: str
    serial: str
    direction: str
    """`E` for energy that the customer takes, `I` for energy that it sends out."""
    starts: Moment
    ends: Moment
    registers: tuple[str, str]
    """What the dial showed at each end."""
    quantity: Decimal
    uom: str
    method: str
    """The quality flag, and the number of the method behind an estimate or a substitute."""
    updated: int
    """As `YYYYMMDDhhmmss`; the file's own time if the record has none."""
    created: int
    line: int
    configuration: Added[str] = ""
    """The suffixes of all the NMI's registers, run together. Release 0.1 did not keep it."""


class AccumulationStored(Chunk):
    """Some accumulation reads."""

    reads: tuple[AccumulationRead, ...]

    @property
    def span(self) -> Span:
        first = min(read.starts for read in self.reads)
        last = max(read.ends for read in self.reads)
        return Span(trading_day(first), trading_day(last) + MAX_CARRY)


class MeterFile(Event):
    """The receipt for a file."""

    topic = Topic.METERING
    file_name: str
    file_sha256: str
    faults: tuple[Fault, ...] = ()
    """What was refused, by line and cause."""

    @property
    def key(self) -> str:
        return self.file_sha256


class MeterDataRefused(MeterFile):
    """Nothing in a file could be used."""


class FileEffect(Value):
    """What became of a file's readings when it arrived. Each is counted once."""

    new: int = 0
    replaced: int = 0
    """They took the place of a different reading."""
    unchanged: int = 0
    kept: int = 0
    """They do not count, because an earlier, different reading prevails."""

    def __str__(self) -> str:
        return (
            f"Of its readings, {self.new:,} are new, {self.replaced:,} replace earlier ones,"
            f" {self.unchanged:,} change nothing, and {self.kept:,} lose to earlier ones."
        )


class MeterDataAccepted(MeterFile):
    """A file counts, but for any channel that its faults name."""

    warnings: tuple[Fault, ...] = ()
    nmis: int = 0
    readings: int = 0
    chunks: dict[date, tuple[str, ...]] = Field(default_factory=dict)
    """The hashes of its `ReadingsStored`, by calendar day."""
    accumulation: dict[str, Span] = Field(default_factory=dict)
    """The hashes of its `AccumulationStored`, with their spans."""
    effect: Added[FileEffect | None] = None

    @property
    def span(self) -> Span:
        spans = [*(Span(day - DAY, day) for day in self.chunks), *self.accumulation.values()]
        return Span(min(span.first for span in spans), max(span.last for span in spans))


class MeterDataClosed(Event):
    """The operator waits no longer for these trading days' data. What comes later corrects it."""

    topic = Topic.METERING
    first_day: Day
    last_day: Day

    @model_validator(mode="after")
    def _has_a_day(self) -> Self:
        if self.last_day < self.first_day:
            raise ValueError("last_day is before first_day")
        return self

    @property
    def span(self) -> Span:
        return Span(self.first_day, self.last_day)


class UnitEnergy(Value):
    participant: str
    mlf: Decimal
    sent_out_mwh: PerInterval[Decimal]
    """Export less import at the unit's meter, exact."""
    lead_in_mwh: tuple[Decimal, ...] = ()
    """The same for the last intervals of the day before, which decide where a start belongs."""
    lead_out_mwh: tuple[Decimal, ...] = ()
    """The same for the first intervals of the day after, which decide how long a run is."""
    at_node_mwh: PerInterval[Decimal] | None = None
    """The sum of each meter's energy times its own MLF, where a unit's meters differ in it."""

    def at_node(self, interval: int) -> Decimal:
        """An interval's sent-out energy at the reference node, in MWh, exact."""
        if self.at_node_mwh:
            return self.at_node_mwh[interval - 1]
        return self.sent_out_mwh[interval - 1] * self.mlf


class LoadEnergy(Value):
    """A participant's interval-metered load: import less export, exact."""

    served_mwh: PerInterval[Decimal]
    """Times each DLF: the Served Load of Functional Specification 4.7.7."""
    at_node_mwh: PerInterval[Decimal]
    """Times each DLF and MLF."""


class MissingLoad(Value):
    """A participant's registered loads that have no meter data for a day: `missing-load-holds`."""

    meters: int
    nmis: tuple[str, ...]
    """The first few."""

    def __str__(self) -> str:
        more = self.meters - len(self.nmis)
        return ", ".join(self.nmis) + f" and {more:,} more" * bool(more)


class DayMetered(DayEvent, Versioned):
    """A trading day's energy by unit and by participant (Functional Specification 4.7.11)."""

    topic = Topic.METERING
    units: dict[str, UnitEnergy]
    loads: dict[str, LoadEnergy]
    accumulation_mwh: dict[str, PerInterval[Decimal]] = Field(default_factory=dict)
    """By retailer: its accumulation customers' share of the load that has no interval meter.

    It includes their DLFs, is settled at an MLF of 1, and is no part of `loads`.
    """
    estimated_mwh: dict[str, PerInterval[Decimal]] = Field(default_factory=dict)
    """By participant: the energy at the node, in either direction, that is not an actual read."""
    missing_units: tuple[str, ...] = ()
    """The units whose meter data has a gap. A final statement waits for them."""
    missing_loads: Added[dict[str, MissingLoad]] = Field(default_factory=dict)
    """By participant. A final statement waits for these too, unless the operator releases it."""


class ProfileMeasured(DayEvent, Versioned):
    """A day's load without interval meters, which shapes accumulation reads: `profiled-reads`."""

    topic = Topic.METERING
    profile_mwh: PerInterval[Decimal] | None
    """None once the amendment no longer applies to the day."""
    bears_on: Span
    """At least the days that share a read with this one."""

    @property
    def span(self) -> Span:
        return self.bears_on

    @property
    def key(self) -> str:
        return str(self.day)


class FindingKind(StrEnum):
    """What validation can find."""

    INTERPOLATED = "interpolated"
    LIKE_DAY = "like_day"
    NO_DATA = "no_data"
    """A gap with nothing to substitute from."""
    READ_AWAITED = "read_awaited"
    """An accumulation meter's last read stands in for its next."""
    CONFLICT = "conflict"
    """Readings that differ have the same update time."""
    IMPLAUSIBLE = "implausible"
    """A unit's meter shows far more than the unit can do."""
    UNREGISTERED = "unregistered"
    """Readings are held for an NMI that no one is settled for."""
    NOT_LIVE = "not_live"
    """Nulls before a meter's first reading. Nothing is substituted for them."""
    RETIRED = "retired"
    """Estimates of a channel that a later configuration has dropped. They do not count."""


class Provenance(Value):
    files: tuple[str, ...]
    """The keys of every `MeterDataAccepted` that was weighed, superseded ones included."""
    substituted: tuple[Interval, ...] = ()
    """The intervals in which a gap was filled."""


class DayAssessed(DayEvent, Versioned):
    """What a day's totals rest on. It changes with the data, even where the totals do not."""

    topic = Topic.METERING
    meter_version: int
    units: dict[str, Provenance]
    loads: dict[str, Provenance]
    """By participant."""
    findings: dict[FindingKind, int]
    searched: Span
    """The calendar days that were read."""
    sought: tuple[str, ...] | None
    """The NMIs that were looked for outside the day itself; none if they are too many to list."""
    inputs_sha256: str
    """While its inputs hash to this, the day is not totalled again."""

    @property
    def files(self) -> tuple[str, ...]:
        parties = (*self.units.values(), *self.loads.values())
        return tuple(sorted({file for party in parties for file in party.files}))
