"""Commands by which System Control buys ancillary services and records what they gave."""

from collections.abc import Iterator, Sequence
from typing import Annotated, TypeVar

from pydantic import Field

from ntem_common.errors import Fault, NotFound, Refused, refuse_any
from ntem_common.events import Event, Span
from ntem_common.events.ancillary import (
    DEMAND,
    AncillaryContractAwarded,
    AncillaryServiceLogged,
    LineFlowLogged,
    ServiceOffer,
    TenderAwarded,
    TenderBidReceived,
    TenderOpened,
    VariabilityMeasured,
)
from ntem_common.events.standing import AncillaryService, ParticipantRegistered, UnitRegistered
from ntem_common.market.money import ZERO
from ntem_common.market.time import trading_day
from ntem_common.runtime import Context, History
from ntem_common.values import Code, Day, Value
from ntem_settlement.rules import tenders
from ntem_settlement.rules.causer_pays import Sample, deviation_mwh

CLAUSE = "Functional Specification 4.3.1"
MAX_LOG_ENTRIES = 50_000
MAX_SAMPLES = 86_400
"""One a second."""

LogLine = TypeVar("LogLine", AncillaryServiceLogged, LineFlowLogged)


class Award(Value):
    tender: Code


class OperatingLog(Value):
    """Entries to record, all or none. The same contract and interval again corrects one."""

    services: Annotated[tuple[AncillaryServiceLogged, ...], Field(max_length=MAX_LOG_ENTRIES)] = ()
    line_flows: Annotated[tuple[LineFlowLogged, ...], Field(max_length=MAX_LOG_ENTRIES)] = ()


class EmsData(Value):
    """A trading day's evenly spaced samples for a unit or `demand`. They replace any earlier."""

    day: Day
    series: Code
    samples: Annotated[tuple[Sample, ...], Field(min_length=1, max_length=MAX_SAMPLES)]


def open_tender(context: Context, tender: TenderOpened) -> Iterator[Event]:
    earlier = context.history.latest(TenderOpened, key=tender.key)
    if tender == earlier:
        return
    if earlier:
        raise Refused(Fault("tender", f"{tender.tender} is already open, on other terms", CLAUSE))
    if tender.closes_at <= context.now:
        raise Refused(Fault("closes_at", "has already passed", CLAUSE))
    yield tender


def bid(context: Context, offer: TenderBidReceived) -> Iterator[Event]:
    context.actor.must_act_for(offer.provider)
    history = context.history
    tender = _tender(history, offer.tender)
    if offer == history.latest(TenderBidReceived, key=offer.key):
        return
    if context.now >= tender.closes_at:
        raise Refused(Fault("tender", f"closed at {tender.closes_at.isoformat()}", CLAUSE))
    refuse_any(_offer_faults(history, offer, tender.service))
    yield offer


def award_tender(context: Context, request: Award) -> Iterator[Event]:
    history = context.history
    tender = _tender(history, request.tender)
    if history.latest(TenderAwarded, key=tender.key):
        return
    if context.now < tender.closes_at:
        raise Refused(Fault("tender", f"is open until {tender.closes_at.isoformat()}", CLAUSE))
    contracts = list(tenders.awards(tender, standing_bids(history, tender.tender)))
    refuse_any(
        Fault("tender", f"a contract is already named {each.contract}")
        for each in contracts
        if history.timeline(AncillaryContractAwarded, each.key)
    )
    awarded_mw = sum((each.mw for each in contracts), ZERO)
    yield from contracts
    yield TenderAwarded(
        tender=tender.tender, awarded_mw=awarded_mw, shortfall_mw=tender.mw - awarded_mw
    )


def standing_bids(history: History, tender: str) -> list[TenderBidReceived]:
    """In the order in which each was last made."""
    latest: dict[str, TenderBidReceived] = {}
    for each in history.all(TenderBidReceived):
        if each.tender == tender:
            latest.pop(each.key, None)
            latest[each.key] = each
    return [each for each in latest.values() if not each.withdrawn]


def record_contract(context: Context, contract: AncillaryContractAwarded) -> Iterator[Event]:
    """Record a contract made outside a tender, or change, end or withdraw any."""
    history = context.history
    refuse_any(_offer_faults(history, contract, contract.service))
    entries = {e.first_day: e for e in history.all(AncillaryContractAwarded, key=contract.key)}
    if contract != entries.get(contract.first_day):
        yield contract


def log_operations(context: Context, log: OperatingLog) -> Iterator[Event]:
    history = context.history
    in_force = {
        day: history.in_force(AncillaryContractAwarded, day)
        for day in {e.day for e in log.services}
    }
    refuse_any(
        [
            *(
                Fault(f"services.{index}", f"no contract {each.contract} is in force on {each.day}")
                for index, each in enumerate(log.services)
                if each.contract not in in_force[each.day]
            ),
            *_repeats("services", log.services),
            *_repeats("line_flows", log.line_flows),
        ]
    )
    yield from _news(history, AncillaryServiceLogged, log.services)
    yield from _news(history, LineFlowLogged, log.line_flows)


def record_ems_data(context: Context, data: EmsData) -> Iterator[Event]:
    history = context.history
    if data.series != DEMAND and not history.timeline(UnitRegistered, data.series):
        raise Refused(Fault("series", f"{data.series} is neither {DEMAND} nor a registered unit"))
    times = set()
    for index, sample in enumerate(data.samples):
        if trading_day(sample.time) != data.day:
            raise Refused(Fault(f"samples.{index}", f"is not in the trading day {data.day}"))
        if sample.time in times:
            raise Refused(Fault(f"samples.{index}", f"repeats {sample.time.isoformat()}"))
        times.add(sample.time)
    measured = VariabilityMeasured(
        day=data.day,
        series=data.series,
        samples=len(data.samples),
        deviation_mwh=deviation_mwh(data.day, data.samples),
    )
    if measured != history.latest(VariabilityMeasured, data.day, key=data.series):
        yield measured


def _tender(history: History, name: str) -> TenderOpened:
    if tender := history.latest(TenderOpened, key=name):
        return tender
    raise NotFound(f"there is no tender {name}")


def _offer_faults(
    history: History, offer: ServiceOffer, service: AncillaryService
) -> Iterator[Fault]:
    if not history.timeline(ParticipantRegistered, offer.provider):
        yield Fault("provider", f"{offer.provider} is not a registered participant")
    if offer.unit:
        entries = history.timeline(UnitRegistered, offer.unit)
        if offer.provider not in {each.participant for each in entries}:
            yield Fault("unit", f"{offer.unit} is not a unit of {offer.provider}")
    if offer.efficiency_factor and not (offer.unit and service is AncillaryService.REGULATING):
        yield Fault("efficiency_factor", "is only for a unit that regulates", CLAUSE)


def _repeats(section: str, entries: Sequence[LogLine]) -> Iterator[Fault]:
    seen = set()
    for index, entry in enumerate(entries):
        if (entry.day, entry.key) in seen:
            yield Fault(f"{section}.{index}", f"interval {entry.interval} is given twice")
        seen.add((entry.day, entry.key))


def _news(history: History, kind: type[LogLine], entries: Sequence[LogLine]) -> list[LogLine]:
    if not entries:
        return []
    span = Span(min(each.day for each in entries), max(each.day for each in entries))
    current = {(each.day, each.key): each for each in history.all(kind, span)}
    return [each for each in entries if each != current.get((each.day, each.key))]
