"""Outage and test requests: a generator asks, and System Control approves or postpones."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Self

from pydantic import model_validator

from ntem_common.actors import TRADERS
from ntem_common.errors import Fault, NotFound, Refused, refuse_any
from ntem_common.events import Span
from ntem_common.events.outages import OutageKind, OutageRecorded, OutageStatus
from ntem_common.events.standing import UnitRegistered
from ntem_common.market.time import DAY, day_start, trading_day
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.register import RegisterParameters
from ntem_common.runtime import Context
from ntem_common.runtime.views import register_on
from ntem_common.values import LATEST_DAY, Code, Moment, Mw, Text, Value
from ntem_standing_data.rules import outages
from ntem_standing_data.rules.sales import Sale

MAX_DAYS = 366
TIME = "%H:%M on %Y-%m-%d"


class OutageRequest(Value):
    reference: Code
    """The sender's name for it. Sending it again amends the request."""
    unit: Code
    kind: OutageKind = OutageKind.OUTAGE
    start: Moment
    end: Moment
    available_mw: Mw = Decimal(0)
    """What the unit can still give meanwhile."""
    reason: Text | None = None
    received_at: Moment | None = None
    """Only for loading history into a simulated market."""

    @model_validator(mode="after")
    def _has_a_length(self) -> Self:
        if self.end <= self.start:
            raise ValueError("end must be after start")
        if self.end - self.start > MAX_DAYS * DAY:
            raise ValueError(f"one request may cover {MAX_DAYS} days at most")
        return self


class OutageStep(Value):
    reference: Code
    reason: Text | None = None


def request_outage(context: Context, request: OutageRequest) -> Iterator[OutageRecorded]:
    """Make or amend a request. Asking for less keeps its notice and approval; more starts anew."""
    unit = context.history.in_force(UnitRegistered, trading_day(request.start)).get(request.unit)
    if unit is None:
        raise Refused(Fault("unit", f"{request.unit} is not registered when the outage starts"))
    context.actor.must_act_for(unit.participant)
    asked = OutageRecorded(
        **request.model_dump(exclude={"received_at"}),
        participant=unit.participant,
        requested_at=context.received_at(request.received_at),
        status=OutageStatus.REQUESTED,
    )
    current = context.history.latest(OutageRecorded, key=request.reference)
    if current and (current.participant, current.unit) != (asked.participant, asked.unit):
        raise Refused(Fault("reference", "is taken by a request for another unit"))
    if current and outages.repeats(asked, current, stamped=request.received_at is not None):
        if request.received_at is None:
            context.note(_as_it_stays(current))
        return
    refuse_any(outages.request_faults(asked, unit))
    corrects_history = request.received_at is not None and context.actor.role not in TRADERS
    if current and outages.under_way(current, context.now) and not corrects_history:
        if not outages.only_ends_early(asked, current, context.now):
            cause = "the outage has begun, so it can only be ended early; for more, ask anew"
            raise Refused(Fault("reference", cause, outages.CLAUSE))
    else:
        refuse_any(_faults(context, asked, current))
    if current is None or current.status is OutageStatus.WITHDRAWN:
        _warn(context, asked, unit)
        yield asked
        return
    register = register_on(context.history, trading_day(context.now))
    if asked.span != current.span:
        yield current.model_copy(update={"status": OutageStatus.WITHDRAWN, "reason": "amended"})
    if outages.keeps_notice(asked, current, register.amendments):
        kept = {"requested_at": current.requested_at, "status": current.status}
        asked = asked.model_copy(update=kept)
    _warn(context, asked, unit)
    lost = "" if asked.status is current.status else f" It is no longer {current.status}."
    waits = asked.status is OutageStatus.REQUESTED
    state = "It waits for System Control." if waits else "It stays approved."
    context.note(
        f"This amends {_described(current)}. For another outage, use another reference."
        f"{lost} {state} Its notice runs from {asked.requested_at:{TIME}}."
    )
    yield asked


def _as_it_stays(current: OutageRecorded) -> str:
    """For a request that is sent again with the same times and MW."""
    if current.status is OutageStatus.POSTPONED:
        why = f' ("{current.reason}")' if current.reason else ""
        return (
            f"{current.reference} stays postponed{why}, and System Control has not been asked"
            " again. To ask again, change its times or its MW."
        )
    waits = current.status is OutageStatus.REQUESTED
    state = "still waits for System Control" if waits else "stays approved"
    return f"{current.reference} {state}. A new reason alone is not recorded."


