"""Routes by which the regulator oversees costs, and a generator sees where its own stand."""

from typing import Annotated

from ntem_common.actors import Role
from ntem_common.events.offers import ReferenceCostsSet
from ntem_common.market.costs import Costs
from ntem_common.market.time import DAY, trading_day
from ntem_common.runtime.cost_reviews import CostReview, cost_reviews, days_asked
from ntem_common.runtime.views import references_on, register_on
from ntem_common.values import Day, Value
from ntem_common.web import Api, Call, Page, Receipt
from ntem_common.web.callers import TraderOrBody
from ntem_offer_intake import service
from ntem_offer_intake.commands import reference_costs as commands

api = Api(service.SERVICE, "offers")

Regulator = Annotated[Call, api.allow(Role.REGULATOR)]


class UnitReference(Value):
    unit: str
    participant: str
    costs: Costs | None
    """None until the unit has submitted, or the regulator has recorded one."""
    recorded: ReferenceCostsSet | None
    """The regulator's entry, if the costs are not the unit's own first."""


@api.get("/cost-reviews")
def submissions_above_reference(
    call: TraderOrBody, page: Page, day: Day | None = None, last_day: Day | None = None
) -> list[CostReview]:
    """The submissions above their reference: by default, from two months back to two weeks on."""
    return page.of(call.visible(cost_reviews(call.history, days_asked(call.now, day, last_day))))


@api.post("/cost-reviews")
def review_costs(decision: commands.CostDecision, call: Regulator) -> Receipt:
    """Approve a submission, so that it counts in full, or decline it."""
    return call.execute(commands.review_costs, decision)


@api.get("/references")
def references(call: TraderOrBody, page: Page, day: Day | None = None) -> list[UnitReference]:
    """Each unit's reference costs on a day: by default, tomorrow."""
    history, day = call.history, day or trading_day(call.now) + DAY
    costs, recorded = references_on(history, day), history.in_force(ReferenceCostsSet, day)
    return page.of(
        UnitReference(
            unit=each.unit,
            participant=each.participant,
            costs=costs.get(each.unit),
            recorded=recorded.get(each.unit),
        )
        for each in call.visible(register_on(history, day).units.values())
    )


@api.post("/references")
def record_reference(reference: commands.NewReference, call: Regulator) -> Receipt:
    """Record a unit's reference costs, from a day that has not begun."""
    return call.execute(commands.record_reference, reference)
