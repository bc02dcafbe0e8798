"""Scheduling errors, claims for them, and the fund that pays."""

from fastapi import UploadFile
from fastapi.responses import HTMLResponse

from ntem_common.events import disputes
from ntem_common.market.time import trading_day
from ntem_common.values import Code
from ntem_common.web import Api, Page, Receipt, found, read_upload
from ntem_common.web.callers import (
    ControllerOrOperator,
    GeneratorOrOperator,
    Operator,
    TraderOrBody,
)
from ntem_disputes import commands, service, views
from ntem_disputes.analysis import what_if
from ntem_disputes.analysis.scenario import Scenario
from ntem_disputes.api.callers import Assessor, Panel, Study
from ntem_disputes.formats.loss_table import read_output
from ntem_disputes.formats.report import report
from ntem_disputes.views import Case, FundAccount, case_of, fund_account
from ntem_disputes.views.fund import FundMovement, fund_movements

api = Api(service.SERVICE, "disputes")

MAX_READINGS_BYTES = 512 << 10
REPORT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; frame-ancestors 'none'"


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


@api.post("/previews/readings")
def preview_readings(file: UploadFile, _: GeneratorOrOperator) -> disputes.Output:
    """Read a CSV of `interval_end` and `actual_mw` as a claim's `actual`. Nothing is recorded."""
    return read_output(*read_upload(file, MAX_READINGS_BYTES))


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


@api.get("/fund/movements")
def movements_in_the_fund(call: TraderOrBody, page: Page) -> list[FundMovement]:
    """Levies and payments, by day. A participant gets its own."""
    return page.of(call.visible(fund_movements(call.history)))


@api.post("/fund/opening")
def open_fund(opened: disputes.CompensationFundOpened, call: Operator) -> Receipt:
    return call.execute(commands.open_fund, opened)


@api.post("/fund/top-ups")
def top_up_fund(top_up: commands.TopUp, call: Operator) -> Receipt:
    """Levy generators for the fund, within its yearly limit and its target."""
    return call.execute(commands.top_up_fund, top_up)
