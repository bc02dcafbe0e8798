"""Routes of the offer-intake service.

One submission, for Tuesday, goes from here to a statement by these files:

1. `ntem_offer_intake/commands/cost_submissions.py` asks the rules, and yields
   `OfferVersionReceived`.
2. `ntem_common/log/chain.py` joins that to the log, and the generator is answered.
3. `ntem_common/runtime/follower.py` stores it in each service that reads offers. Tuesday is due.
4. `ntem_offer_intake/calculations.py` yields `GateClosed` on Monday.
5. `ntem_dispatch_engine/calculations/central.py` finds a schedule, and yields `DispatchInstructed`.
6. `ntem_metering/calculations.py` totals the day's readings in `DayMetered`.
7. `ntem_pricing/rules/balancing_price.py` may let its costs set the price, in `PriceDetermined`.
8. `ntem_settlement/rules/energy.py` charges metered less contracted energy at that price.
9. `ntem_settlement/rules/statements.py` makes the month's charges into `StatementIssued`.
"""

from datetime import datetime

from ntem_common.events.offers import DefaultOfferReceived, GateClosed, OfferVersionReceived
from ntem_common.runtime.views import book_on, register_on
from ntem_common.values import Day, Value
from ntem_common.web import Api, Receipt
from ntem_common.web.callers import TraderOrBody, TraderOrOperator
from ntem_offer_intake import service
from ntem_offer_intake.commands import cost_submissions as commands
from ntem_offer_intake.rules import cost_submissions

api = Api(service.SERVICE, "offers")


class DayOfOffers(Value):
    gate_closure: datetime
    closed: bool
    submissions: list[OfferVersionReceived]
    defaults: list[DefaultOfferReceived]
    yet_to_submit: list[str]
    """Units with no submission for the day, whether or not they have a default."""


@api.post("/submissions")
def submit_costs(submission: cost_submissions.CostSubmission, call: TraderOrOperator) -> Receipt:
    """Submit a unit's costs for a trading day, or its default."""
    return call.execute(commands.submit_costs, submission)


@api.post("/submissions/batch")
def submit_costs_together(submissions: commands.CostSubmissions, call: TraderOrOperator) -> Receipt:
    """Submit costs for several units or days: all of them, or none."""
    return call.execute(commands.submit_costs_together, submissions)


@api.get("/days/{day}")
def day_of_offers(day: Day, call: TraderOrBody) -> DayOfOffers:
    book = book_on(call.history, day)
    units = call.visible(register_on(call.history, day).units.values())
    submitted = {each.unit for each in book.dated}
    return DayOfOffers(
        gate_closure=book.gate,
        closed=call.history.latest(GateClosed, day) is not None,
        submissions=call.visible(book.dated),
        defaults=call.visible(book.defaults.values()),
        yet_to_submit=[each.unit for each in units if each.unit not in submitted],
    )