def _warn(context: Context, asked: OutageRecorded, unit: UnitRegistered) -> None:
    limits = register_on(context.history, trading_day(context.now)).parameters(RegisterParameters)
    context.warn(*outages.doubts(asked, unit, limits.plausible_outage_days))


def _faults(
    context: Context, asked: OutageRecorded, current: OutageRecorded | None
) -> Iterator[Fault]:
    history, today = context.history, trading_day(context.now)
    register = register_on(history, today)
    if Amendment.SALE_ENDS_COMMITMENTS in register.on(asked.span.last).amendments:
        yield from outages.past_a_sale(asked, history.timeline(UnitRegistered, asked.unit))
    if context.actor.role not in TRADERS:
        return
    if Amendment.OUTAGE_NOTICE in register.amendments:
        yield from outages.back_dating(asked, current)
    limits = register.parameters(RegisterParameters)
    steps = len(history.recorded(OutageRecorded, key=asked.key))
    if steps >= limits.request_version_limit:
        cause = f"has {steps} steps, the request_version_limit; use a new reference"
        yield Fault("reference", cause)
    if not (current and outages.is_open(current, context.now)):
        ahead = history.by_key(OutageRecorded, Span(today, LATEST_DAY)).values()
        own = (each for each in ahead if each.participant == asked.participant)
        if (count := sum(outages.is_open(e, context.now) for e in own)) >= limits.open_outage_limit:
            cause = f"{asked.participant} has {count} open requests, the open_outage_limit"
            yield Fault("reference", f"{cause}; withdraw one")


def end_sellers_outages(context: Context, sale: Sale) -> Iterator[OutageRecorded]:
    """They would hold the buyer's unit off, and the buyer could neither see nor withdraw them."""
    sold_at = day_start(sale.day)
    for each in context.history.by_key(OutageRecorded, Span(sale.day, LATEST_DAY)).values():
        sellers = (each.unit, each.participant) == (sale.unit, sale.seller)
        if sellers and outages.is_open(each, sold_at):
            reason = {"reason": f"{sale.unit} is sold on {sale.day}"}
            yield each.model_copy(update={"status": OutageStatus.WITHDRAWN} | reason)
            if cut_short := each.start < sold_at:
                yield each.model_copy(update={"end": sold_at} | reason)
            outcome = f"now ends at {sold_at:{TIME}}" if cut_short else "is withdrawn"
            context.note(f"{sale.seller}'s request, {_described(each)}, {outcome}.")


def _described(outage: OutageRecorded) -> str:
    times = f"from {outage.start:{TIME}} to {outage.end:{TIME}}"
    return f"{outage.reference}, the {outage.status} {outage.kind} of {outage.unit} {times}"


def approve_outage(context: Context, step: OutageStep) -> Iterator[OutageRecorded]:
    return _move(context, step, OutageStatus.APPROVED)


def postpone_outage(context: Context, step: OutageStep) -> Iterator[OutageRecorded]:
    """System Control cannot spare the unit. Its owner may ask again, for other times."""
    return _move(context, step, OutageStatus.POSTPONED)


def withdraw_outage(context: Context, step: OutageStep) -> Iterator[OutageRecorded]:
    return _move(context, step, OutageStatus.WITHDRAWN)


def _move(context: Context, step: OutageStep, status: OutageStatus) -> Iterator[OutageRecorded]:
    current = context.history.latest(OutageRecorded, key=step.reference)
    if current is None or not context.actor.acts_for(current.participant):
        raise NotFound(f"there is no outage request {step.reference}")
    if current.status is status:
        return
    if current.status is OutageStatus.WITHDRAWN:
        raise Refused(Fault("reference", "the request has been withdrawn", outages.CLAUSE))
    if outages.under_way(current, context.now):
        raise Refused(
            Fault("reference", "the outage has begun; amend its end instead", outages.CLAUSE)
        )
    if status is OutageStatus.APPROVED and current.start < outages.interval_under_way(context.now):
        cause = f"{_described(current)}, has begun: approving it changes intervals that have passed"
        context.warn(Fault("reference", cause))
    yield current.model_copy(update={"status": status, "reason": step.reason})
