"""From a statement line or a price, down to its clause, its arithmetic and its events.

A participant gets the same view of its own figures. It never learns of another's unit, nor which
unit set a price.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple, TypeVar

from ntem_common.actors import Actor
from ntem_common.errors import NotFound
from ntem_common.events import Event, Versioned
from ntem_common.events.capacity import CapacityCharged
from ntem_common.events.disputes import CompensationCharged
from ntem_common.events.metering import DayAssessed, DayMetered, MeterDataAccepted
from ntem_common.events.pricing import (
    IntervalPrice,
    OfferPrice,
    PassedOver,
    PriceDetermined,
    UnitCost,
    WhyNot,
)
from ntem_common.events.settlement import Charge, DaySettled, StatementIssued, month_span
from ntem_common.market.money import ZERO
from ntem_common.market.time import interval_end
from ntem_common.runtime import History, Recorded
from ntem_common.runtime.views import register_on
from ntem_common.values import Value
from ntem_disputes.analysis.references import Reference, known_to, reference, sees_all, units_of
from ntem_disputes.analysis.versions import Tracer

V = TypeVar("V", bound=Versioned)

WHY_NOT = {
    WhyNot.CHEAPER: "was cheaper than the price",
    WhyNot.LATER_NAME: "was as dear as the price, but later by name",
    WhyNot.NO_OFFER: "had no offer",
    WhyNot.CONSTRAINED: "had a constraint logged against it",
    WhyNot.RAMPING: "was ramping, below its band 1",
    WhyNot.DECOMMITMENT_ORDER: "stayed on by its owner's decommitment order",
    WhyNot.CANNOT_REGULATE: "is registered as unable to regulate",
    WhyNot.NOT_INSTRUCTED: "was not instructed to produce",
}


class _MeterData(NamedTuple):
    totals: DayMetered
    sources: DayAssessed


class MeterFile(Value):
    name: str
    sha256: str

    def __str__(self) -> str:
        return f"{self.name} (SHA-256 {self.sha256})"


class UnitExplained(Value):
    unit: str
    sent_out_mwh: Decimal | None
    """Null while the price is provisional."""
    substituted: bool
    """A gap in its meter data was filled."""
    price: Decimal | None
    """Its own cost or offer price, where it had one."""
    standing: str
    """Why it did or did not set the price."""


class PriceExplained(Value):
    day: date
    interval: int
    ends: datetime
    version: int
    provisional: bool
    rule_set: str | None
    clause: str
    price: Decimal
    set_by: str | None
    """For market bodies only, as are `parts` and `working`."""
    parts: UnitCost | OfferPrice | None
    working: str | None
    units: tuple[UnitExplained, ...]
    meter_files: tuple[MeterFile, ...]
    figure: Reference
    events: tuple[Reference, ...]
    """What the day's prices were worked out from."""


class IntervalExplained(Value):
    interval: int
    metered_mwh: Decimal
    contracted_mwh: Decimal
    price: Decimal
    amount: Decimal
    working: str


class DayExplained(Value):
    day: date
    participant: str
    version: int
    price_version: int
    charges: tuple[Charge, ...]
    intervals: tuple[IntervalExplained, ...]
    meter_files: tuple[MeterFile, ...]
    figure: Reference
    events: tuple[Reference, ...]


class ChargeExplained(Value):
    day: date | None
    """Null for a charge on the month as a whole."""
    charge: Charge
    figure: Reference


class LineExplained(Value):
    month: str
    participant: str
    line: str
    version: int
    amount: Decimal
    clause: str
    parts: tuple[ChargeExplained, ...]
    """They add up to `amount`."""
    figure: Reference


