"""The generators in the I-NTEM. One sends workbooks, one JSON, and one rests on its default."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal

import ntem_dispatch_engine.service as dispatch
import ntem_offer_intake.service as offers
import ntem_standing_data.service as standing
from ntem_cli.demo.fleet import CONTROLLER, FLEET, GAS, SOLAR, DemoUnit, exact, trading_desk
from ntem_cli.demo.setting import Setting
from ntem_cli.script import Cue, Send
from ntem_common.changes import Changes
from ntem_common.events.merit_order import RevisedOfferDecided
from ntem_common.events.standing import ParameterSet, Technology
from ntem_common.market.rule_sets import RULE_SETS
from ntem_dispatch_engine.commands.revised_offers import decide_revised_offer
from ntem_offer_intake.commands import generator_offers
from ntem_offer_intake.commands.receipt import WorkbookSubmission, submit_workbook
from ntem_offer_intake.formats.template import write_workbook
from ntem_offer_intake.formats.workbook import read_offer
from ntem_offer_intake.rules import offer_form
from ntem_offer_intake.rules.generator_offers import Notice, OfferSubmission
from ntem_standing_data.commands.register import record

HOUR = timedelta(hours=1)
SHORT_RUN_PREMIUM = 150
SPRINT_PREMIUM = 160
OFF_LOAD_ORDERS = {"C5": "1a", "C4": "2", "C6": "3", "P2": "1", "P1": "2", "P3": "3", "LMS": "A"}
DECOMMITMENT_ORDERS = {"W2": 1}
GENERATORS = sorted({plant.owner for plant in FLEET})
INSPECTION = "W1 is due for inspection, so it changes places with W3 in the merit order"


def cues(
    setting: Setting, gates: Mapping[date, datetime], gas_index: Mapping[date, float]
) -> Iterator[Cue]:
    yield Cue(None, Send(standing.SERVICE, record, _draw(setting)))
    for company in GENERATORS:
        default = OfferSubmission(version=1, units=_rows(company), default=True)
        approval = generator_offers.DefaultDecision(participant=company, version=1, approved=True)
        yield _send(setting.starts, company, default)
        yield Cue(setting.starts, Send(offers.SERVICE, generator_offers.decide_default, approval))
    for day, gate in gates.items():
        form = offer_form.OfferForm(
            trading_day=day, version=1, units=_rows("ARAFURA", gas_index[day])
        )
        workbook = WorkbookSubmission(sheet=read_offer(write_workbook(form)))
        upload = Send(offers.SERVICE, submit_workbook, workbook, trading_desk("ARAFURA"))
        yield Cue(gate - 2 * HOUR, upload)
        offer = OfferSubmission(trading_day=day, version=1, units=_rows("BROLGA"))
        yield _send(gate - HOUR, "BROLGA", offer)
    if RULE_SETS[setting.rules].revised_offers:
        first = setting.span.first
        yield from _revision(setting, gates[first] + 6 * HOUR, gas_index[first])


def _draw(setting: Setting) -> Changes:
    """The operator draws who first has priority in ties."""
    drawn = {
        "tie_break_anchor": setting.span.first.isoformat(),
        "random_day_first": setting.random("random day").choice(GENERATORS),
        "random_period_first": setting.random("random period").choice(GENERATORS),
    }
    return Changes(parameters=tuple(ParameterSet(name=k, value=v) for k, v in drawn.items()))


def _revision(setting: Setting, evening: datetime, gas_index: float) -> Iterator[Cue]:
    rules, day = RULE_SETS[setting.rules], setting.span.first
    if rules.out_of_hours_notices:
        notice = Notice(trading_day=day, participant="ARAFURA", details=INSPECTION)
        yield Cue(evening, Send(offers.SERVICE, generator_offers.give_notice, notice, CONTROLLER))
    rows = _rows("ARAFURA", gas_index, {"W1": "W3", "W3": "W1"})
    revised = OfferSubmission(trading_day=day, version=2, units=rows, cause=INSPECTION)
    yield _send(evening + HOUR, "ARAFURA", revised)
    if rules.controller_decides:
        yes = RevisedOfferDecided(day=day, participant="ARAFURA", version=2, accepted=True)
        yield Cue(evening + HOUR, Send(dispatch.SERVICE, decide_revised_offer, yes, CONTROLLER))


def _send(at: datetime, company: str, offer: OfferSubmission) -> Cue:
    return Cue(
        at, Send(offers.SERVICE, generator_offers.submit_offer, offer, trading_desk(company))
    )


def _rows(
    company: str, gas_index: float = 1, priced_as: Mapping[str, str] | None = None
) -> tuple[offer_form.UnitRow, ...]:
    """The battery is not offered: an offer has no way to charge it."""
    costs = {p.unit: p.cost * (gas_index if p.technology is GAS else 1) for p in FLEET}
    return tuple(
        _row(replace(plant, cost=costs[(priced_as or {}).get(plant.unit, plant.unit)]))
        for plant in FLEET
        if plant.owner == company and plant.technology is not Technology.BATTERY
    )


def _row(plant: DemoUnit) -> offer_form.UnitRow:
    band1_mw, price = exact(plant.min_mw), exact(plant.cost)
    band2_mw = exact(plant.base_mw) - band1_mw
    if plant.unit in OFF_LOAD_ORDERS or plant.technology is SOLAR:
        self_commitment = offer_form.SelfCommitmentEntry(
            offload_order=OFF_LOAD_ORDERS.get(plant.unit),
            band1_mw=band1_mw,
            band1_price=Decimal(0),
            band2_mw=band2_mw,
            band2_price=price,
        )
        return offer_form.UnitRow(unit=plant.unit, self_commitment=self_commitment)
    fast_start = offer_form.FastStartEntry(
        t1_minutes=20 if plant.frame else 10,
        t2_minutes=5,
        t4_minutes=5,
        band1_mw=band1_mw,
        band2_mw=band2_mw,
        long_run_price=price,
        short_run_price=price + SHORT_RUN_PREMIUM,
        band3_mw=exact(plant.sprint_mw) or None,
        band3_price=price + SPRINT_PREMIUM if plant.sprint_mw else None,
        decommitment_order=DECOMMITMENT_ORDERS.get(plant.unit),
    )
    return offer_form.UnitRow(unit=plant.unit, fast_start=fast_start)
