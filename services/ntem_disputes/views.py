"""Builds a claim's assessment, its whole case and the fund's account from history."""

from datetime import date, timedelta
from decimal import Decimal

from pydantic import JsonValue

from ntem_common.actors import MARKET_BODIES, Actor
from ntem_common.errors import NotFound
from ntem_common.events import Span, disputes
from ntem_common.events.metering import DayMetered
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.standing import MarketOpened
from ntem_common.market.money import ZERO
from ntem_common.market.time import DAY, day_end, trading_day
from ntem_common.parameters.disputes import DisputeParameters
from ntem_common.runtime import History
from ntem_common.runtime.views import register_on
from ntem_common.runtime.visibility import Viewer
from ntem_common.values import Value
from ntem_disputes.rules import loss
from ntem_disputes.rules.assessment import Assessor
from ntem_disputes.rules.fund import Fund


class Case(Value):
    error: disputes.SchedulingErrorDeclared
    claim: disputes.ClaimLodged
    scenario: dict[str, JsonValue] | None
    """The what-if behind the expected output. For market bodies only."""
    assessment: disputes.ClaimAssessed | None
    """The latest; null while it awaits meter data or prices."""
    determinations: tuple[disputes.ClaimDetermined, ...]


class FundAccount(Value):
    opening_balance: Decimal
    levied: Decimal
    paid: Decimal
    balance: Decimal
    room: Decimal
    """The most that may be levied today."""


def case_of(history: History, name: str, reader: Actor) -> Case:
    """Another participant's claim is as if it did not exist."""
    claim = history.latest(disputes.ClaimLodged, key=name)
    if claim is None or not Viewer(reader).sees(claim):
        raise NotFound(f"there is no claim {name}")
    found = history.latest(disputes.ExpectedOutputFound, claim.day, name)
    return Case(
        error=history.all(disputes.SchedulingErrorDeclared, claim.day, claim.error)[-1],
        claim=claim,
        scenario=found.scenario if found and reader.role in MARKET_BODIES else None,
        assessment=history.latest(disputes.ClaimAssessed, claim.day, name),
        determinations=tuple(history.all(disputes.ClaimDetermined, key=name)),
    )


def fund_account(history: History, today: date) -> FundAccount:
    fund = fund_of(history)
    return FundAccount(
        opening_balance=fund.opening_balance,
        levied=fund.levied,
        paid=fund.paid,
        balance=fund.balance,
        room=fund.room(today, register_on(history, today).parameters(DisputeParameters)),
    )


def assessment(history: History, claim: disputes.ClaimLodged) -> disputes.ClaimAssessed | None:
    found = history.latest(disputes.ExpectedOutputFound, claim.day, claim.claim)
    period = period_of(history, claim)
    span = Span(claim.day - DAY, trading_day(period.horizon) + DAY)
    metered = {each.day: each for each in history.all(DayMetered, span)}
    prices = {each.day: each for each in history.all(PriceDetermined, span)}
    assessor = Assessor(register_on(history, claim.day), period, metered, prices)
    return assessor.assess(claim, found.expected if found else {})


def period_of(history: History, claim: disputes.ClaimLodged) -> loss.Period:
    error = history.all(disputes.SchedulingErrorDeclared, claim.day, claim.error)[-1]
    hours = register_on(history, claim.day).parameters(DisputeParameters).loss_run_on_hours
    horizon, market = error.end + timedelta(hours=hours), history.latest(MarketOpened)
    if market and market.last_day:
        horizon = min(horizon, day_end(market.last_day))
    return loss.Period(error.start, error.end, horizon)


def claim_named(history: History, name: str) -> disputes.ClaimLodged:
    claim = history.latest(disputes.ClaimLodged, key=name)
    if claim is None:
        raise NotFound(f"there is no claim {name}")
    return claim


def fund_of(history: History) -> Fund:
    opened = history.latest(disputes.CompensationFundOpened)
    return Fund(
        opened.balance if opened else ZERO,
        tuple(history.all(disputes.CompensationFundToppedUp)),
        tuple(history.all(disputes.ClaimDetermined)),
    )
