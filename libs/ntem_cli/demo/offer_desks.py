"""The generators in the I-NTEM. One sends workbooks, one JSON, and one rests on its default."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal

import ntem_dispatch_engine.service as dispatch
import ntem_offer_intake.service as offers
import ntem_standing_data.service as standing
from ntem_cli.demo.fleet import CONTROLLER, FLEET, GAS, SOLAR, Plant, exact, trading_desk
from ntem_cli.demo.setting import Setting
from ntem_cli.script import Cue, Send
from ntem_common.events.merit_order import RevisedOfferDecided
from ntem_common.events.standing import ParameterSet, Technology
from ntem_common.rule_sets import RULE_SETS
from ntem_dispatch_engine.merit_order.service import decide_revised_offer
from ntem_offer_intake.offer_form import FastStartEntry, OfferForm, SelfCommitmentEntry, UnitRow
from ntem_offer_intake.template import write_workbook
from ntem_offer_intake.workbook import read_offer
from ntem_standing_data.changes import Changes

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
    yield Cue(None, Send(standing.SERVICE, standing.record, _draw(setting)))
    for company in GENERATORS:
        default = offers.OfferSubmission(version=1, units=_rows(company), default=True)
        approval = offers.DefaultDecision(participant=company, version=1, approved=True)
        yield _send(setting.starts, company, default)
        yield Cue(setting.starts, Send(offers.SERVICE, offers.decide_default, approval))
    for day, gate in gates.items():
        form = OfferForm(trading_day=day, version=1, units=_rows("ARAFURA", gas_index[day]))
        workbook = offers.WorkbookSubmission(sheet=read_offer(write_workbook(form)))
        upload = Send(offers.SERVICE, offers.submit_workbook, workbook, trading_desk("ARAFURA"))
        yield Cue(gate - 2 * HOUR, upload)
        offer = offers.OfferSubmission(trading_day=day, version=1, units=_rows("BROLGA"))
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
        notice = offers.Notice(trading_day=day, participant="ARAFURA", details=INSPECTION)
        yield Cue(evening, Send(offers.SERVICE, offers.give_notice, notice, CONTROLLER))
    rows = _rows("ARAFURA", gas_index, {"W1": "W3", "W3": "W1"})
    revised = offers.OfferSubmission(trading_day=day, version=2, units=rows, cause=INSPECTION)
    yield _send(evening + HOUR, "ARAFURA", revised)
    if rules.controller_decides:
        yes = RevisedOfferDecided(day=day, participant="ARAFURA", version=2, accepted=True)
        yield Cue(evening + HOUR, Send(dispatch.SERVICE, decide_revised_offer, yes, CONTROLLER))


def _send(at: datetime, company: str, offer: offers.OfferSubmission) -> Cue:
    return Cue(at, Send(offers.SERVICE, offers.submit_offer, offer, trading_desk(company)))


def _rows(
    company: str, gas_index: float = 1, priced_as: Mapping[str, str] | None = None
) -> tuple[UnitRow, ...]:
    """The battery is not offered: merit order knows nothing of stored energy."""
    costs = {p.unit: p.cost * (gas_index if p.technology is GAS else 1) for p in FLEET}
    return tuple(
        _row(replace(plant, cost=costs[(priced_as or {}).get(plant.unit, plant.unit)]))
        for plant in FLEET
        if plant.owner == company and plant.technology is not Technology.BATTERY
    )


def _row(plant: Plant) -> UnitRow:
    band1_mw, price = exact(plant.min_mw), exact(plant.cost)
    band2_mw = exact(plant.base_mw) - band1_mw
    if plant.unit in OFF_LOAD_ORDERS or plant.technology is SOLAR:
        self_commitment = SelfCommitmentEntry(
            offload_order=OFF_LOAD_ORDERS.get(plant.unit),
            band1_mw=band1_mw,
            band1_price=Decimal(0),
            band2_mw=band2_mw,
            band2_price=price,
        )
        return UnitRow(unit=plant.unit, self_commitment=self_commitment)
    fast_start = FastStartEntry(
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
    return UnitRow(unit=plant.unit, fast_start=fast_start)
