"""Requests for statements, and credit support."""

from collections.abc import Iterator

from ntem_common.errors import Fault, Refused
from ntem_common.events import Event
from ntem_common.events.base import in_force
from ntem_common.events.settlement import (
    CreditSupportLodged,
    MissingLoadReleased,
    StatementsRequested,
)
from ntem_common.events.standing import ParticipantRegistered
from ntem_common.market.time import trading_day
from ntem_common.parameters.settlement import SettlementParameters
from ntem_common.runtime import Context
from ntem_common.runtime.unusual_days import unreviewed
from ntem_common.runtime.views import register_on
from ntem_common.values import Month, Text, Value
from ntem_settlement.commands.entries import revised
from ntem_settlement.rules.sharing import money
from ntem_settlement.views.billing import BillingMonth


class Release(Value):
    month: Month
    reason: Text


def release_missing_loads(context: Context, release: Release) -> Iterator[Event]:
    """Wait no longer for the loads that lack meter data now. No other hold is lifted."""
    month = BillingMonth(context.history, release.month)
    missing = month.missing_loads
    event = MissingLoadReleased(month=month.month, reason=release.reason, meters=missing.meters)
    if event == missing.release:
        return
    if month.billed:
        raise Refused(Fault("month", f"{release.month} is final already"))
    if not missing.by_day:
        raise Refused(Fault("month", f"no load without meter data holds {release.month}"))
    context.note(
        f"Days released: {len(missing.by_day)}. The host retailer is billed for what could not be"
        " substituted, until a revision has the data. Both retailers' statements give the reason."
    )
    if others := sorted(set(month.holds()) - {each.text for each in missing.holds()}):
        context.note(f"The final still waits for other things ({len(others)}): {others[0]}.")
    yield event


def request_statements(context: Context, request: StatementsRequested) -> Iterator[Event]:
    """Before the final, drafts begin at once. After it, what has changed is billed at once."""
    month = BillingMonth(context.history, request.month)
    if not month.trading_days:
        raise Refused(Fault("month", f"the market has no trading day in {request.month}"))
    for flag in unreviewed(context.history, month.span):
        first, others = flag.figures[0], len(flag.figures) - 1
        causes = "".join(f". {each.detail}" for each in first.causes[:1])
        more = f". Other figures flagged that day: {others}" if others else ""
        context.warn(
            Fault(str(flag.day), f"is unusual, and not yet reviewed: {first}{causes}{more}")
        )
    if month.requested:
        return
    if not month.billed or month.changed_since_billed():
        yield request


def lodge_credit_support(context: Context, support: CreditSupportLodged) -> Iterator[Event]:
    history = context.history
    if not history.timeline(ParticipantRegistered, support.participant):
        raise Refused(
            Fault("participant", f"{support.participant} is not a registered participant")
        )
    entries = revised(context, support)
    earlier = in_force(history.timeline(CreditSupportLodged, support.key), support.first_day)
    if entries and not support.withdrawn and (was := earlier.get(support.key)):
        parameters = register_on(history, trading_day(context.now)).parameters(SettlementParameters)
        low, high = sorted((was.amount, support.amount))
        if high > low * parameters.plausible_support_change:
            cause = f"{money(support.amount)} takes the place of {money(was.amount)}"
            context.warn(Fault("amount", f"{cause}. More support needs an instrument of its own"))
    yield from entries
