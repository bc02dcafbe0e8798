"""Commands that take a scheduling error from its declaration to an award."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import Annotated

from pydantic import Field

from ntem_common.errors import Fault, NotFound, Refused, refuse_any
from ntem_common.events import Event, Span
from ntem_common.events.disputes import (
    ClaimAssessed,
    ClaimDetermined,
    ClaimedUnit,
    ClaimLodged,
    CompensationFundOpened,
    CompensationFundToppedUp,
    ExpectedOutputFound,
    Money,
    Output,
    SchedulingErrorDeclared,
)
from ntem_common.events.metering import DayMetered
from ntem_common.events.standing import MarketOpened
from ntem_common.market_time import DAY, INTERVAL, day_start, days, trading_day
from ntem_common.money import ZERO, allocate, cents
from ntem_common.parameters.disputes import DisputeParameters
from ntem_common.register import Register
from ntem_common.runtime import Context, History
from ntem_common.submissions import Book
from ntem_common.values import Code, Day, Text, Value
from ntem_disputes import loss
from ntem_disputes.assessment import assessment, period_of
from ntem_disputes.fund import PAYMENT_CLAUSE, TOP_UP_CLAUSE, Fund

MAX_UNITS = 50
MAX_STEPS = 5000
"""Rows in a claim's tables, so that its assessment fits one record."""
LEVY_BASE = timedelta(days=365)


class Claim(Value):
    claim: Code
    error: Code
    participant: Code
    units: Annotated[tuple[ClaimedUnit, ...], Field(min_length=1, max_length=MAX_UNITS)]


class Determination(Value):
    claim: Code
    reasons: Text
    amount: Money | None = None
    """Without it, the assessed loss."""
    day: Day | None = None
    """The trading day whose statement pays it. Without it, today."""


class TopUp(Value):
    amount: Money | None = None
    """Without it, the most that the rules allow."""


def declare_error(context: Context, error: SchedulingErrorDeclared) -> Iterator[Event]:
    history = context.history
    earlier = history.latest(SchedulingErrorDeclared, key=error.error)
    if earlier == error:
        return
    if error.end > context.now:
        raise Refused(Fault("end", "is in the market's future"))
    _must_trade_on(history, error.span.first, "start")
    _must_trade_on(history, error.span.last, "end")
    moved = earlier and (earlier.start, earlier.end) != (error.start, error.end)
    if moved and any(each.error == error.error for each in history.all(ClaimLodged)):
        raise Refused(Fault("error", "has a claim, so its period can no longer be changed"))
    yield error


def lodge_claim(context: Context, claim: Claim) -> Iterator[Event]:
    context.actor.must_act_for(claim.participant)
    history = context.history
    error = history.latest(SchedulingErrorDeclared, key=claim.error)
    if error is None:
        raise Refused(Fault("error", f"no scheduling error {claim.error} has been declared"))
    earlier = history.latest(ClaimLodged, key=claim.claim)
    if earlier and (earlier.participant, earlier.error) != (claim.participant, claim.error):
        raise Refused(Fault("claim", f"{claim.claim} is the name of another claim"))
    units = tuple(_with_offered_terms(history, error, each) for each in claim.units)
    lodged = ClaimLodged(day=error.span.first, **dict(claim) | {"units": units})
    if lodged == earlier:
        return
    if history.latest(ClaimDetermined, key=claim.claim):
        raise Refused(Fault("claim", "has been determined, and can no longer be amended"))
    refuse_any(_unit_faults(history, error, lodged))
    period = period_of(history, lodged)
    metered_steps = (period.horizon - period.start) // INTERVAL + 1
    if sum(len(each.actual.mw) if each.actual else metered_steps for each in units) > MAX_STEPS:
        cause = f"have over {MAX_STEPS:,} intervals between them; lodge them as several claims"
        raise Refused(Fault("units", cause))
    yield lodged


def record_expected_output(context: Context, found: ExpectedOutputFound) -> Iterator[Event]:
    if context.history.latest(ExpectedOutputFound, found.day, found.claim) != found:
        yield found


def determine_claim(context: Context, request: Determination) -> Iterator[Event]:
    history = context.history
    claim = claim_named(history, request.claim)
    assessed = history.latest(ClaimAssessed, claim.day, claim.claim)
    current = assessment(history, claim)
    if assessed is None or current is None or current.succeeding(assessed):
        raise Refused(Fault("claim", "is not yet assessed; it may await meter data or prices"))
    most = max(assessed.loss, ZERO)
    awarded = cents(most if request.amount is None else request.amount)
    earlier = history.latest(ClaimDetermined, key=claim.claim)
    if earlier and (earlier.awarded, earlier.reasons) == (awarded, request.reasons):
        return
    if awarded > most:
        raise Refused(Fault("amount", f"is above the assessed loss of ${most:,.2f}", loss.CLAUSE))
    payment, balance = awarded - (earlier.awarded if earlier else ZERO), fund_of(history).balance
    if payment > balance:
        cause = f"${payment:,.2f} is more than the fund's balance of ${balance:,.2f}"
        raise Refused(Fault("amount", cause, PAYMENT_CLAUSE))
    yield ClaimDetermined(
        day=_statement_day(context, request.day),
        claim=claim.claim,
        participant=claim.participant,
        assessment_version=assessed.version,
        awarded=awarded,
        payment=cents(payment),
        reasons=request.reasons,
    )


