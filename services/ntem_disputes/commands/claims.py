"""Commands that take a scheduling error from its declaration to an award."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Annotated

from pydantic import Field

from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Event, disputes
from ntem_common.events.dispute_steps import DisputeDetermined
from ntem_common.market.money import ZERO, cents
from ntem_common.market.register import Register
from ntem_common.market.time import INTERVAL
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.disputes import DisputeParameters
from ntem_common.runtime import Context, History
from ntem_common.runtime.views import register_on
from ntem_common.values import Added, Code, Day, Text, Value
from ntem_disputes.commands.paying import must_trade_on, remark_on_payment, statement_day
from ntem_disputes.rules import loss
from ntem_disputes.rules.claims import excesses, unit_faults, with_offered_terms
from ntem_disputes.rules.fund import PAYMENT_CLAUSE
from ntem_disputes.rules.offered import Offered
from ntem_disputes.views.claims import (
    assessment,
    claim_named,
    doubts_of,
    offers_of,
    on_unit,
    period_after,
)
from ntem_disputes.views.fund import fund_of

MAX_UNITS = 50
MAX_STEPS = 5000
"""Rows in a claim's tables, so that its assessment fits one record."""
OFFERED = {
    "fuel_cost": "fuel at ${}/MWh",
    "ramp_mw_per_minute": "a ramp of {} MW a minute",
    "level_mw": "a level of {} MW",
}


class Claim(Value):
    claim: Code
    error: Code
    participant: Code
    units: Annotated[tuple[disputes.UnitTerms, ...], Field(min_length=1, max_length=MAX_UNITS)]


class Determination(Value):
    claim: Code
    reasons: Text
    amount: disputes.Money | None = None
    """Without it, the assessed loss; but an amount that the panel has set before stands."""
    day: Day | None = None
    """The trading day whose statement pays it. Without it, today."""
    assessment_version: Added[int | None] = None
    """The assessment that the panel has read. The award is refused if there is a later one."""


def declare_error(context: Context, error: disputes.SchedulingErrorDeclared) -> Iterator[Event]:
    by_the_panel = (each.orders.error for each in context.history.all(DisputeDetermined))
    ordered = [each for each in by_the_panel if each and each.error == error.error]
    if ordered and ordered[-1] != error:
        raise Refused(Fault("error", "was declared by the panel, which alone can change it"))
    yield from declared(context, error)


def declared(context: Context, error: disputes.SchedulingErrorDeclared) -> Iterator[Event]:
    history = context.history
    earlier = history.latest(disputes.SchedulingErrorDeclared, key=error.error)
    if earlier == error:
        return
    if error.end > context.now:
        raise Refused(Fault("end", "is in the market's future"))
    must_trade_on(history, error.span.first, "start")
    must_trade_on(history, error.span.last, "end")
    moved = earlier and (earlier.start, earlier.end) != (error.start, error.end)
    if moved and any(each.error == error.error for each in history.all(disputes.ClaimLodged)):
        raise Refused(Fault("error", "has a claim, so its period can no longer be changed"))
    yield error


def lodge_claim(context: Context, claim: Claim) -> Iterator[Event]:
    context.actor.must_act_for(claim.participant)
    history = context.history
    error = history.latest(disputes.SchedulingErrorDeclared, key=claim.error)
    if error is None:
        raise Refused(Fault("error", f"no scheduling error {claim.error} has been declared"))
    earlier = history.latest(disputes.ClaimLodged, key=claim.claim)
    if earlier and (earlier.participant, earlier.error) != (claim.participant, claim.error):
        raise Refused(Fault("claim", f"{claim.claim} is the name of another claim"))
    period, register = period_after(history, error), register_on(history, error.span.first)
    offered = offers_of(history, period, (each.unit for each in claim.units))
    units = tuple(_completed(n, each, offered[each.unit]) for n, each in enumerate(claim.units))
    lodged = disputes.ClaimLodged(day=error.span.first, **dict(claim) | {"units": units})
    if lodged == earlier:
        return
    if history.latest(disputes.ClaimDetermined, key=claim.claim):
        raise Refused(Fault("claim", "has been determined, and can no longer be amended"))
    limit = register.parameters(DisputeParameters).claim_versions_limit
    if len(history.recorded(disputes.ClaimLodged, lodged.day, claim.claim)) >= limit:
        raise Refused(Fault("claim", f"has been lodged {limit} times, which is the limit"))
    others = (
        history.by_key(disputes.SchedulingErrorDeclared),
        history.by_key(disputes.ClaimLodged).values(),
    )
    refuse_any(unit_faults(register, lodged, *others))
    refuse_any(
        fault
        for number, each in enumerate(units)
        for fault in on_unit(number, excesses(each, offered[each.unit], register))
    )
    metered_steps = (period.horizon - period.start) // INTERVAL + 1
    if sum(len(each.actual.mw) if each.actual else metered_steps for each in units) > MAX_STEPS:
        cause = f"have over {MAX_STEPS:,} intervals between them; lodge them as several claims"
        raise Refused(Fault("units", cause))
    if earlier:
        _check_amended_units(context, earlier, lodged, register)
    for given, each in zip(claim.units, units, strict=True):
        if taken := [OFFERED[name].format(v) for name, v in each if v != getattr(given, name)]:
            context.note(f"From {each.unit}'s offer: {', '.join(taken)}.")
    context.warn(*doubts_of(history, lodged))
    yield lodged


