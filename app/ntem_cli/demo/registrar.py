"""The operator opens the market and registers everyone; the parties confirm their contracts."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

import ntem_standing_data.service as standing
from ntem_cli.demo import fleet
from ntem_cli.demo.setting import Setting
from ntem_cli.market import Market
from ntem_cli.script import Cue, Send
from ntem_common.changes import Changes
from ntem_common.errors import Fault, Refused
from ntem_common.events import standing as events
from ntem_common.market.abns import MODULUS, WEIGHTS
from ntem_standing_data.commands.register import confirm_contract, open_market, record

RATES = {
    events.AncillaryService.REGULATING: "1.85",
    events.AncillaryService.CONTINGENCY_RAISE: "2.10",
    events.AncillaryService.CONTINGENCY_LOWER: "0.35",
    events.AncillaryService.VOLTAGE_CONTROL: "0.72",
    events.AncillaryService.BLACK_START: "0.38",
}
CONTRACTS = (
    ("VESTING", "ARAFURA", "MONSOON", events.ContractKind.FIXED, Decimal(110), None),
    ("BASELOAD", "BROLGA", "PANDANUS", events.ContractKind.FIXED, Decimal(12), None),
    ("SOLAR-PPA", "CORELLA", "PANDANUS", events.ContractKind.FOLLOWS_UNIT, None, "KS1"),
    ("TOP-UP", "ARAFURA", "PANDANUS", events.ContractKind.FOLLOWS_LOAD, None, None),
)


def cues(setting: Setting) -> Iterator[Cue]:
    market = events.MarketOpened(
        name="Darwin-Katherine demo",
        first_day=setting.span.first,
        last_day=setting.span.last,
        simulated_from=setting.starts,
    )
    yield Cue(None, _require_no_market)
    yield Cue(None, Send(standing.SERVICE, open_market, market))
    yield Cue(None, Send(standing.SERVICE, record, register(setting)))
    for name, seller, buyer, kind, mw, unit in CONTRACTS:
        terms = events.ContractRegistered(
            contract=name, seller=seller, buyer=buyer, kind=kind, mw=mw, unit=unit
        )
        for desk in map(fleet.trading_desk, (seller, buyer)):
            yield Cue(None, Send(standing.SERVICE, confirm_contract, terms, desk))


def _require_no_market(market: Market) -> None:
    if opened := market.history(standing.SERVICE).latest(events.MarketOpened):
        cause = f"already holds the market {opened.name!r}; the demo needs a log of its own"
        raise Refused(Fault("--data", cause))


def register(setting: Setting) -> Changes:
    registered_by = min(setting.span.first.year, 2020) - len(fleet.COMPANIES)
    return Changes(
        rules=(events.RuleSetAdopted(rule_set=setting.rules),),
        participants=tuple(
            events.ParticipantRegistered(
                participant=code,
                name=name,
                role=role,
                abn=_invented_abn(order + 2),
                first_day=date(registered_by + order, 7, 1),
            )
            for order, (code, (name, role)) in enumerate(fleet.COMPANIES.items())
        ),
        units=tuple(
            events.UnitRegistered(
                unit=plant.unit,
                participant=plant.owner,
                zone=plant.zone,
                technology=plant.technology,
                frame=plant.frame,
                min_stable_mw=fleet.exact(plant.min_mw),
                base_max_mw=fleet.exact(plant.base_mw),
                combined_cycle=fleet.COMBINED_CYCLES.get(plant.unit),
                open_cycle_min_mw=fleet.OPEN_CYCLE_MIN_MW.get(plant.unit),
            )
            for plant in fleet.FLEET
        ),
        connection_points=tuple(_connection_points()),
        ancillary_rates=tuple(
            events.AncillaryRateSet(
                service=service, provider="ARAFURA", dollars_per_mwh=Decimal(rate)
            )
            for service, rate in RATES.items()
        ),
        parameters=(
            events.ParameterSet(name="host_retailer", value=fleet.HOST_RETAILER),
            events.ParameterSet(name="operator_abn", value=_invented_abn(1)),
        ),
    )


def _invented_abn(number: int) -> str:
    """It has a true checksum."""
    digits = f"{number:09}"
    total = sum(int(digit) * weight for digit, weight in zip(digits, WEIGHTS[2:], strict=True))
    return f"{-total % MODULUS + 10}{digits}"


def _connection_points() -> Iterator[events.ConnectionPointRegistered]:
    for plant in fleet.FLEET:
        yield events.ConnectionPointRegistered(
            nmi=fleet.UNIT_NMIS[plant.unit],
            participant=plant.owner,
            unit=plant.unit,
            mlf=Decimal("0.9712" if plant.zone is fleet.SOUTH else "0.9982"),
        )
    for site in fleet.SITES:
        yield events.ConnectionPointRegistered(
            nmi=site.nmi, participant=site.retailer, mlf=site.mlf, dlf=site.dlf
        )
