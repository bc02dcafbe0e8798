"""Events of the metering service. Other services read only `DayMetered`."""

from datetime import date
from decimal import Decimal

from pydantic import Field

from ntem_common.events.base import DayEvent, Event, Span, Topic, Versioned
from ntem_common.market_time import DAY
from ntem_common.values import Moment, PerInterval, Value


class ChannelDay(Value):
    """One channel's readings for one calendar day, as its file gave them."""

    nmi: str
    suffix: str
    day: date
    uom: str
    values: tuple[Decimal, ...]
    updated_at: Moment | None


class ReadingsStored(Event):
    """A chunk of a meter file. It counts only once a `MeterDataAccepted` lists its hash."""

    topic = Topic.READINGS
    bulk = True
    sha256: str
    day: date
    channels: tuple[ChannelDay, ...]

    @property
    def span(self) -> Span:
        return Span(self.day - DAY, self.day)

    @property
    def key(self) -> str:
        return self.sha256


class MeterDataAccepted(Event):
    """A meter file was accepted whole."""

    topic = Topic.METERING
    file_name: str
    file_sha256: str
    chunks: dict[date, tuple[str, ...]]
    """The hashes of its chunks, by calendar day."""

    @property
    def span(self) -> Span:
        return Span(min(self.chunks) - DAY, max(self.chunks))

    @property
    def key(self) -> str:
        return self.file_sha256


class UnitEnergy(Value):
    participant: str
    mlf: Decimal
    sent_out_mwh: PerInterval[Decimal]
    """Export less import at the unit's meter, exact."""
    lead_in_mwh: tuple[Decimal, ...] = ()
    """The same for the last intervals of the day before, which decide where a start belongs."""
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
