"""Builds a claim's assessment and its whole case from history."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta

from pydantic import JsonValue

from ntem_common.actors import MARKET_BODIES, Actor
from ntem_common.errors import Fault, NotFound
from ntem_common.events import Span, disputes
from ntem_common.events.dispatch import DispatchInstructed
from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.standing import MarketOpened
from ntem_common.market.costs import Costs
from ntem_common.market.time import (
    DAY,
    INTERVAL,
    INTERVALS,
    day_end,
    days,
    interval_start,
    trading_day,
)
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.disputes import MAX_RUN_ON_HOURS, DisputeParameters
from ntem_common.runtime import History
from ntem_common.runtime.views import book_on, offer_book_on, register_on
from ntem_common.runtime.visibility import Viewer
from ntem_common.values import Added, Value
from ntem_disputes.rules import loss, once
from ntem_disputes.rules.assessment import Assessor, Bounds
from ntem_disputes.rules.doubts import ClaimInput, beside_the_offer, doubts
from ntem_disputes.rules.offered import Offered, as_costs

LONGEST_LOSS = disputes.LONGEST_ERROR + timedelta(hours=MAX_RUN_ON_HOURS)


class Case(Value):
    error: disputes.SchedulingErrorDeclared
    claim: disputes.ClaimLodged
    scenario: dict[str, JsonValue] | None
    """The what-if behind the expected output. For market bodies only."""
    assessment: disputes.ClaimAssessed | None
    """The latest; null while it awaits meter data or prices."""
    determinations: tuple[disputes.ClaimDetermined, ...]
    doubts: Added[tuple[Fault, ...]] = ()
    """What the claim says that its units' offers or meters do not bear out."""
    inputs: Added[tuple[ClaimInput, ...]] = ()
    """What it says of each unit, beside what the unit offered."""
    last_day: Added[date | None] = None
    """The last trading day on which its loss may run. A what-if must reach it."""


def case_of(history: History, name: str, reader: Actor) -> Case:
    """Another participant's claim is as if it did not exist."""
    claim = history.latest(disputes.ClaimLodged, key=name)
    if claim is None or not Viewer(reader).sees(claim):
        raise NotFound(f"there is no claim {name}")
    found = history.latest(disputes.ExpectedOutputFound, claim.day, name)
    period = period_of(history, claim)
    offered = offers_of(history, period, (each.unit for each in claim.units))
    return Case(
        error=history.all(disputes.SchedulingErrorDeclared, claim.day, claim.error)[-1],
        claim=claim,
        scenario=found.scenario if found and reader.role in MARKET_BODIES else None,
        assessment=history.latest(disputes.ClaimAssessed, claim.day, name),
        determinations=tuple(history.all(disputes.ClaimDetermined, key=name)),
        doubts=tuple(doubts_of(history, claim)),
        inputs=tuple(e for unit in claim.units for e in beside_the_offer(unit, offered[unit.unit])),
        last_day=period.last_day,
    )


def assessment(history: History, claim: disputes.ClaimLodged) -> disputes.ClaimAssessed | None:
    if Amendment.ONE_LOSS_ONCE not in register_on(history, claim.day).amendments:
        return _assessed(history, claim, {})
    held = once.held_by(_rivals(history, claim), _awarded_on(history, claim))
    return _assessed(history, claim, held)


def doubts_of(history: History, claim: disputes.ClaimLodged) -> list[Fault]:
    assessor = _assessor(history, claim)
    offered = offers_of(history, assessor.period, (each.unit for each in claim.units))
    found = history.latest(disputes.ExpectedOutputFound, claim.day, claim.claim)
    doubted = []
    for number, each in enumerate(claim.units):
        doubted += on_unit(number, doubts(each, offered[each.unit], assessor))
        if found and each.unit not in found.expected:
            cause = f"{each.unit} is not in the panel's what-if, so no unit is assessed by it"
            doubted += on_unit(number, [Fault("unit", cause)])
    return doubted


def on_unit(number: int, faults: Iterable[Fault]) -> list[Fault]:
    return [replace(each, place=f"units.{number}.{each.place}") for each in faults]


