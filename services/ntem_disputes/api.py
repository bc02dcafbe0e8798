"""Routes of the disputes service. What could reveal an offer is for market bodies alone."""

from collections.abc import Iterator
from threading import BoundedSemaphore
from typing import Annotated

from fastapi import Depends, Path, Query, Request, Response
from fastapi.responses import HTMLResponse

from ntem_common.actors import MARKET_BODIES, TRADERS, Role
from ntem_common.changes import Adoption, Changes, Preview
from ntem_common.errors import Fault, Refused, Unavailable
from ntem_common.events import Span
from ntem_common.events.disputes import (
    ClaimLodged,
    CompensationFundOpened,
    HeadsSigned,
    SchedulingErrorDeclared,
)
from ntem_common.market_time import INTERVALS_PER_DAY, trading_day
from ntem_common.values import Code, Day, Moment, Month, Value
from ntem_common.web import Api, Call, Page, Receipt, download, found
from ntem_disputes import bundle, claims, service, versions, what_if
from ntem_disputes.case import Case, FundAccount, case_of, fund_account
from ntem_disputes.comparison import Comparison
from ntem_disputes.desk import Desk
from ntem_disputes.explain import DayExplained, LineExplained, PriceExplained
from ntem_disputes.references import Reference, day_events, reference
from ntem_disputes.report import report
from ntem_disputes.scenario import MAX_DAYS, Scenario

api = Api(service.SERVICE, "disputes")
ROUTERS = (api,)

REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"
STUDIES = BoundedSemaphore(2)
"""Replays, what-ifs and bundles at once. More would starve the market's own work."""
STUDY_WAIT_SECONDS = 5


def _desk(request: Request) -> Desk:
    desk: Desk | None = getattr(request.app.state, "disputes", None)
    if desk is None:
        raise Unavailable("this process has not been given the log to replay")
    return desk


def _study(request: Request) -> Iterator[Desk]:
    if not STUDIES.acquire(timeout=STUDY_WAIT_SECONDS):
        raise Unavailable("other replays and what-ifs are running; try again")
    try:
        yield _desk(request)
    finally:
        STUDIES.release()


def _span(day: Day, last_day: Day | None = None) -> Span:
    if not 0 <= ((last_day or day) - day).days < MAX_DAYS:
        raise Refused(Fault("last_day", f"must be from the day to {MAX_DAYS - 1} days after it"))
    return Span(day, last_day or day)


AnyRole = Annotated[Call, api.allow(*Role)]
Member = Annotated[Call, api.allow(*TRADERS, *MARKET_BODIES)]
MarketBody = Annotated[Call, api.allow(*MARKET_BODIES)]
Operator = Annotated[Call, api.allow(Role.MARKET_OPERATOR)]
Declarer = Annotated[Call, api.allow(Role.MARKET_OPERATOR, Role.SYSTEM_CONTROLLER)]
Claimant = Annotated[Call, api.allow(Role.GENERATOR, Role.MARKET_OPERATOR)]
Panel = Annotated[Call, api.allow(Role.REGULATOR)]
Assessor = Annotated[Call, api.allow(Role.REGULATOR, Role.MARKET_OPERATOR)]
TheDesk = Annotated[Desk, Depends(_desk)]
Study = Annotated[Desk, Depends(_study)]
Days = Annotated[Span, Depends(_span)]
Version = Annotated[int | None, Query(ge=1, le=10**6)]


class ReplayVerdict(Value):
    records: int
    """How many derived records were made again."""
    differences: tuple[str, ...]


@api.get("/days/{day}/prices/{interval}")
def explain_price(
    day: Day,
    interval: Annotated[int, Path(ge=1, le=INTERVALS_PER_DAY)],
    call: Member,
    desk: TheDesk,
    version: Version = None,
) -> PriceExplained:
    """A price's clause, arithmetic and events, and why each unit did or did not set it."""
    return desk.explainer(call.actor).price(day, interval, version)


@api.get("/days/{day}/participants/{participant}")
def explain_day(
    day: Day, participant: Code, call: Member, desk: TheDesk, version: Version = None
) -> DayExplained:
    """A participant's charges for a day, and its energy by interval."""
    return desk.explainer(call.actor).day(day, participant, version)


@api.get("/months/{month}/statements/{participant}/lines/{line}")
def explain_line(
    month: Month,
    participant: Code,
    line: Code,
    call: Member,
    desk: TheDesk,
    version: Version = None,
) -> LineExplained:
    """The charges that a statement line adds up, each with its clause and arithmetic."""
    return desk.explainer(call.actor).line(month, participant, line, version)


@api.get("/days/{day}/events")
def events_of_day(
    day: Day, call: Member, desk: TheDesk, page: Page, data: bool = False
) -> list[Reference]:
    """What happened to a trading day, in order. Market bodies may ask for each event's data."""
    happened = day_events(desk.replayer.archive.read().history, Span(day, day), call.actor)
    return [reference(each, call.actor, data) for each in page.of(happened)]


