"""NTEM cost submissions (Functional Specification 4.2.3)."""

from collections.abc import Iterator
from datetime import date, datetime

from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Event
from ntem_common.events.offers import DefaultOfferReceived, OfferVersionReceived
from ntem_common.events.standing import UnitRegistered
from ntem_common.market.time import trading_day
from ntem_common.runtime import Context
from ntem_common.runtime.views import gate_closure, register_on
from ntem_offer_intake.rules.cost_submissions import (
    SUBMISSIONS_CLAUSE,
    CostSubmission,
    late_change,
    registration_on,
    repeats,
)


def submit_costs(context: Context, submission: CostSubmission) -> Iterator[Event]:
    received_at = context.received_at(submission.received_at)
    if submission.trading_day is None:
        return _default(context, submission, received_at)
    return _dated(context, submission, submission.trading_day, received_at)


def _default(context: Context, new: CostSubmission, received_at: datetime) -> Iterator[Event]:
    entries = context.history.timeline(UnitRegistered, new.unit)
    unit = _own_unit(context, new.unit, registration_on(trading_day(received_at), entries))
    earlier = context.history.all(DefaultOfferReceived, key=new.unit)
    if not repeats(new, earlier) or all(each.first_day != new.first_day for each in earlier):
        yield DefaultOfferReceived(
            unit=unit.unit,
            participant=unit.participant,
            version=len(earlier) + 1,
            received_at=received_at,
            costs=new.costs,
            first_day=new.first_day,
        )


def _dated(
    context: Context, new: CostSubmission, day: date, received_at: datetime
) -> Iterator[Event]:
    register = register_on(context.history, day)
    if register.rules is None or not register.rules.central_commitment:
        cause = f"the market takes no cost submissions for {day}"
        raise Refused(Fault("trading_day", cause, SUBMISSIONS_CLAUSE))
    unit = _own_unit(context, new.unit, register.units.get(new.unit))
    earlier = context.history.all(OfferVersionReceived, day, new.unit)
    if repeats(new, earlier):
        return
    refuse_any(late_change(new, day, gate_closure(context.history, day), received_at))
    yield OfferVersionReceived(
        day=day,
        unit=unit.unit,
        participant=unit.participant,
        version=len(earlier) + 1,
        received_at=received_at,
        cause=new.cause,
        costs=new.costs,
    )


def _own_unit(context: Context, name: str, unit: UnitRegistered | None) -> UnitRegistered:
    if unit is None:
        raise Refused(Fault("unit", f"{name} is not registered", "Functional Specification 4.11"))
    context.actor.must_act_for(unit.participant)
    return unit
