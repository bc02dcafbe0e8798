"""Routes of the settlement service: here, settled days, statements and queries."""

from typing import Annotated

from fastapi import Depends, Response
from fastapi import Query as Parameter
from fastapi.responses import HTMLResponse

from ntem_common.actors import MARKET_BODIES
from ntem_common.events import ALWAYS, settlement
from ntem_common.files.workbooks import XLSX
from ntem_common.market.time import in_darwin
from ntem_common.runtime.unusual_days import unreviewed
from ntem_common.values import Added, Code, Day, Month, Text, Value
from ntem_common.web import Api, Call, Page, Receipt, csv_response, download, found
from ntem_common.web.callers import Operator
from ntem_settlement import service
from ntem_settlement.api.access import READERS, SETTLED, own
from ntem_settlement.commands import billing as commands
from ntem_settlement.commands import queries as queries_commands
from ntem_settlement.formats.tables import Document, Part
from ntem_settlement.rules.holds import as_told_to
from ntem_settlement.rules.timetable import Timetable
from ntem_settlement.views.billing import BillingMonth, months_until
from ntem_settlement.views.month_end import without_abn

api = Api(service.SERVICE, "settlement")

Participant = Annotated[Call, api.allow(*SETTLED)]
Reader = Annotated[Call, api.allow(*READERS)]
Version = Annotated[int | None, Parameter(ge=1, le=10**6, description="Without it, the latest.")]


class MonthStatus(Value):
    month: str
    stage: settlement.Stage | None
    """None until the first drafts."""
    timetable: Timetable
    final_held: bool
    holds: tuple[str, ...]
    """What the final waits for. A participant is not told of another's meters by name."""
    changed_since_billed: bool
    """A revision would say something new. After the last one, the operator must ask for it."""
    unusual_days: Added[tuple[Day, ...]] = ()
    """Those that are flagged and not yet reviewed, for market bodies. They hold a sign-off."""
    held_by_missing_load: Added[bool] = False
    """The final waits for loads without meter data, from which the operator can release it."""
    without_abn: Added[tuple[str, ...]] = ()
    """From the drafts to the final: the caller, or for market bodies anyone, if it has no ABN."""


class ReleaseReason(Value):
    reason: Text
    """The statements of the retailers concerned repeat it."""


class QueryStatus(Value):
    query: settlement.QueryRaised
    answer: settlement.QueryAnswered | None


@api.get("/days/{day}")
def settled_day(day: Day, call: Reader) -> settlement.DaySettled:
    """The caller's energy by interval, and its charges for the day."""
    settled = found(call.history.latest(settlement.DaySettled, day), f"settlement of {day}")
    return call.viewer().part_of(settled)


@api.get("/months")
def months(call: Reader, page: Page) -> list[MonthStatus]:
    """How far each of the market's months has got, up to this one."""
    return [_status(each, call) for each in page.of(months_until(call.history, call.now))]


@api.get("/months/{month}")
def month_status(month: Month, call: Reader) -> MonthStatus:
    """How far a month has got, when its statements are due, and what its final waits for."""
    billing = BillingMonth(call.history, month)
    found(billing.trading_days or None, f"trading day in {month}")
    return _status(billing, call)


def _status(month: BillingMonth, call: Call) -> MonthStatus:
    today, sees_all = in_darwin(call.now).date(), call.actor.role in MARKET_BODIES
    holds = [] if month.billed else month.causes(today)
    told = [each.text for each in holds] if sees_all else as_told_to(call.actor.participant, holds)
    flags = unreviewed(call.history, month.span) if sees_all else []
    lacking = without_abn(month, today) if month.stage is settlement.Stage.DRAFT else []
    return MonthStatus(
        month=month.month,
        stage=month.stage,
        timetable=month.timetable,
        final_held=bool(holds) and call.now >= month.timetable.final_at,
        holds=tuple(told),
        changed_since_billed=month.changed_since_billed(),
        unusual_days=tuple(each.day for each in flags),
        held_by_missing_load=not month.billed and any(month.missing_loads.holds()),
        without_abn=tuple(filter(call.actor.acts_for, lacking)),
    )


@api.post("/months/{month}/statements")
def request_statements(month: Month, call: Operator) -> Receipt:
    """Issue drafts ahead of the timetable or, after the final, revise what has changed now."""
    return call.execute(commands.request_statements, settlement.StatementsRequested(month=month))


@api.post("/months/{month}/release")
def release_missing_loads(month: Month, given: ReleaseReason, call: Operator) -> Receipt:
    """Let a month go final without the meter data that its loads lack now."""
    release = commands.Release(month=month, reason=given.reason)
    return call.execute(commands.release_missing_loads, release)


@api.get("/months/{month}/statements")
def statements(month: Month, call: Reader, page: Page) -> list[settlement.StatementIssued]:
    """Every version of the caller's statements for a month, oldest first."""
    return page.of(
        call.visible(call.history.all(settlement.StatementIssued, settlement.month_span(month)))
    )


@api.get("/statements")
def latest_statements(
    call: Reader, page: Page, participant: Code | None = None
) -> list[settlement.StatementIssued]:
    """The latest version of each of the caller's statements, by month."""
    issued = own(call, call.history.all(settlement.StatementIssued), participant)
    latest = {(each.month, each.participant): each for each in issued}
    return page.of([latest[key] for key in sorted(latest)])


def _document(month: Month, participant: Code, call: Reader, version: Version = None) -> Document:
    call.actor.must_act_for(participant)
    return Document.of(call.history, month, participant, version)


Statement = Annotated[Document, Depends(_document)]
STATEMENT = "/months/{month}/statements/{participant}"


@api.get(STATEMENT)
def statement(document: Statement) -> settlement.StatementIssued:
    """One version of a statement."""
    return document.statement


@api.get(
    STATEMENT + "/{part}.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {}}}},
)
def statement_csv(part: Part, document: Statement) -> Response:
    """One table of a statement."""
    return csv_response(*document.table(part), name=f"{document.name}-{part}.csv")


@api.get(
    STATEMENT + "/statement.xlsx", response_class=Response, responses={200: {"content": {XLSX: {}}}}
)
def statement_workbook(document: Statement) -> Response:
    """Every table of a statement, in a workbook."""
    from ntem_settlement.formats.workbook import workbook

    return download(f"{document.name}.xlsx", workbook(document), XLSX)


@api.get(STATEMENT + "/statement.html", response_class=HTMLResponse)
def printable_statement(document: Statement, intervals: bool = True) -> str:
    """A statement and its invoice, to print."""
    from ntem_settlement.formats.printable import printable

    return printable(document, intervals)


@api.post("/queries")
def raise_query(query: settlement.Query, call: Participant) -> Receipt:
    """Question a draft statement."""
    return call.execute(queries_commands.raise_query, query)


@api.post("/query-answers")
def answer_query(answer: settlement.QueryAnswered, call: Operator) -> Receipt:
    """Answer a query. A later answer replaces it."""
    return call.execute(queries_commands.answer_query, answer)


@api.get("/queries")
def queries(
    call: Reader, page: Page, month: Month | None = None, unanswered: bool = False
) -> list[QueryStatus]:
    """The caller's queries with their answers, oldest first."""
    span = settlement.month_span(month) if month else ALWAYS
    answers = {
        (each.month, each.key): each for each in call.history.all(settlement.QueryAnswered, span)
    }
    statuses = (
        QueryStatus(query=each, answer=answers.get((each.month, each.key)))
        for each in call.visible(call.history.all(settlement.QueryRaised, span))
    )
    return page.of(each for each in statuses if not (unanswered and each.answer))
