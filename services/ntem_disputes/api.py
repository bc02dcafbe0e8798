"""Routes of the disputes service. What could reveal an offer is for market bodies alone."""

from collections.abc import Iterator
from threading import BoundedSemaphore
from typing import Annotated

from fastapi import Depends, Path, Query, Request, Response
from fastapi.responses import HTMLResponse

from ntem_common.actors import Role
from ntem_common.changes import Adoption, Changes, Preview
from ntem_common.errors import Fault, Refused, Unavailable
from ntem_common.events import Span, disputes
from ntem_common.market.time import INTERVALS_PER_DAY, trading_day
from ntem_common.runtime.cost_reviews import cost_reviews, days_asked
from ntem_common.values import Code, Day, Moment, Month, Value
from ntem_common.web import Api, Call, Page, Receipt, download, found
from ntem_common.web.callers import (
    AnyRole,
    ControllerOrOperator,
    GeneratorOrOperator,
    MarketBody,
    Operator,
    TraderOrBody,
)
from ntem_disputes import commands, service, views
from ntem_disputes.analysis import versions, what_if
from ntem_disputes.analysis.comparison import Comparison
from ntem_disputes.analysis.cost_effects import CostEffect, cost_effect
from ntem_disputes.analysis.explain import DayExplained, LineExplained, PriceExplained
from ntem_disputes.analysis.references import Reference, day_events, reference
from ntem_disputes.analysis.scenario import MAX_DAYS, Scenario
from ntem_disputes.evidence import bundle
from ntem_disputes.formats.report import report
from ntem_disputes.inquiries import Inquiries
from ntem_disputes.views import Case, FundAccount, case_of, fund_account

api = Api(service.SERVICE, "disputes")
ROUTERS = (api,)

REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"
STUDIES = BoundedSemaphore(2)
"""Replays, what-ifs and bundles at once. More would starve the market's own work."""
STUDY_WAIT_SECONDS = 5


def _inquiries(request: Request) -> Inquiries:
    inquiries: Inquiries | None = getattr(request.app.state, "disputes", None)
    if inquiries is None:
        raise Unavailable("this process has not been given the log to replay")
    return inquiries


def _study(request: Request) -> Iterator[Inquiries]:
    if not STUDIES.acquire(timeout=STUDY_WAIT_SECONDS):
        raise Unavailable("other replays and what-ifs are running; try again")
    try:
        yield _inquiries(request)
    finally:
        STUDIES.release()


def _span(day: Day, last_day: Day | None = None) -> Span:
    if not 0 <= ((last_day or day) - day).days < MAX_DAYS:
        raise Refused(Fault("last_day", f"must be from the day to {MAX_DAYS - 1} days after it"))
    return Span(day, last_day or day)


Panel = Annotated[Call, api.allow(Role.REGULATOR)]
Assessor = Annotated[Call, api.allow(Role.REGULATOR, Role.MARKET_OPERATOR)]
Inquiry = Annotated[Inquiries, Depends(_inquiries)]
Study = Annotated[Inquiries, Depends(_study)]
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
    call: TraderOrBody,
    inquiries: Inquiry,
    version: Version = None,
) -> PriceExplained:
    """A price's clause, arithmetic and events, and why each unit did or did not set it."""
    return inquiries.explainer(call.actor).price(day, interval, version)


@api.get("/days/{day}/participants/{participant}")
def explain_day(
    day: Day, participant: Code, call: TraderOrBody, inquiries: Inquiry, version: Version = None
) -> DayExplained:
    """A participant's charges for a day, and its energy by interval."""
    return inquiries.explainer(call.actor).day(day, participant, version)


@api.get("/months/{month}/statements/{participant}/lines/{line}")
def explain_line(
    month: Month,
    participant: Code,
    line: Code,
    call: TraderOrBody,
    inquiries: Inquiry,
    version: Version = None,
) -> LineExplained:
    """The charges that a statement line adds up, each with its clause and arithmetic."""
    return inquiries.explainer(call.actor).line(month, participant, line, version)


@api.get("/days/{day}/events")
def events_of_day(
    day: Day, call: TraderOrBody, inquiries: Inquiry, page: Page, data: bool = False
) -> list[Reference]:
    """What happened to a trading day, in order. Market bodies may ask for each event's data."""
    happened = day_events(inquiries.replayer.archive.read().history, Span(day, day), call.actor)
    return [reference(each, call.actor, data) for each in page.of(happened)]


@api.get("/days/{day}/revisions")
def revisions_of_day(
    day: Day, _: MarketBody, inquiries: Study, page: Page
) -> list[versions.Revision]:
    """Every version of a day's prices and settlement, with the events that caused it."""
    return page.of(versions.revisions(inquiries.replayer, day))


@api.get("/days/{day}/replay")
def replay_as_published(_: MarketBody, span: Days, inquiries: Study) -> ReplayVerdict:
    """Make every derived record again from what its writer had seen, and compare."""
    replayed = [each.faults for each in inquiries.replayer.replay(span)]
    differences = tuple(fault for faults in replayed for fault in faults)
    return ReplayVerdict(records=len(replayed), differences=differences)