@dataclass(frozen=True)
class Explainer:
    """Each method takes the latest version of its figure, unless it is given another."""

    tracer: Tracer
    reader: Actor

    @property
    def log(self) -> History:
        return self.tracer.log

    def price(self, day: date, interval: int, version: int | None = None) -> PriceExplained:
        found = _version(self.log.recorded(PriceDetermined, day), version, f"price for {day}")
        prices, known = found.event, self.log.as_of(found.header.origin.seen)
        price, shown = prices.prices[interval - 1], sees_all(self.reader)
        metered = self._meter_data(day, prices.meter_version)
        rules = register_on(known, day).rules
        return PriceExplained(
            day=day,
            interval=interval,
            ends=interval_end(day, interval),
            version=prices.version,
            provisional=prices.provisional,
            rule_set=rules.name if rules else None,
            clause=prices.clause,
            price=price.price,
            set_by=price.set_by if shown else None,
            parts=price.parts if shown else None,
            working=working(price) if shown else None,
            units=tuple(self._units(known, prices, interval, metered)),
            meter_files=self._meter_files(metered, None if shown else self.reader.participant),
            figure=reference(found, self.reader),
            events=self._inputs(day, found),
        )

    def day(self, day: date, participant: str, version: int | None = None) -> DayExplained:
        self.reader.must_act_for(participant)
        found = _version(self.log.recorded(DaySettled, day), version, f"settlement of {day}")
        settled = found.event
        prices = _version(self.log.recorded(PriceDetermined, day), settled.price_version, "price")
        charges = tuple(each for each in settled.charges if each.participant == participant)
        if not charges:
            raise NotFound(f"{participant} has no charge on {day}")
        return DayExplained(
            day=day,
            participant=participant,
            version=settled.version,
            price_version=settled.price_version,
            charges=charges,
            intervals=tuple(_intervals(settled, prices.event, participant)),
            meter_files=self._meter_files(
                self._meter_data(day, settled.meter_version), participant
            ),
            figure=reference(found, self.reader),
            events=self._inputs(day, found),
        )

    def line(
        self, month: str, participant: str, line: str, version: int | None = None
    ) -> LineExplained:
        self.reader.must_act_for(participant)
        issued = self.log.recorded(StatementIssued, month_span(month), participant)
        found = _version(issued, version, f"statement of {participant} for {month}")
        statement = found.event
        lines = {each.line: each for each in statement.lines}
        if line not in lines:
            raise NotFound(f"the statement has no line {line}; it has {', '.join(lines)}")
        return LineExplained(
            month=month,
            participant=participant,
            line=line,
            version=statement.version,
            amount=lines[line].amount,
            clause=lines[line].clause,
            parts=tuple(
                ChargeExplained(day=day, charge=charge, figure=reference(source, self.reader))
                for day, source, charges in self._sources(found)
                for charge in charges
                if (charge.participant, charge.line) == (participant, line)
            ),
            figure=reference(found, self.reader),
        )

    def _sources(
        self, issued: Recorded[StatementIssued]
    ) -> Iterator[tuple[date | None, Recorded[Event], Sequence[Charge]]]:
        statement = issued.event
        named: dict[type[DaySettled | CapacityCharged | CompensationCharged], dict[date, int]] = {
            DaySettled: statement.day_versions,
            CapacityCharged: statement.capacity_versions,
            CompensationCharged: statement.compensation_versions,
        }
        for kind, versions in named.items():
            for day, version in versions.items():
                source = _version(self.log.recorded(kind, day), version, f"charges for {day}")
                yield day, source, source.event.charges
        yield None, issued, statement.monthly_charges

    def _units(
        self, known: History, prices: PriceDetermined, interval: int, metered: _MeterData | None
    ) -> Iterator[UnitExplained]:
        price, passed_over = prices.prices[interval - 1], prices.why_not(interval)
        shown = sees_all(self.reader)
        own = units_of(known, prices.day, self.reader.participant)
        for unit in register_on(known, prices.day).units if shown else sorted(own):
            energy = metered.totals.units.get(unit) if metered else None
            source = metered.sources.units.get(unit) if metered else None
            set_it, why = unit == price.set_by, passed_over.get(unit)
            yield UnitExplained(
                unit=unit,
                sent_out_mwh=energy.sent_out_mwh[interval - 1] if energy else None,
                substituted=source is not None and interval in source.substituted,
                price=price.price if set_it else why.price if why else None,
                standing=_standing(set_it, why, shown),
            )

    def _meter_data(self, day: date, version: int | None) -> _MeterData | None:
        if version is None:
            return None
        totals = _version(self.log.recorded(DayMetered, day), version, f"meter data for {day}")
        assessed = self.log.all(DayAssessed, day)
        return _MeterData(totals.event, next(a for a in assessed if a.meter_version == version))

    def _meter_files(self, data: _MeterData | None, holder: str | None) -> tuple[MeterFile, ...]:
        """Those behind one participant's meters, or behind everyone's."""
        if data is None:
            return ()
        totals, sources = data
        units = {u for u, energy in totals.units.items() if holder in (None, energy.participant)}
        behind = [
            *(each for unit, each in sources.units.items() if unit in units),
            *(each for name, each in sources.loads.items() if holder in (None, name)),
        ]
        keys = {key for each in behind for key in each.files}
        files = (self.log.recorded(MeterDataAccepted, key=key)[0] for key in keys)
        return tuple(
            MeterFile(name=each.event.file_name, sha256=each.event.file_sha256)
            for each in sorted(files, key=lambda each: each.seq)
        )

    def _inputs(self, day: date, derived: Recorded[Event]) -> tuple[Reference, ...]:
        inputs = known_to(self.reader, self.log, day, self.tracer.inputs(derived))
        return tuple(reference(each, self.reader) for each in inputs)


