"""Participants review their drafts, and the operator answers (Functional Specification 3.8)."""

from collections.abc import Iterator

from ntem_common.errors import Fault, NotFound, Refused, refuse_any
from ntem_common.events import Event
from ntem_common.events.settlement import Query, QueryAnswered, QueryRaised, Stage, StatementIssued
from ntem_common.market.time import in_darwin, trading_day
from ntem_common.parameters.settlement import SettlementParameters
from ntem_common.runtime import Context, History
from ntem_common.runtime.views import register_on
from ntem_settlement.views.billing import BillingMonth

CLAUSE = "Functional Specification 3.8"
MAX_QUERIES = 200
"""For one participant's month."""


def raise_query(context: Context, query: Query) -> Iterator[Event]:
    context.actor.must_act_for(query.participant)
    history = context.history
    draft = history.latest(StatementIssued, query.span, key=query.participant)
    if draft is None:
        raise NotFound(f"{query.participant} has no draft statement for {query.month}")
    earlier = [
        e for e in history.all(QueryRaised, query.span) if e.participant == query.participant
    ]
    if any(each.statement_version == draft.version and _same(each, query) for each in earlier):
        return
    if len(earlier) >= MAX_QUERIES:
        raise Refused(Fault("", f"a participant may raise {MAX_QUERIES} queries on a month"))
    parameters = register_on(history, trading_day(context.now)).parameters(SettlementParameters)
    if _open_queries(history, query.participant) >= (limit := parameters.open_queries_limit):
        raise Refused(Fault("", f"a participant may have {limit} queries waiting for an answer"))
    closes_on = BillingMonth(history, query.month).timetable.queries_close_on
    if draft.stage is Stage.DRAFT and closes_on and in_darwin(context.now).date() > closes_on:
        cause = f"its queries closed on {closes_on}; lodge a dispute once it is final"
        raise Refused(Fault("month", cause, "amendment intem-timetable"))
    refuse_any(_faults(query, draft))
    yield QueryRaised(
        **dict(query),
        number=len(earlier) + 1,
        statement_version=draft.version,
        raised_at=context.now,
    )


def answer_query(context: Context, answer: QueryAnswered) -> Iterator[Event]:
    if context.history.latest(QueryRaised, answer.span, key=answer.key) is None:
        raise NotFound(f"{answer.participant} has no query {answer.number} on {answer.month}")
    if answer != context.history.latest(QueryAnswered, answer.span, key=answer.key):
        yield answer


def _open_queries(history: History, participant: str) -> int:
    raised, answered = (
        {(each.month, each.number) for each in events if each.participant == participant}
        for events in (history.all(QueryRaised), history.all(QueryAnswered))
    )
    return len(raised - answered)


def _same(raised: QueryRaised, query: Query) -> bool:
    return dict(query).items() <= dict(raised).items()


def _faults(query: Query, draft: StatementIssued) -> Iterator[Fault]:
    if draft.stage is not Stage.DRAFT:
        yield Fault("month", "is final, so a query is too late; lodge a dispute", CLAUSE)
    if query.day and not query.span.covers(query.day):
        yield Fault("day", f"is not in {query.month}")
    if query.interval and not query.day:
        yield Fault("interval", "needs a day")
