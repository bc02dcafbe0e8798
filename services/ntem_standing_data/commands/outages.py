"""Outage and test requests: a generator asks, and System Control approves or postpones."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Self

from pydantic import model_validator

from ntem_common.errors import Fault, NotFound, Refused, refuse_any
from ntem_common.events.outages import OutageKind, OutageRecorded, OutageStatus
from ntem_common.events.standing import UnitRegistered
from ntem_common.market.time import DAY, trading_day
from ntem_common.runtime import Context
from ntem_common.values import Code, Moment, Mw, Text, Value
from ntem_standing_data.rules import outages

MAX_DAYS = 366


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
        return
    refuse_any(outages.request_faults(asked, unit))
    if current is None or current.status is OutageStatus.WITHDRAWN:
        yield asked
        return
    if outages.under_way(current, context.now) and not outages.only_ends_early(
        asked, current, context.now
    ):
        cause = "the outage has begun, so it can only be ended early; for more, make a new request"
        raise Refused(Fault("reference", cause, outages.CLAUSE))
    if asked.span != current.span:
        yield current.model_copy(update={"status": OutageStatus.WITHDRAWN, "reason": "amended"})
    if outages.within(asked, current) and current.status is not OutageStatus.POSTPONED:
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
        raise Refused(Fault("reference", "the request has been withdrawn", outages.CLAUSE))
    if outages.under_way(current, context.now):
        raise Refused(
            Fault("reference", "the outage has begun; amend its end instead", outages.CLAUSE)
        )
    yield current.model_copy(update={"status": status, "reason": step.reason})