def working(price: IntervalPrice) -> str:
    parts = price.parts
    if parts is None:
        source = f"that of interval {price.carried_from}" if price.carried_from else "$0"
        return f"no unit could set a price, so it is {source}"
    offer = f"{'default offer' if parts.default_offer else 'offer'} version {parts.offer_version}"
    output = f"{_plain(parts.average_mw)} MW"
    if parts.instructed_mw is not None:
        output = f"{output} was metered, but the instructed {_plain(parts.instructed_mw)} MW"
    held = f"{output} is in band {parts.band} of {offer}"
    if isinstance(parts, OfferPrice):
        run = ", at its short-run price" if parts.short_run else ""
        return f"{held}{run}: ${price.price}/MWh"
    start = f"${parts.start_cost} / {_plain(parts.block_mwh)} MWh"
    cost = f"(${parts.variable_cost}/MWh + {start}) / MLF {parts.mlf}"
    return f"{held}: {cost} = ${price.price}/MWh{''.join(_not_in_full(parts, price.price))}"


def _not_in_full(parts: UnitCost, price: Decimal) -> Iterator[str]:
    cost = (parts.variable_cost + parts.start_cost / parts.block_mwh) / parts.mlf
    if abs(cost - price) > Decimal("0.01"):
        yield ", once held to the limit on prices"
    if parts.submitted_cost is not None:
        yield f"; the band was submitted at ${parts.submitted_cost}/MWh, which does not count"
    if parts.submitted_start_cost is not None:
        yield f"; the start was submitted at ${parts.submitted_start_cost}, which does not count"


def _standing(set_it: bool, why: PassedOver | None, shown: bool) -> str:
    """A participant cannot tell a unit that set the price from one that tied with it."""
    if not shown and (set_it or (why and why.why is WhyNot.LATER_NAME)):
        return "was as dear as the price"
    if set_it:
        return "set the price"
    if why is None:
        return "sent out no energy"
    return WHY_NOT.get(why.why, why.why.replace("_", " "))


def _intervals(
    settled: DaySettled, prices: PriceDetermined, participant: str
) -> Iterator[IntervalExplained]:
    for line in settled.energy:
        if line.participant == participant:
            price = prices.prices[line.interval - 1].price
            charged = line.amount * line.out_of_balance_mwh * price < ZERO
            volume = f"({line.metered_mwh} - {line.contracted_mwh}) MWh"
            yield IntervalExplained(
                interval=line.interval,
                metered_mwh=line.metered_mwh,
                contracted_mwh=line.contracted_mwh,
                price=price,
                amount=line.amount,
                working=f"{'-' if charged else ''}{volume} x ${price}/MWh",
            )


def _version(versions: Sequence[Recorded[V]], version: int | None, what: str) -> Recorded[V]:
    for each in reversed(versions):
        if version in (None, each.event.version):
            return each
    raise NotFound(f"there is no {what}" + (f" at version {version}" if version else ""))


def _plain(number: Decimal) -> str:
    return f"{number.normalize():f}"
