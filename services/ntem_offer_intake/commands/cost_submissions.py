"""NTEM cost submissions (Functional Specification 4.2.3)."""

from collections.abc import Iterator, Sized
from datetime import date, datetime
from typing import Annotated

from pydantic import Field

from ntem_common.actors import Role
from ntem_common.errors import Fault, Forbidden, Refused, refuse_any
from ntem_common.events import Event
from ntem_common.events.offers import DefaultOfferReceived, OfferVersionReceived
from ntem_common.events.standing import MarketOpened, UnitRegistered
from ntem_common.market.register import Register
from ntem_common.market.submissions import Submission, unsold, unwithdrawn
from ntem_common.market.time import DAY, trading_day
from ntem_common.runtime import Context, History
from ntem_common.runtime.pending import MAX_TOGETHER, together
from ntem_common.runtime.views import book_of, gate_closure, register_on
from ntem_common.values import Value
from ntem_offer_intake.rules.cost_submissions import (
    SUBMISSIONS_CLAUSE,
    CostSubmission,
    above_reference,
    defaulting,
    late_change,
    registration_on,
    repeats,
)
from ntem_offer_intake.rules.limits import cost_faults, likely_slips, volume_faults


class CostSubmissions(Value):
    submissions: Annotated[tuple[CostSubmission, ...], Field(min_length=1, max_length=MAX_TOGETHER)]


def submit_costs_together(context: Context, request: CostSubmissions) -> list[Event]:
    """They have one time of receipt, so the gate cannot fall between them."""
    first: dict[object, int] = {}
    refuse_any(
        Fault(f"submissions.{index}", f"is for the same unit and day as submissions.{earlier}")
        for index, each in enumerate(request.submissions)
        if (earlier := first.setdefault((each.unit, each.trading_day, each.first_day), index))
        < index
    )
    return together(context, submit_costs, request.submissions, "submissions")


def submit_costs(context: Context, submission: CostSubmission) -> Iterator[Event]:
    received_at = context.received_at(submission.received_at)
    if submission.on_record and context.actor.role is not Role.MARKET_OPERATOR:
        raise Forbidden("only the operator may put costs on record")
    if submission.trading_day is None:
        return _default(context, submission, received_at)
    return _dated(context, submission, submission.trading_day, received_at)


def _default(context: Context, new: CostSubmission, received_at: datetime) -> Iterator[Event]:
    history, today = context.history, trading_day(received_at)
    entries = history.timeline(UnitRegistered, new.unit)
    unit = _own_unit(context, new.unit, defaulting(new, entries, context.actor, today))
    first_day, holder = new.first_day, registration_on(new.first_day or today, entries)
    if holder and holder.participant != unit.participant:
        first_day = max(unit.first_day, first_day or today)
        context.note(f"It stands from {first_day}, when {unit.unit} passes to {unit.participant}.")
    earlier = history.all(DefaultOfferReceived, key=new.unit)
    day = _first_open_day(history, max(today, unit.first_day, first_day or today), received_at)
    register = register_on(history, day)
    standing = unsold(unwithdrawn(earlier), register)
    own = [each for each in standing if each.participant == unit.participant]
    if repeats(new, own) and any(each.first_day == first_day for each in own):
        return
    sent_today = [each for each in earlier if trading_day(each.received_at) == today]
    default = DefaultOfferReceived(
        unit=unit.unit,
        participant=unit.participant,
        version=len(earlier) + 1,
        received_at=received_at,
        costs=new.costs,
        first_day=first_day,
        on_record=new.on_record,
    )
    _check(context, default, unit, register, sent_today)
    if not new.on_record:
        context.note(f"It stands for {day} and after. Earlier gates have closed, or are left out.")
    yield default


def _first_open_day(history: History, day: date, received_at: datetime) -> date:
    market = history.latest(MarketOpened)
    day = max(day, market.first_day) if market else day
    while gate_closure(history, day) <= received_at:
        day += DAY
    return day


def _dated(
    context: Context, new: CostSubmission, day: date, received_at: datetime
) -> Iterator[Event]:
    register = register_on(context.history, day)
    if register.rules is None or not register.rules.central_commitment:
        cause = f"the market takes no cost submissions for {day}"
        raise Refused(Fault("trading_day", cause, SUBMISSIONS_CLAUSE))
    unit = _own_unit(context, new.unit, register.units.get(new.unit))
    earlier = context.history.all(OfferVersionReceived, day, new.unit)
    if repeats(new, [e for e in unwithdrawn(earlier) if e.participant == unit.participant]):
        return
    refuse_any(late_change(new, day, gate_closure(context.history, day), received_at))
    version = OfferVersionReceived(
        day=day,
        unit=unit.unit,
        participant=unit.participant,
        version=len(earlier) + 1,
        received_at=received_at,
        cause=new.cause,
        costs=new.costs,
        on_record=new.on_record,
    )
    _check(context, version, unit, register, earlier)
    yield version


def _check(
    context: Context, new: Submission, unit: UnitRegistered, register: Register, earlier: Sized
) -> None:
    """Refuse what is beyond a limit, and say what looks like a slip or will not count in full."""
    day = new.day if isinstance(new, OfferVersionReceived) else None
    too_many = () if new.on_record else volume_faults(earlier, day, new.received_at, register)
    refuse_any([*cost_faults(new.costs, unit, register), *too_many])
    book = book_of(context.history, register.day, new.unit)
    usual = book.submitted_at(new.received_at).get(new.unit)
    context.warn(*likely_slips(new.costs, unit, usual.costs if usual else None))
    if book.rules and not new.on_record:
        context.warn(*above_reference(new, book.rules))


def _own_unit(context: Context, name: str, unit: UnitRegistered | None) -> UnitRegistered:
    if unit is None:
        raise Refused(Fault("unit", f"{name} is not registered", "Functional Specification 4.11"))
    context.actor.must_act_for(unit.participant)
    return unit
