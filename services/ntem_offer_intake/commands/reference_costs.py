"""The regulator's oversight of costs (Functional Specification, Table 2)."""

from collections.abc import Iterator

from ntem_common.errors import Fault, NotFound, Refused, refuse_any
from ntem_common.events import Event
from ntem_common.events.offers import (
    CostsReviewed,
    DefaultOfferReceived,
    OfferVersionReceived,
    ReferenceCostsSet,
)
from ntem_common.events.standing import UnitRegistered
from ntem_common.market.costs import Costs
from ntem_common.market.submissions import Submission
from ntem_common.market.time import DAY, trading_day
from ntem_common.runtime import Context
from ntem_common.runtime.views import register_on
from ntem_common.values import Code, Day, Text, Value
from ntem_offer_intake.rules.cost_submissions import REFERENCE_CLAUSE, registration_on
from ntem_offer_intake.rules.limits import cost_faults


class CostDecision(Value):
    unit: Code
    trading_day: Day | None = None
    """Without one, it is about a default."""
    version: int
    approved: bool
    reason: Text


class NewReference(Value):
    unit: Code
    costs: Costs
    first_day: Day | None = None
    """A day that has not begun; without one, the next."""
    reason: Text


def review_costs(context: Context, decision: CostDecision) -> Iterator[Event]:
    """The same again changes the decision."""
    history, day = context.history, decision.trading_day
    sent: list[Submission] = [
        *(history.all(OfferVersionReceived, day, decision.unit) if day else ()),
        *(() if day else history.all(DefaultOfferReceived, key=decision.unit)),
    ]
    submission = next((each for each in sent if each.version == decision.version), None)
    if submission is None:
        what = f"submission for {day}" if day else "default"
        raise NotFound(f"{decision.unit} has no {what} with version {decision.version}")
    review = CostsReviewed(
        unit=decision.unit,
        version=decision.version,
        default=day is None,
        day=submission.span.first,
        approved=decision.approved,
        reason=decision.reason,
    )
    if history.latest(CostsReviewed, key=review.key) != review:
        if review.day <= trading_day(context.now):
            context.note("Any day that it changes is priced and settled again.")
        yield review


def record_reference(context: Context, new: NewReference) -> Iterator[Event]:
    tomorrow = trading_day(context.now) + DAY
    first_day = new.first_day or tomorrow
    if first_day < tomorrow:
        cause = f"{first_day} has begun; for such a day, approve or decline the submission itself"
        raise Refused(Fault("first_day", cause, REFERENCE_CLAUSE))
    unit = registration_on(first_day, context.history.timeline(UnitRegistered, new.unit))
    if unit is None:
        raise Refused(Fault("unit", f"{new.unit} is not registered", REFERENCE_CLAUSE))
    refuse_any(cost_faults(new.costs, unit, register_on(context.history, first_day)))
    reference = ReferenceCostsSet(**dict(new) | {"first_day": first_day})
    if reference not in context.history.timeline(ReferenceCostsSet, new.unit):
        context.note(f"It is the reference of {new.unit} from {first_day}.")
        yield reference