@api.get("/days/{day}/as-known")
def replay_as_known(
    _: MarketBody, span: Days, inquiries: Study, at: Moment | None = None
) -> versions.AsKnown:
    """Today's calculations on what was known at a time, or now, beside what is published."""
    return versions.as_known(inquiries.replayer, span, at)[0]


@api.get("/days/{day}/bundle", response_class=Response)
def evidence_bundle(_: MarketBody, span: Days, inquiries: Study) -> Response:
    """One file with the events behind the days, which `ntem dispute check` replays anywhere."""
    packed = bundle.pack(inquiries.replayer, span, inquiries.notary.key)
    return download(f"ntem-{span.first}-{span.last}.zip", packed, "application/zip")


@api.post("/what-ifs")
def run_what_if(scenario: Scenario, _: MarketBody, inquiries: Study) -> Comparison:
    """Dispatch, price and settle again with some events changed. Nothing is recorded."""
    return what_if.what_if(inquiries.replayer, scenario)


@api.get("/cost-effects")
def cost_effects(
    call: Assessor,
    inquiries: Study,
    page: Page,
    day: Day | None = None,
    last_day: Day | None = None,
) -> list[CostEffect]:
    """Each submission above its reference, with its cause and what approval is worth to whom."""
    history = inquiries.replayer.archive.read().history
    reviews = page.of(cost_reviews(history, days_asked(call.now, day, last_day)))
    return [cost_effect(inquiries.replayer, each) for each in reviews]


@api.post("/previews/amendments")
def preview_adoption(adoption: Adoption, call: Assessor, inquiries: Study) -> Preview:
    """Who would gain and lose by this `POST /v1/standing/amendments`. Nothing is recorded."""
    return inquiries.preview(adoption, call.actor, call.context().now)


@api.post("/previews/changes")
def preview_changes(changes: Changes, call: Assessor, inquiries: Study) -> Preview:
    """Who would gain and lose by this `POST /v1/standing/changes`. Nothing is recorded."""
    return inquiries.preview(changes, call.actor, call.context().now)


@api.post("/errors")
def declare_error(error: disputes.SchedulingErrorDeclared, call: ControllerOrOperator) -> Receipt:
    return call.execute(commands.declare_error, error)


@api.get("/errors")
def scheduling_errors(call: TraderOrBody, page: Page) -> list[disputes.SchedulingErrorDeclared]:
    return page.of(call.history.by_key(disputes.SchedulingErrorDeclared).values())


@api.post("/claims")
def lodge_claim(claim: commands.Claim, call: GeneratorOrOperator) -> Receipt:
    """Claim a loss from a declared error, or amend a claim that is not yet determined."""
    return call.execute(commands.lodge_claim, claim)


@api.get("/claims")
def lodged_claims(call: TraderOrBody, page: Page) -> list[disputes.ClaimLodged]:
    return page.of(call.visible(call.history.by_key(disputes.ClaimLodged).values()))


@api.get("/claims/{claim}")
def claim_case(claim: Code, call: TraderOrBody) -> Case:
    """A claim with its error, its assessed loss and its determinations."""
    return case_of(call.history, claim, call.actor)


@api.get("/claims/{claim}/report", response_class=HTMLResponse)
def claim_report(claim: Code, call: TraderOrBody) -> HTMLResponse:
    """The loss as a page to print, with its table and a plot of actual against expected output."""
    case = case_of(call.history, claim, call.actor)
    units = found(case.assessment, f"assessment of {claim} yet").units
    return HTMLResponse(report(units, case), headers={"Content-Security-Policy": REPORT_POLICY})


@api.post("/claims/{claim}/what-if")
def assess_by_what_if(claim: Code, scenario: Scenario, call: Assessor, inquiries: Study) -> Receipt:
    """Take a claim's expected output from a what-if, in place of its ramp rates."""
    lodged = views.claim_named(call.context().history, claim)
    expected = what_if.expected_output(inquiries.replayer, lodged, scenario)
    return call.execute(commands.record_expected_output, expected)


@api.post("/determinations")
def determine_claim(determination: commands.Determination, call: Panel) -> Receipt:
    """Award compensation from the fund. It is paid on the claimant's statement."""
    return call.execute(commands.determine_claim, determination)


@api.get("/fund")
def compensation_fund(call: TraderOrBody) -> FundAccount:
    return fund_account(call.history, trading_day(call.now))


@api.post("/fund/opening")
def open_fund(opened: disputes.CompensationFundOpened, call: Operator) -> Receipt:
    return call.execute(commands.open_fund, opened)


@api.post("/fund/top-ups")
def top_up_fund(top_up: commands.TopUp, call: Operator) -> Receipt:
    """Levy generators for the fund, within its yearly limit and its target."""
    return call.execute(commands.top_up_fund, top_up)


@api.get("/heads")
def signed_heads(call: AnyRole, page: Page) -> list[disputes.HeadsSigned]:
    """Every signed head of the log, newest first. Keep one, and a rewritten log will show."""
    return page.of(call.history.all(disputes.HeadsSigned)[::-1])
