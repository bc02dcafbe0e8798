"""Routes for customer transfers."""

from typing import Annotated

from ntem_common.actors import MARKET_BODIES, Role
from ntem_common.events import Span
from ntem_common.events.transfers import TransferRecorded, TransferStatus
from ntem_common.values import EARLIEST_DAY, LATEST_DAY, Day
from ntem_common.web import Api, Call, Page, Receipt
from ntem_common.web.callers import Operator
from ntem_standing_data import service
from ntem_standing_data.commands import transfers

api = Api(service.SERVICE, "standing/transfers")

Retailer = Annotated[Call, api.allow(Role.RETAILER)]
RetailerOrBody = Annotated[Call, api.allow(Role.RETAILER, *MARKET_BODIES)]


@api.post("")
def request_transfer(request: transfers.TransferRequest, call: Retailer) -> Receipt:
    """Take over a customer from a day that has not begun, with its loss factors."""
    return call.execute(transfers.request_transfer, request)


@api.post("/objections")
def object_to_transfer(step: transfers.TransferStep, call: Retailer) -> Receipt:
    """Object to losing a customer, with a reason. The operator then decides."""
    return call.execute(transfers.object_to_transfer, step)


@api.post("/withdrawals")
def withdraw_transfer(step: transfers.TransferStep, call: Retailer) -> Receipt:
    """Take back your own request, before it starts."""
    return call.execute(transfers.withdraw_transfer, step)


@api.post("/decisions")
def decide_transfer(decision: transfers.TransferDecision, call: Operator) -> Receipt:
    """Allow or refuse a transfer that has been objected to."""
    return call.execute(transfers.decide_transfer, decision)


@api.get("")
def transfer_requests(
    call: RetailerOrBody,
    page: Page,
    first_day: Day = EARLIEST_DAY,
    status: TransferStatus | None = None,
) -> list[TransferRecorded]:
    """The caller's transfers that start on or after a day, as they now stand."""
    steps = call.visible(call.history.all(TransferRecorded, Span(first_day, LATEST_DAY)))
    latest = {(each.nmi, each.first_day, each.gaining): each for each in steps}.values()
    return page.of(each.as_seen_by(call.actor) for each in latest if status in (None, each.status))
