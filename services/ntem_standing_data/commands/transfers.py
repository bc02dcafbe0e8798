"""Customer transfers: one retailer asks, the other may object, and then the operator decides."""

from collections.abc import Iterator, Sequence
from datetime import date

from ntem_common.actors import Role
from ntem_common.changes import Changes
from ntem_common.errors import Fault, NotFound, Refused, refuse_any
from ntem_common.events import Event, Span
from ntem_common.events.standing import ConnectionPointRegistered
from ntem_common.events.transfers import TransferRecorded, TransferStatus
from ntem_common.market.endings import entry_on
from ntem_common.market.nmis import spellings
from ntem_common.market.time import DAY, day_end, day_start, trading_day
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.register import RegisterParameters
from ntem_common.runtime import Context, History
from ntem_common.runtime.margin_calls import open_call
from ntem_common.runtime.views import register_on
from ntem_common.values import LATEST_DAY, Day, Nmi, Text, Value
from ntem_standing_data.commands.recording import as_stated, recording
from ntem_standing_data.rules import transfers

TIME = "%H:%M on %Y-%m-%d"


class TransferRequest(Value):
    nmi: Nmi
    first_day: Day
    """A trading day that has not begun."""


class TransferStep(Value):
    nmi: Nmi
    reason: Text | None = None


class TransferDecision(TransferStep):
    allowed: bool


def request_transfer(context: Context, request: TransferRequest) -> list[Event]:
    history, now, day = context.history, context.now, request.first_day
    gaining, nmi = context.actor.participant or "", _key(history, request.nmi)
    earlier = history.latest(TransferRecorded, key=nmi)
    if earlier and transfers.is_open(earlier, now):
        if (earlier.gaining, earlier.first_day) == (gaining, day):
            waits = "" if earlier.registered else ", and is suspended until the operator decides"
            context.note(f"The transfer of {nmi} stays {earlier.status}{waits}.")
            return []
        raise Refused(Fault("nmi", f"{nmi} has a transfer under way already"))
    refuse_any(_beyond_limits(context, gaining, day))
    entries = history.timeline(ConnectionPointRegistered, nmi)
    refuse_any(transfers.faults(nmi, entries, day, gaining))
    register, held = register_on(history, trading_day(now)), entry_on(day, entries)
    wait = register.parameters(RegisterParameters).transfer_objection_business_days
    close = max(day_start(day), day_end(register.calendar.add_business_days(register.day, wait)))
    transfer = TransferRecorded(
        nmi=nmi,
        first_day=day,
        gaining=gaining,
        losing=held and held.participant,
        requested_at=now,
        objections_close=close,
        status=TransferStatus.REQUESTED,
        registered=True,
    )
    context.note(f"{nmi} is yours from {day}. Its retailer may object until {close:{TIME}}.")
    return [transfer, *_record(context, transfers.transferred(entries, day, gaining))]


def _beyond_limits(context: Context, gaining: str, day: date) -> Iterator[Fault]:
    history, today = context.history, trading_day(context.now)
    limits = register_on(history, today).parameters(RegisterParameters)
    if day <= today:
        yield Fault("first_day", f"{day} has begun; only the operator can back-date a transfer")
    elif day > today + limits.transfer_days_ahead * DAY:
        yield Fault("first_day", f"is more than {limits.transfer_days_ahead} days ahead")
    company = register_on(history, day).participants.get(gaining)
    if not company or company.role is not Role.RETAILER:
        yield Fault("first_day", f"{gaining} is not a registered retailer on {day}")
    call = open_call(history, gaining)
    if call and Amendment.SHORTFALL_SHARING in register_on(history, today).amendments:
        cause = f"more load would raise {gaining}'s exposure, and its margin call is not met"
        yield Fault("nmi", cause, "amendment shortfall-sharing")
    asked = history.all(TransferRecorded, Span(today + DAY, LATEST_DAY))
    count = sum(
        each.gaining == gaining and each.status is TransferStatus.REQUESTED for each in asked
    )
    if count >= limits.open_transfer_limit:
        yield Fault("nmi", f"{gaining} has asked for {count:,} transfers, the open_transfer_limit")