def _completed(number: int, terms: disputes.UnitTerms, offered: Offered) -> disputes.ClaimedUnit:
    try:
        return with_offered_terms(terms, offered)
    except Refused as refusal:
        raise Refused(*on_unit(number, refusal.faults)) from None


def _check_amended_units(
    context: Context, earlier: disputes.ClaimLodged, claim: disputes.ClaimLodged, register: Register
) -> None:
    """A name used again may be meant for a second claim, and a new unit would void a what-if."""
    were, are = ({each.unit for each in version.units} for version in (earlier, claim))
    if dropped := ", ".join(sorted(were - are)):
        cause = f"{claim.claim} was a claim for {dropped}, and no longer is"
        context.warn(Fault("claim", f"{cause}. A second claim needs a name of its own"))
    found = context.history.latest(disputes.ExpectedOutputFound, claim.day, claim.claim)
    amended = Amendment.ONE_LOSS_ONCE in register.amendments
    if amended and found and (added := ", ".join(sorted(are - found.expected.keys()))):
        cause = f"the panel has assessed this claim by a what-if, so claim for {added} apart"
        raise Refused(Fault("units", cause))


def record_expected_output(
    context: Context, found: disputes.ExpectedOutputFound
) -> Iterator[Event]:
    if context.history.latest(disputes.ExpectedOutputFound, found.day, found.claim) != found:
        yield found


def determine_claim(context: Context, request: Determination) -> Iterator[Event]:
    history = context.history
    claim = claim_named(history, request.claim)
    assessed = history.latest(disputes.ClaimAssessed, claim.day, claim.claim)
    current = assessment(history, claim)
    if assessed is None or current is None or current.succeeding(assessed):
        raise Refused(Fault("claim", "is not yet assessed; it may await meter data or prices"))
    most = max(assessed.loss, ZERO)
    earlier = history.latest(disputes.ClaimDetermined, key=claim.claim)
    awarded = cents(_unstated(context, claim, most) if request.amount is None else request.amount)
    if earlier and (earlier.awarded, earlier.reasons) == (awarded, request.reasons):
        return
    if request.assessment_version not in (None, assessed.version):
        cause = f"the latest assessment is {assessed.version}, at ${assessed.loss:,.2f}"
        raise Refused(Fault("assessment_version", cause))
    if awarded > most:
        raise Refused(Fault("amount", f"is above the assessed loss of ${most:,.2f}", loss.CLAUSE))
    payment, balance = awarded - (earlier.awarded if earlier else ZERO), fund_of(history).balance
    if payment > balance:
        cause = f"${payment:,.2f} is more than the fund's balance of ${balance:,.2f}"
        raise Refused(Fault("amount", cause, PAYMENT_CLAUSE))
    day = statement_day(context, request.day)
    context.warn(*doubts_of(history, claim))
    if payment:
        remark_on_payment(context, claim.day, day, from_fund=True)
    if payment and day < claim.day:
        context.warn(Fault("day", f"is before the error, on {claim.day}"))
    if payment > 0:
        context.warn(*_paid_in_a_dispute(history, claim))
    context.note(_outcome(claim, awarded, payment, day))
    if earlier and payment > 0:
        context.note(f"{claim.participant} is paid ${payment:,.2f} more than the earlier award.")
    if earlier and payment < 0:
        context.note(f"{claim.participant} repays ${-payment:,.2f} of the earlier award.")
    yield disputes.ClaimDetermined(
        day=day,
        claim=claim.claim,
        participant=claim.participant,
        assessment_version=assessed.version,
        awarded=awarded,
        payment=cents(payment),
        reasons=request.reasons,
    )
    if Amendment.ONE_LOSS_ONCE in register_on(history, claim.day).amendments:
        yield disputes.LossCompensated(
            day=claim.day,
            claim=claim.claim,
            participant=claim.participant,
            assessment_version=assessed.version if awarded else None,
        )


def _outcome(claim: disputes.ClaimLodged, awarded: Decimal, payment: Decimal, day: date) -> str:
    awards = f"{claim.participant} is awarded ${awarded:,.2f} in all."
    outcome = awards if awarded else f"{claim.claim} is dismissed: nothing is awarded."
    moves = f"${abs(payment):,.2f} moves on the statement for {day}."
    return f"{outcome} {moves if payment else 'No money moves.'}"


def _unstated(context: Context, claim: disputes.ClaimLodged, most: Decimal) -> Decimal:
    """An award of the whole loss follows the assessment. One of a part stays as it was set."""
    history = context.history
    earlier = history.latest(disputes.ClaimDetermined, key=claim.claim)
    if earlier is None or earlier.awarded >= most:
        return most
    assessments = history.all(disputes.ClaimAssessed, claim.day, claim.claim)
    if earlier.awarded >= assessments[earlier.assessment_version - 1].loss:
        return most
    context.note(
        f"The award stays at ${earlier.awarded:,.2f}, of a loss of ${most:,.2f}."
        " To change it, give an amount."
    )
    return earlier.awarded


def _paid_in_a_dispute(history: History, claim: disputes.ClaimLodged) -> Iterator[Fault]:
    for order in history.by_key(DisputeDetermined).values():
        if order.orders.error and order.orders.error.error == claim.error:
            for each in order.due:
                if each.payee == claim.participant and each.principal:
                    cause = f"is on top of the ${each.principal:,.2f} ordered in {order.dispute}"
                    yield Fault("amount", cause)
