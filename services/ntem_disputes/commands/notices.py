"""A participant gives notice of a dispute."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Self

from ntem_common.actors import MARKET_BODIES, Role
from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Event
from ntem_common.events.capacity import CapacityContractRegistered
from ntem_common.events.dispute_steps import About, DisputeNotified, DisputeSubject
from ntem_common.events.disputes import SchedulingErrorDeclared
from ntem_common.events.pricing import PriceDetermined
from ntem_common.events.settlement import MonthBilled, Stage, StatementIssued
from ntem_common.events.standing import (
    MARKET_OPERATOR,
    ConnectionPointRegistered,
    ContractRegistered,
)
from ntem_common.market.disputes import Dispute, line_in_words
from ntem_common.market.time import days, in_darwin
from ntem_common.runtime import Context, History
from ntem_common.runtime.disputes import disputes_in
from ntem_common.runtime.views import register_on
from ntem_common.values import Code, Text, Value
from ntem_disputes.commands.proceeding import Today, gets_statements
from ntem_disputes.rules import notices


class DisputeNotice(DisputeSubject):
    dispute: Code
    """Its reference, which the participant chooses."""
    participant: Code
    grounds: Text


class NoticeWithMeter(Value):
    """This service keeps no list of meters, so the one in dispute is looked up beforehand."""

    notice: DisputeNotice
    meter: tuple[ConnectionPointRegistered, ...] = ()

    @classmethod
    def from_log(cls, notice: DisputeNotice, log: Callable[[], History]) -> Self:
        entries = log().all(ConnectionPointRegistered, key=notice.nmi) if notice.nmi else ()
        return cls(notice=notice, meter=tuple(entries))


def give_notice(context: Context, request: NoticeWithMeter) -> Iterator[Event]:
    history, notice, today = context.history, request.notice, Today.of(context)
    participant = notice.participant
    context.actor.must_act_for(participant)
    if participant == MARKET_OPERATOR or not gets_statements(history, participant):
        raise Refused(Fault("participant", f"{participant} is not a participant that is settled"))
    named = DisputeSubject(**{name: getattr(notice, name) for name in DisputeSubject.model_fields})
    subject, known = notices.completed(named, context.now), disputes_in(history, None)
    if notice.dispute in known:
        _must_repeat(known[notice.dispute].notice, notice, subject)
        return
    _must_exist(context, subject, participant)
    others = _other_parties(history, subject, participant, request.meter)
    late = _is_late(context, subject, participant, today)
    own = [each for each in known.values() if each.notice.participant == participant]
    refuse_any(notices.beyond_limits(own, subject.month, today.parameters))
    context.warn(*_raised_before(own, subject))
    respond_by = today.after(today.parameters.dispute_response_business_days)
    context.note(f"{' and '.join(others)} may read this notice, and respond by {respond_by}.")
    yield DisputeNotified(
        dispute=notice.dispute,
        at=context.now,
        parties=(participant, *others),
        participant=participant,
        subject=subject,
        grounds=notice.grounds,
        respond_by=respond_by,
        determine_by=today.after(today.parameters.dispute_determination_business_days),
        on_its_behalf=context.actor.role in MARKET_BODIES,
        late=late,
    )


def _must_repeat(earlier: DisputeNotified, notice: DisputeNotice, subject: DisputeSubject) -> None:
    if earlier.participant != notice.participant:
        raise Refused(Fault("dispute", f"{notice.dispute} is taken; choose another reference"))
    if (earlier.subject, earlier.grounds) != (subject, notice.grounds):
        cause = "a notice cannot be changed; add to it with a response, or use another reference"
        raise Refused(Fault("dispute", f"{notice.dispute} has been given, and {cause}"))


def _must_exist(context: Context, subject: DisputeSubject, participant: str) -> None:
    history, span = context.history, notices.days_of(subject)
    register = register_on(history, span.first)
    if not any(register.on(day).rules for day in days(*span)):
        raise Refused(Fault(notices.dated_by(subject), "the market did not trade then"))
    if subject.about is About.PRICE and not history.count(PriceDetermined, span):
        raise Refused(Fault("day", f"{subject.day} has no published prices yet"))
    if subject.about is About.LINE:
        _check_line(context, subject, participant)
    if subject.start and subject.end:
        for error in history.by_key(SchedulingErrorDeclared).values():
            if error.start < subject.end and subject.start < error.end:
                cause = f"{error.error} is declared for some of this period, and can be claimed for"
                context.warn(Fault("start", cause))


def _check_line(context: Context, subject: DisputeSubject, participant: str) -> None:
    """A line may be disputed because it is missing."""
    statement = context.history.latest(StatementIssued, notices.month_of(subject), participant)
    if statement is None:
        if not context.history.latest(MonthBilled, notices.month_of(subject)):
            raise Refused(Fault("month", f"{participant} has no statement for {subject.month} yet"))
        context.warn(Fault("month", f"{participant} had no statement for {subject.month}"))
        return
    if subject.line not in (lines := [each.line for each in statement.lines]):
        has = ", ".join(map(line_in_words, lines)) or "no line"
        context.warn(Fault("line", f"is not on the statement, which has {has}"))
    if statement.stage is Stage.DRAFT:
        context.note(f"The statement for {subject.month} is a draft, and may yet change.")
    context.note("An invoice stays payable while it is disputed.")


def _other_parties(
    history: History,
    subject: DisputeSubject,
    participant: str,
    meter: Sequence[ConnectionPointRegistered],
) -> list[str]:
    """The register says who they are. Another's meter or contract is as one that does not exist."""
    span, others = notices.days_of(subject), list[str | None]()
    if subject.nmi:
        if not (entries := notices.own_meter(meter, participant, span)):
            raise Refused(Fault("nmi", f"{participant} was not settled for {subject.nmi} then"))
        others += (each.provider for each in entries)
    if subject.contract:
        versions: list[notices.Contract] = [
            *history.all(ContractRegistered, key=subject.contract),
            *history.all(CapacityContractRegistered, key=subject.contract),
        ]
        if not (contracts := notices.own_contracts(versions, participant, span)):
            raise Refused(Fault("contract", f"{participant} has no contract {subject.contract}"))
        others += (side for each in contracts for side in (each.seller, each.buyer))
    return [
        each for each in dict.fromkeys((*others, MARKET_OPERATOR)) if each and each != participant
    ]


def _is_late(context: Context, subject: DisputeSubject, participant: str, today: Today) -> bool:
    """Only the panel may record a notice that is."""
    history, month = context.history, notices.month_of(subject)
    runs = history.all(MonthBilled, month)
    issued = [
        notices.Issued(in_darwin(each.header.origin.recorded_at).date(), each.event)
        for each in history.recorded(StatementIssued, month, participant)
    ]
    start = notices.time_runs_from(subject, in_darwin(runs[0].at).date() if runs else None, issued)
    count = today.parameters.dispute_notice_business_days
    if start is None or today.day <= (last_day := today.calendar.add_business_days(start, count)):
        return False
    cause = f"the time for notice ended on {last_day}, {count} business days after the statement"
    fault = Fault(notices.dated_by(subject), f"{cause} of {start}")
    if context.actor.role is not Role.REGULATOR:
        raise Refused(replace(fault, cause=f"{fault.cause}; only the panel can admit it now"))
    context.warn(fault)
    return True


def _raised_before(own: Sequence[Dispute], subject: DisputeSubject) -> Iterator[Fault]:
    for each in own:
        if each.notice.subject == subject:
            yield Fault("dispute", f"{each.name} is about the same thing, and is {each.status}")
