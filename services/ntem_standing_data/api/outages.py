"""Routes for outage and test requests."""

from typing import Annotated

from ntem_common.actors import TRADERS, Role
from ntem_common.events import Span
from ntem_common.events.outages import OutageRecorded, OutageStatus
from ntem_common.values import EARLIEST_DAY, LATEST_DAY, Code, Day, Text, Value
from ntem_common.web import Api, Call, Page, Receipt, found
from ntem_common.web.callers import Controller, TraderOrBody
from ntem_standing_data import service
from ntem_standing_data.commands import outages

api = Api(service.SERVICE, "standing/outages")

Owner = Annotated[Call, api.allow(*TRADERS, Role.SYSTEM_CONTROLLER, Role.MARKET_OPERATOR)]


class Explanation(Value):
    reason: Text | None = None


@api.post("")
def request_outage(request: outages.OutageRequest, call: Owner) -> Receipt:
    """Ask for an outage or a test, amend the request, or end an outage early."""
    return call.execute(outages.request_outage, request)


@api.post("/{reference}/approval")
def approve_outage(reference: Code, call: Controller, why: Explanation | None = None) -> Receipt:
    """Approve a request. Its reserve check is at `/v1/capacity/reserve-checks`."""
    return call.execute(outages.approve_outage, _step(reference, why))


@api.post("/{reference}/postponement")
def postpone_outage(reference: Code, call: Controller, why: Explanation | None = None) -> Receipt:
    return call.execute(outages.postpone_outage, _step(reference, why))


@api.post("/{reference}/withdrawal")
def withdraw_outage(reference: Code, call: Owner, why: Explanation | None = None) -> Receipt:
    return call.execute(outages.withdraw_outage, _step(reference, why))


@api.get("")
def outage_requests(
    call: TraderOrBody,
    page: Page,
    first_day: Day = EARLIEST_DAY,
    last_day: Day = LATEST_DAY,
    status: OutageStatus | None = None,
    steps: bool = False,
) -> list[OutageRecorded]:
    """Requests as they now stand, by start. With `steps`, each comes after its earlier steps."""
    asked = Span(first_day, last_day)
    requests = sorted(call.history.by_key(OutageRecorded).values(), key=lambda each: each.start)
    wanted = [each for each in requests if status in (None, each.status) and each.matches(asked)]
    if steps:
        wanted = [
            step
            for each in call.visible(wanted)
            for step in call.history.all(OutageRecorded, key=each.key)
        ]
    return page.of(call.visible(wanted))


@api.get("/{reference}")
def outage_steps(reference: Code, call: TraderOrBody, page: Page) -> list[OutageRecorded]:
    """Every step of one request, oldest first."""
    steps = call.history.all(OutageRecorded, key=reference)
    return page.of(found(call.visible(steps) or None, f"outage request {reference}"))


def _step(reference: str, why: Explanation | None) -> outages.OutageStep:
    return outages.OutageStep(reference=reference, reason=why.reason if why else None)
