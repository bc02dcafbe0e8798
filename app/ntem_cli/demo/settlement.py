"""Participants lodge credit support, System Control buys services, and statements are asked for."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from functools import partial

import ntem_settlement.service as settlement
from ntem_cli.demo.fleet import COMPANIES, CONTROLLER, FLEET, SOLAR, exact, trading_desk
from ntem_cli.demo.setting import Setting
from ntem_cli.folder.settlement import request_statements
from ntem_cli.script import Cue, Send
from ntem_common.events import ancillary
from ntem_common.events.settlement import CreditSupportLodged
from ntem_common.events.standing import AncillaryService
from ntem_common.market.rule_sets import RULE_SETS
from ntem_common.market.time import DAY, INTERVALS, day_end, interval_start
from ntem_settlement.commands import procurement
from ntem_settlement.commands.billing import lodge_credit_support
from ntem_settlement.rules.causer_pays import Sample

GUARANTEES = {"MONSOON": 12_000_000, "PANDANUS": 1_000_000}
OTHER_GUARANTEE = 500_000
TENDERS = {
    # Name: the service, the MW wanted, and bids of unit, MW, availability and enablement price.
    "REG": (
        AncillaryService.REGULATING,
        20,
        (("C4", 5, 3.0, 9), ("C8", 5, 3.2, 9), ("C9", 5, 3.3, 9), ("DB1", 10, 4.1, 9)),
    ),
    "RAISE": (
        AncillaryService.CONTINGENCY_RAISE,
        45,
        (("DB1", 25, 2.4, 4), ("C4", 12, 2.6, 6), ("C5", 12, 2.7, 6), ("P1", 3, 5.5, 9)),
    ),
    "LOWER": (AncillaryService.CONTINGENCY_LOWER, 10, (("DB1", 8, 0.9, 2), ("P2", 3, 1.1, 2))),
}
STANDING_CONTRACTS = {
    "VOLTAGE": (AncillaryService.VOLTAGE_CONTROL, "K4", 12, 6.0),
    "RESTART": (AncillaryService.BLACK_START, "C1", 28, 1.5),
}
PLANT = {plant.unit: plant for plant in FLEET}
EVENING_PEAK = 28


def cues(setting: Setting) -> Iterator[Cue]:
    for company in COMPANIES:
        amount = Decimal(GUARANTEES.get(company, OTHER_GUARANTEE))
        support = CreditSupportLodged(participant=company, instrument="GUARANTEE", amount=amount)
        yield Cue(None, Send(settlement.SERVICE, lodge_credit_support, support))
    if RULE_SETS[setting.rules].long_term:
        yield from _tenders(setting)
        yield from _standing_contracts()
        yield _contingency(setting.span.first)
        for day in setting.days:
            yield from _ems_data(setting, day)
    yield Cue(setting.ends, partial(request_statements, setting.days))


def _tenders(setting: Setting) -> Iterator[Cue]:
    closes_at = setting.starts + DAY
    for name, (service, wanted_mw, bids) in TENDERS.items():
        tender = ancillary.TenderOpened(
            tender=name,
            service=service,
            mw=Decimal(wanted_mw),
            first_day=setting.span.first,
            last_day=setting.span.last,
            closes_at=closes_at,
        )
        yield Cue(None, Send(settlement.SERVICE, procurement.open_tender, tender, CONTROLLER))
        for unit, mw, availability, enablement in bids:
            burns_fuel_to_regulate = service is AncillaryService.REGULATING and PLANT[unit].min_mw
            bid = ancillary.TenderBidReceived(
                tender=name,
                provider=PLANT[unit].owner,
                unit=unit,
                mw=Decimal(mw),
                availability_price=exact(availability),
                enablement_price=Decimal(enablement),
                dispatch_price=Decimal(0 if service is AncillaryService.REGULATING else 400),
                efficiency_factor=Decimal("0.015" if burns_fuel_to_regulate else 0),
            )
            yield Cue(
                None, Send(settlement.SERVICE, procurement.bid, bid, trading_desk(bid.provider))
            )
        award = Send(
            settlement.SERVICE, procurement.award_tender, procurement.Award(tender=name), CONTROLLER
        )
        yield Cue(closes_at, award)


def _standing_contracts() -> Iterator[Cue]:
    for name, (service, unit, mw, availability) in STANDING_CONTRACTS.items():
        contract = ancillary.AncillaryContractAwarded(
            contract=name,
            service=service,
            provider=PLANT[unit].owner,
            unit=unit,
            mw=Decimal(mw),
            availability_price=exact(availability),
        )
        yield Cue(None, Send(settlement.SERVICE, procurement.record_contract, contract, CONTROLLER))


def _contingency(day: date) -> Cue:
    """Frequency dips once, and the cheapest raise contract responds."""
    called = ancillary.AncillaryServiceLogged(
        day=day, interval=EVENING_PEAK, contract="RAISE-1", dispatches=1
    )
    log = procurement.OperatingLog(services=(called,))
    return Cue(day_end(day), Send(settlement.SERVICE, procurement.log_operations, log, CONTROLLER))


def _ems_data(setting: Setting, day: date) -> Iterator[Cue]:
    """One sample an interval: demand wanders a little, and solar with the clouds."""
    expected = {ancillary.DEMAND: (setting.demand_mw[day], 0.01)} | {
        plant.unit: ([plant.base_mw * share for share in setting.sunshine(day)], 0.06)
        for plant in FLEET
        if plant.technology is SOLAR
    }
    for series, (mw, spread) in expected.items():
        noise = setting.random("ems", series, day)
        samples = tuple(
            Sample(
                time=interval_start(day, interval),
                expected_mw=exact(mw[interval - 1]),
                actual_mw=exact(mw[interval - 1] * noise.gauss(1, spread)),
            )
            for interval in INTERVALS
        )
        data = procurement.EmsData(day=day, series=series, samples=samples)
        yield Cue(
            day_end(day), Send(settlement.SERVICE, procurement.record_ems_data, data, CONTROLLER)
        )