def open_fund(context: Context, opened: CompensationFundOpened) -> Iterator[Event]:
    history = context.history
    if history.latest(CompensationFundOpened) == opened:
        return
    if history.latest(ClaimDetermined) or history.latest(CompensationFundToppedUp):
        raise Refused(Fault("balance", "the fund has been used, so its opening balance stands"))
    yield opened


def top_up_fund(context: Context, request: TopUp) -> Iterator[Event]:
    history, day = context.history, _statement_day(context, None)
    room = fund_of(history).room(day, Register(history, day).parameters(DisputeParameters))
    amount = room if request.amount is None else request.amount
    if amount > room:
        raise Refused(Fault("amount", f"at most ${room:,.2f} may be levied now", TOP_UP_CLAUSE))
    if not amount:
        return
    sent_out_mwh = _sent_out_mwh(history, Span(day - LEVY_BASE + DAY, day))
    if not sent_out_mwh:
        raise Refused(Fault("", "no generator has sent out energy in the last year"))
    yield CompensationFundToppedUp(day=day, contributions=allocate(amount, sent_out_mwh))


def claim_named(history: History, name: str) -> ClaimLodged:
    claim = history.latest(ClaimLodged, key=name)
    if claim is None:
        raise NotFound(f"there is no claim {name}")
    return claim


def fund_of(history: History) -> Fund:
    opened = history.latest(CompensationFundOpened)
    return Fund(
        opened.balance if opened else ZERO,
        tuple(history.all(CompensationFundToppedUp)),
        tuple(history.all(ClaimDetermined)),
    )


def _with_offered_terms(
    history: History, error: SchedulingErrorDeclared, claimed: ClaimedUnit
) -> ClaimedUnit:
    """The terms that a claim leaves out are those offered for just after the error (76c)."""
    offer = Book.of(history, error.span.last).active_at(error.end).get(claimed.unit)
    if offer is None:
        return claimed
    offered = {
        "ramp_mw_per_minute": offer.costs.ramp_up_mw_per_minute,
        "level_mw": offer.costs.capacity_mw,
    }
    return claimed.model_copy(
        update={k: v for k, v in offered.items() if getattr(claimed, k) is None}
    )


def _unit_faults(
    history: History, error: SchedulingErrorDeclared, claim: ClaimLodged
) -> Iterator[Fault]:
    registered = Register(history, claim.day).units
    overlapping = {
        name
        for name, other in history.by_key(SchedulingErrorDeclared).items()
        if other.start < error.end and error.start < other.end
    }
    taken = {
        unit.unit
        for other in history.by_key(ClaimLodged).values()
        if other.error in overlapping and other.claim != claim.claim
        for unit in other.units
    }
    for number, each in enumerate(claim.units):
        place, unit = f"units.{number}", registered.get(each.unit)
        if unit is None or unit.participant != claim.participant:
            yield Fault(place, f"{each.unit} was not a unit of {claim.participant} on {claim.day}")
            continue
        if each.unit in taken:
            yield Fault(place, f"{each.unit} is already claimed for in this period")
        taken.add(each.unit)
        for term in ("ramp_mw_per_minute", "level_mw"):
            if getattr(each, term) is None:
                yield Fault(f"{place}.{term}", "is needed, as the unit offered none", loss.CLAUSE)
        if each.actual:
            yield from (Fault(f"{place}.actual", cause) for cause in _gaps(error, each.actual))
        elif each.auxiliary_share:
            cause = "is only for a unit's own readings; metered output is already net of it"
            yield Fault(f"{place}.auxiliary_share", cause)


def _gaps(error: SchedulingErrorDeclared, actual: Output) -> Iterator[str]:
    length = timedelta(minutes=actual.minutes)
    if (actual.start - day_start(error.span.first)) % length:
        yield f"does not start on a {actual.minutes}-minute boundary"
    if actual.start + length > error.start:
        yield "must start with a whole interval before the error, the last good one"
    if actual.start + len(actual.mw) * length < error.end:
        yield "ends before the error does"


def _statement_day(context: Context, day: date | None) -> date:
    """Today, or the last day of a market that has ended."""
    market, today = context.history.latest(MarketOpened), trading_day(context.now)
    day = day or min(today, (market and market.last_day) or today)
    if day > today:
        raise Refused(Fault("day", "is in the market's future"))
    _must_trade_on(context.history, day, "day")
    return day


def _must_trade_on(history: History, day: date, place: str) -> None:
    if Register(history, day).rules is None:
        raise Refused(Fault(place, f"the market does not trade on {day}"))


def _sent_out_mwh(history: History, span: Span) -> dict[str, Decimal]:
    totals: dict[str, Decimal] = defaultdict(Decimal)
    for metered in filter(None, (history.latest(DayMetered, day) for day in days(*span))):
        for unit in metered.units.values():
            totals[unit.participant] += sum(unit.sent_out_mwh, ZERO)
    return {participant: total for participant, total in totals.items() if total > 0}