@api.get("/days/{day}/revisions")
def revisions_of_day(day: Day, _: MarketBody, desk: Study, page: Page) -> list[versions.Revision]:
    """Every version of a day's prices and settlement, with the events that caused it."""
    return page.of(versions.revisions(desk.replayer, day))


@api.get("/days/{day}/replay")
def replay_as_published(_: MarketBody, span: Days, desk: Study) -> ReplayVerdict:
    """Make every derived record again from what its writer had seen, and compare."""
    replayed = [each.faults for each in desk.replayer.replay(span)]
    differences = tuple(fault for faults in replayed for fault in faults)
    return ReplayVerdict(records=len(replayed), differences=differences)


@api.get("/days/{day}/as-known")
def replay_as_known(
    _: MarketBody, span: Days, desk: Study, at: Moment | None = None
) -> versions.AsKnown:
    """Today's calculations on what was known at a time, or now, beside what is published."""
    return versions.as_known(desk.replayer, span, at)[0]


@api.get("/days/{day}/bundle", response_class=Response)
def evidence_bundle(_: MarketBody, span: Days, desk: Study) -> Response:
    """One file with the events behind the days, which `ntem dispute check` replays anywhere."""
    packed = bundle.pack(desk.replayer, span, desk.notary.key)
    return download(f"ntem-{span.first}-{span.last}.zip", packed, "application/zip")


@api.post("/what-ifs")
def run_what_if(scenario: Scenario, _: MarketBody, desk: Study) -> Comparison:
    """Dispatch, price and settle again with some events changed. Nothing is recorded."""
    return what_if.what_if(desk.replayer, scenario)


@api.post("/previews/amendments")
def preview_adoption(adoption: Adoption, call: Assessor, desk: Study) -> Preview:
    """Who would gain and lose by this `POST /v1/standing/amendments`. Nothing is recorded."""
    return desk.preview(adoption, call.actor, call.now)


@api.post("/previews/changes")
def preview_changes(changes: Changes, call: Assessor, desk: Study) -> Preview:
    """Who would gain and lose by this `POST /v1/standing/changes`. Nothing is recorded."""
    return desk.preview(changes, call.actor, call.now)


@api.post("/errors")
def declare_error(error: SchedulingErrorDeclared, call: Declarer) -> Receipt:
    return call.execute(claims.declare_error, error)


@api.get("/errors")
def scheduling_errors(call: Member, page: Page) -> list[SchedulingErrorDeclared]:
    return page.of(call.history.by_key(SchedulingErrorDeclared).values())


@api.post("/claims")
def lodge_claim(claim: claims.Claim, call: Claimant) -> Receipt:
    """Claim a loss from a declared error, or amend a claim that is not yet determined."""
    return call.execute(claims.lodge_claim, claim)


@api.get("/claims")
def lodged_claims(call: Member, page: Page) -> list[ClaimLodged]:
    lodged = call.history.by_key(ClaimLodged).values()
    return page.of(each for each in lodged if call.actor.acts_for(each.participant))


@api.get("/claims/{claim}")
def claim_case(claim: Code, call: Member) -> Case:
    """A claim with its error, its assessed loss and its determinations."""
    return case_of(call.history, claim, call.actor)


@api.get("/claims/{claim}/report", response_class=HTMLResponse)
def claim_report(claim: Code, call: Member) -> HTMLResponse:
    """The loss as a page to print, with its table and a plot of actual against expected output."""
    case = case_of(call.history, claim, call.actor)
    units = found(case.assessment, f"assessment of {claim} yet").units
    return HTMLResponse(report(units, case), headers={"Content-Security-Policy": REPORT_POLICY})


@api.post("/claims/{claim}/what-if")
def assess_by_what_if(claim: Code, scenario: Scenario, call: Assessor, desk: Study) -> Receipt:
    """Take a claim's expected output from a what-if, in place of its ramp rates."""
    lodged = claims.claim_named(call.history, claim)
    expected = what_if.expected_output(desk.replayer, lodged, scenario)
    return call.execute(claims.record_expected_output, expected)


@api.post("/determinations")
def determine_claim(determination: claims.Determination, call: Panel) -> Receipt:
    """Award compensation from the fund. It is paid on the claimant's statement."""
    return call.execute(claims.determine_claim, determination)


@api.get("/fund")
def compensation_fund(call: Member) -> FundAccount:
    return fund_account(call.history, trading_day(call.now))


@api.post("/fund/opening")
def open_fund(opened: CompensationFundOpened, call: Operator) -> Receipt:
    return call.execute(claims.open_fund, opened)


@api.post("/fund/top-ups")
def top_up_fund(top_up: claims.TopUp, call: Operator) -> Receipt:
    """Levy generators for the fund, within its yearly limit and its target."""
    return call.execute(claims.top_up_fund, top_up)


@api.get("/heads")
def signed_heads(call: AnyRole, page: Page) -> list[HeadsSigned]:
    """Every signed head of the log, newest first. Keep one, and a rewritten log will show."""
    return page.of(call.history.all(HeadsSigned)[::-1])