def object_to_transfer(context: Context, step: TransferStep) -> list[Event]:
    """Before the transfer starts, that suspends it. Afterwards it stands until it is decided."""
    transfer = _latest(context, step.nmi, "losing")
    if transfer.status is TransferStatus.OBJECTED:
        return []
    _must_be(transfer, TransferStatus.REQUESTED)
    if context.now >= transfer.objections_close:
        raise Refused(Fault("nmi", f"objections closed at {transfer.objections_close:{TIME}}"))
    if not step.reason:
        raise Refused(Fault("reason", "is needed for an objection"))
    begun = context.now >= day_start(transfer.first_day)
    meanwhile = "stands, since it has started," if begun else "is suspended"
    context.note(f"The transfer {meanwhile} until the operator decides.")
    return _step(context, transfer, TransferStatus.OBJECTED, step.reason, registered=begun)


def withdraw_transfer(context: Context, step: TransferStep) -> list[Event]:
    transfer = _latest(context, step.nmi, "gaining")
    if transfer.status is TransferStatus.WITHDRAWN:
        return []
    _must_be(transfer, TransferStatus.REQUESTED, TransferStatus.OBJECTED, TransferStatus.ALLOWED)
    if transfer.registered and context.now >= day_start(transfer.first_day):
        raise Refused(Fault("nmi", f"the transfer started on {transfer.first_day}"))
    return _step(context, transfer, TransferStatus.WITHDRAWN, step.reason, registered=False)


def decide_transfer(context: Context, decision: TransferDecision) -> list[Event]:
    """A decision that changes a day that has begun is a restatement, and is announced as one."""
    transfer = _latest(context, decision.nmi, "losing")
    status = TransferStatus.ALLOWED if decision.allowed else TransferStatus.REFUSED
    if transfer.status is status:
        return []
    _must_be(transfer, TransferStatus.OBJECTED)
    return _step(context, transfer, status, decision.reason, registered=decision.allowed)


def _step(
    context: Context,
    transfer: TransferRecorded,
    status: TransferStatus,
    reason: str | None,
    registered: bool,
) -> list[Event]:
    nmi, day = transfer.nmi, transfer.first_day
    gaining, losing = transfer.gaining or "", transfer.losing or ""
    entries, changed = context.history.timeline(ConnectionPointRegistered, nmi), []
    if registered and not transfer.registered:
        refuse_any(transfers.faults(nmi, entries, day, gaining))
        changed = transfers.transferred(entries, day, gaining)
    elif transfer.registered and not registered:
        changed = transfers.undone(entries, day, gaining, losing)
    now = {"status": status, "reason": reason, "registered": registered}
    return [transfer.model_copy(update=now), *_record(context, changed)]


def _record(context: Context, entries: Sequence[ConnectionPointRegistered]) -> list[Event]:
    """The register's own remarks could tell one retailer of the other's entry."""
    own = Context(context.history, context.now, context.actor)
    proposed = as_stated(context.history, Changes(connection_points=tuple(entries)))
    try:
        events = recording(own, proposed, None)
    except Refused:
        if context.actor.role is Role.MARKET_OPERATOR:
            raise
        cause = "the register cannot take this, since a participant's registration ends"
        raise Refused(Fault("nmi", f"{cause}; ask the operator")) from None
    context.notes.extend(own.notes)
    return events


def _latest(context: Context, nmi: str, side: str) -> TransferRecorded:
    transfer = context.history.latest(TransferRecorded, key=_key(context.history, nmi))
    if transfer is None or not context.actor.acts_for(getattr(transfer, side)):
        raise NotFound(f"there is no transfer of {nmi} in which you are the {side} retailer")
    return transfer


def _must_be(transfer: TransferRecorded, *statuses: TransferStatus) -> None:
    if transfer.status not in statuses:
        raise Refused(Fault("nmi", f"the transfer is {transfer.status}, not {statuses[0]}"))


def _key(history: History, nmi: str) -> str:
    """As the register spells it."""
    known = (
        each for each in spellings(nmi) if history.recorded(ConnectionPointRegistered, key=each)
    )
    return next(known, nmi)