def offers_of(history: History, period: loss.Period, units: Iterable[str]) -> dict[str, Offered]:
    """By unit, from the error's first interval to the last in which its loss may run."""
    costs: dict[str, dict[datetime, Costs]] = {unit: {} for unit in units}
    for day in days(trading_day(period.start), trading_day(max(period.horizon, period.end))):
        book, offers = book_on(history, day), offer_book_on(history, day)
        for start in (interval_start(day, interval) for interval in INTERVALS):
            if start + INTERVAL <= period.start:
                continue
            submitted, offered = book.active_at(start), offers.by_unit(start)
            for unit, by_end in costs.items():
                if unit in submitted:
                    by_end[start + INTERVAL] = submitted[unit].costs
                elif unit in offered:
                    by_end[start + INTERVAL] = as_costs(offered[unit].units[unit])
    return {unit: Offered(period, by_end) for unit, by_end in costs.items()}


def _assessed(
    history: History, claim: disputes.ClaimLodged, held: once.Held
) -> disputes.ClaimAssessed | None:
    found = history.latest(disputes.ExpectedOutputFound, claim.day, claim.claim)
    assessor = _assessor(history, claim)
    if Amendment.ONE_LOSS_ONCE in assessor.register.amendments:
        period = assessor.period
        run_on = Span(trading_day(period.end), trading_day(max(period.horizon, period.end)))
        instructed = {(e.day, e.interval): e for e in history.all(DispatchInstructed, run_on)}
        offered = offers_of(history, period, (each.unit for each in claim.units))
        assessor = replace(assessor, bounds=Bounds(offered, instructed, held))
    return assessor.assess(claim, found.expected if found else {})


def _assessor(history: History, claim: disputes.ClaimLodged) -> Assessor:
    period = period_of(history, claim)
    span = Span(claim.day - DAY, trading_day(period.horizon) + DAY)
    metered = {each.day: each for each in history.all(DayMetered, span)}
    prices = {each.day: each for each in history.all(PriceDetermined, span)}
    return Assessor(register_on(history, claim.day), period, metered, prices)


def _rivals(history: History, claim: disputes.ClaimLodged) -> Iterator[once.Rival]:
    """The claims on its units whose losses could meet its own, in the order of their lodging."""
    near = Span(claim.day - LONGEST_LOSS, claim.day + LONGEST_LOSS)
    units, period, earlier = {each.unit for each in claim.units}, period_of(history, claim), True
    for other in {each.claim: each for each in history.all(disputes.ClaimLodged, near)}.values():
        if other.claim == claim.claim:
            earlier = False
        elif units & {e.unit for e in other.units} and period.meets(period_of(history, other)):
            if history.latest(disputes.LossCompensated, other.day, other.claim):
                if awarded := _awarded_on(history, other):
                    yield once.Rival(awarded, awarded=True)
            elif earlier and (alone := _assessed(history, other, {})):
                yield once.Rival(alone, awarded=False)


def _awarded_on(history: History, claim: disputes.ClaimLodged) -> disputes.ClaimAssessed | None:
    paid = history.latest(disputes.LossCompensated, claim.day, claim.claim)
    versions = history.all(disputes.ClaimAssessed, claim.day, claim.claim) if paid else ()
    return next((e for e in versions if paid and e.version == paid.assessment_version), None)


def period_of(history: History, claim: disputes.ClaimLodged) -> loss.Period:
    error = history.all(disputes.SchedulingErrorDeclared, claim.day, claim.error)[-1]
    return period_after(history, error)


def period_after(history: History, error: disputes.SchedulingErrorDeclared) -> loss.Period:
    hours = register_on(history, error.span.first).parameters(DisputeParameters).loss_run_on_hours
    horizon, market = error.end + timedelta(hours=hours), history.latest(MarketOpened)
    if market and market.last_day:
        horizon = min(horizon, day_end(market.last_day))
    return loss.Period(error.start, error.end, horizon)


def claim_named(history: History, name: str) -> disputes.ClaimLodged:
    claim = history.latest(disputes.ClaimLodged, key=name)
    if claim is None:
        raise NotFound(f"there is no claim {name}")
    return claim
