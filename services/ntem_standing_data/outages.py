"""Outage and test requests: a generator asks, and System Control approves or postpones."""

from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from typing import Self

from pydantic import model_validator

from ntem_common.errors import Fault, NotFound, Refused, refuse_any
from ntem_common.events.outages import OutageKind, OutageRecorded, OutageStatus
from ntem_common.events.standing import UnitRegistered
from ntem_common.market_time import DAY, trading_day
from ntem_common.runtime import Context
from ntem_common.values import Code, Moment, Mw, Text, Value

CLAUSE = "Functional Specification 4.7.4"
MAX_DAYS = 366
MAX_DAYS_AHEAD = 3 * 366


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
    if current and _repeats(asked, current, stamped=request.received_at is not None):
        return
    refuse_any(_faults(asked, unit))
    if current is None or current.status is OutageStatus.WITHDRAWN:
        yield asked
        return
    if _under_way(current, context.now) and not _only_ends_early(asked, current, context.now):
        cause = "the outage has begun, so it can only be ended early; for more, make a new request"
        raise Refused(Fault("reference", cause, CLAUSE))
    if asked.span != current.span:
        yield current.model_copy(update={"status": OutageStatus.WITHDRAWN, "reason": "amended"})
    if _within(asked, current) and current.status is not OutageStatus.POSTPONED:
        kept = {"requested_at": current.requested_at, "status": current.status}
        asked = asked.model_copy(update=kept)
    yield asked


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
        raise Refused(Fault("reference", "the request has been withdrawn", CLAUSE))
    if _under_way(current, context.now):
        raise Refused(Fault("reference", "the outage has begun; amend its end instead", CLAUSE))
    yield current.model_copy(update={"status": status, "reason": step.reason})


def _faults(asked: OutageRecorded, unit: UnitRegistered) -> Iterator[Fault]:
    if asked.end < asked.requested_at:
        yield Fault("end", "had passed when the request was received", CLAUSE)
    if asked.start > asked.requested_at + MAX_DAYS_AHEAD * DAY:
        yield Fault("start", "is more than three years away")
    if asked.available_mw > unit.base_max_mw:
        yield Fault("available_mw", f"is above the {unit.base_max_mw} MW that {unit.unit} has")


def _repeats(asked: OutageRecorded, current: OutageRecorded, stamped: bool) -> bool:
    """The same terms revive a withdrawn request, unless they bear its own time of receipt."""
    if not (_within(asked, current) and _within(current, asked)):
        return False
    loaded_before = stamped and asked.requested_at == current.requested_at
    return loaded_before or current.status is not OutageStatus.WITHDRAWN


def _within(asked: OutageRecorded, current: OutageRecorded) -> bool:
    return (
        asked.kind is current.kind
        and current.start <= asked.start
        and asked.end <= current.end
        and asked.available_mw >= current.available_mw
    )


def _under_way(outage: OutageRecorded, now: datetime) -> bool:
    """What has happened under an approval is settled on, so nobody may rewrite it."""
    return outage.status is OutageStatus.APPROVED and outage.start < now


def _only_ends_early(asked: OutageRecorded, current: OutageRecorded, now: datetime) -> bool:
    same_so_far = (asked.start, asked.available_mw) == (current.start, current.available_mw)
    return same_so_far and _within(asked, current) and asked.end >= now
