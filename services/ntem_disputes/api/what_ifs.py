"""What would have happened otherwise, and what a restatement would change."""

from ntem_common.changes import Adoption, Changes, Preview
from ntem_common.runtime.cost_reviews import cost_reviews, days_asked
from ntem_common.values import Code, Day
from ntem_common.web import Api, Page, found
from ntem_common.web.callers import (
    MarketBody,
)
from ntem_disputes import service
from ntem_disputes.analysis import what_if
from ntem_disputes.analysis.comparison import Comparison
from ntem_disputes.analysis.cost_effects import CostEffect, cost_effect
from ntem_disputes.analysis.references import Reference, reference
from ntem_disputes.analysis.scenario import Scenario
from ntem_disputes.analysis.what_if import input_kinds
from ntem_disputes.api.callers import Assessor, Days, Inquiry, Study

api = Api(service.SERVICE, "disputes")


@api.post("/what-ifs")
def run_what_if(scenario: Scenario, _: MarketBody, inquiries: Study) -> Comparison:
    """Dispatch, price and settle again with some events changed. Nothing is recorded."""
    return what_if.what_if(inquiries.replayer, scenario)


@api.get("/days/{day}/inputs")
def kinds_of_input(_: MarketBody, span: Days, inquiries: Inquiry, page: Page) -> list[str]:
    """The types of event that the days' figures rest on, and that a what-if might change."""
    log = inquiries.replayer.archive.read().history
    kinds = input_kinds(inquiries.replayer.calculations)
    return page.of(name for name, kind in kinds.items() if log.count(kind, span))


@api.get("/days/{day}/inputs/{kind}")
def inputs_of_kind(
    kind: Code, call: MarketBody, span: Days, inquiries: Inquiry, page: Page
) -> list[Reference]:
    """The events of one such type that bear on the days, with their data, newest first."""
    named = found(input_kinds(inquiries.replayer.calculations).get(kind), f"input called {kind}")
    recorded = inquiries.replayer.archive.read().history.recorded(named, span)
    return [reference(each, call.actor, with_data=True) for each in page.of(recorded[::-1])]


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
