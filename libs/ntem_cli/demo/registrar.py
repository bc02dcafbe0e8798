"""The operator opens the market and registers everyone; the parties confirm their contracts."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

import ntem_standing_data.service as standing
from ntem_cli.demo.fleet import (
    COMBINED_CYCLES,
    COMPANIES,
    FLEET,
    HOST_RETAILER,
    OPEN_CYCLE_MIN_MW,
    SITES,
    SOUTH,
    UNIT_NMIS,
    exact,
    trading_desk,
)
from ntem_cli.demo.setting import Setting
from ntem_cli.market import Market
from ntem_cli.script import Cue, Send
from ntem_common.errors import Fault, Refused
from ntem_common.events.standing import (
    AncillaryRateSet,
    AncillaryService,
    ConnectionPointRegistered,
    ContractKind,
    ContractRegistered,
    MarketOpened,
    ParameterSet,
    ParticipantRegistered,
    RuleSetAdopted,
    UnitRegistered,
)
from ntem_standing_data.changes import Changes

RATES = {
    AncillaryService.REGULATING: "1.85",
    AncillaryService.CONTINGENCY_RAISE: "2.10",
    AncillaryService.CONTINGENCY_LOWER: "0.35",
    AncillaryService.VOLTAGE_CONTROL: "0.72",
    AncillaryService.BLACK_START: "0.38",
}
CONTRACTS = (
    ("VESTING", "ARAFURA", "MONSOON", ContractKind.FIXED, Decimal(110), None),
    ("BASELOAD", "BROLGA", "PANDANUS", ContractKind.FIXED, Decimal(12), None),
    ("SOLAR-PPA", "CORELLA", "PANDANUS", ContractKind.FOLLOWS_UNIT, None, "KS1"),
    ("TOP-UP", "ARAFURA", "PANDANUS", ContractKind.FOLLOWS_LOAD, None, None),
)


def cues(setting: Setting) -> Iterator[Cue]:
    market = MarketOpened(
        name="Darwin-Katherine demo",
        first_day=setting.span.first,
        last_day=setting.span.last,
        simulated_from=setting.starts,
    )
    yield Cue(None, _require_no_market)
    yield Cue(None, Send(standing.SERVICE, standing.open_market, market))
    yield Cue(None, Send(standing.SERVICE, standing.record, register(setting)))
    for name, seller, buyer, kind, mw, unit in CONTRACTS:
        terms = ContractRegistered(
            contract=name, seller=seller, buyer=buyer, kind=kind, mw=mw, unit=unit
        )
        for desk in map(trading_desk, (seller, buyer)):
            yield Cue(None, Send(standing.SERVICE, standing.confirm_contract, terms, desk))


def _require_no_market(market: Market) -> None:
    if opened := market.history(standing.SERVICE).latest(MarketOpened):
        cause = f"already holds the market {opened.name!r}; the demo needs a log of its own"
        raise Refused(Fault("--data", cause))


def register(setting: Setting) -> Changes:
    registered_by = min(setting.span.first.year, 2020) - len(COMPANIES)
    return Changes(
        rules=(RuleSetAdopted(rule_set=setting.rules),),
        participants=tuple(
            ParticipantRegistered(
                participant=code, name=name, role=role, first_day=date(registered_by + order, 7, 1)
            )
            for order, (code, (name, role)) in enumerate(COMPANIES.items())
        ),
        units=tuple(
            UnitRegistered(
                unit=plant.unit,
                participant=plant.owner,
                zone=plant.zone,
                technology=plant.technology,
                frame=plant.frame,
                min_stable_mw=exact(plant.min_mw),
                base_max_mw=exact(plant.base_mw),
                combined_cycle=COMBINED_CYCLES.get(plant.unit),
                open_cycle_min_mw=OPEN_CYCLE_MIN_MW.get(plant.unit),
            )
            for plant in FLEET
        ),
        connection_points=tuple(_connection_points()),
        ancillary_rates=tuple(
            AncillaryRateSet(service=service, provider="ARAFURA", dollars_per_mwh=Decimal(rate))
            for service, rate in RATES.items()
        ),
        parameters=(ParameterSet(name="host_retailer", value=HOST_RETAILER),),
    )


def _connection_points() -> Iterator[ConnectionPointRegistered]:
    for plant in FLEET:
        yield ConnectionPointRegistered(
            nmi=UNIT_NMIS[plant.unit],
            participant=plant.owner,
            unit=plant.unit,
            mlf=Decimal("0.9712" if plant.zone is SOUTH else "0.9982"),
        )
    for site in SITES:
        yield ConnectionPointRegistered(
            nmi=site.nmi, participant=site.retailer, mlf=site.mlf, dlf=site.dlf
        )
