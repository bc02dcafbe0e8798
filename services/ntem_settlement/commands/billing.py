"""Requests for statements, payments and credit support."""

from collections.abc import Iterator

from ntem_common.errors import Fault, NotFound, Refused
from ntem_common.events import Event
from ntem_common.events.settlement import CreditSupportLodged, PaymentRecorded, StatementsRequested
from ntem_common.events.standing import ParticipantRegistered
from ntem_common.market.money import ZERO
from ntem_common.market.time import in_darwin
from ntem_common.runtime import Context
from ntem_settlement.rules.sharing import money
from ntem_settlement.views.billing import BillingMonth, accounts_of


def request_statements(context: Context, request: StatementsRequested) -> Iterator[Event]:
    """Before the final, drafts begin at once. After it, what has changed is billed at once."""
    month = BillingMonth(context.history, request.month)
    if not month.trading_days:
        raise Refused(Fault("month", f"the market has no trading day in {request.month}"))
    if month.requested:
        return
    if not month.billed or month.changed_since_billed():
        yield request


def record_payment(context: Context, payment: PaymentRecorded) -> Iterator[Event]:
    history, today = context.history, in_darwin(context.now).date()
    earlier = history.latest(PaymentRecorded, key=payment.key)
    if payment == earlier:
        return
    account = next(
        (e for e in accounts_of(history, today) if e.invoice.key == payment.invoice), None
    )
    if account is None:
        raise NotFound(f"there is no invoice {payment.invoice}")
    room = account.outstanding + (earlier.amount if earlier and not earlier.withdrawn else ZERO)
    if payment.withdrawn:
        if earlier is None:
            raise Refused(Fault("reference", f"no payment {payment.reference} is recorded"))
    elif payment.amount > room:
        raise Refused(Fault("amount", f"is more than the {money(room)} outstanding"))
    elif payment.paid_on > today:
        raise Refused(Fault("paid_on", f"is after today, {today}"))
    yield payment


def lodge_credit_support(context: Context, support: CreditSupportLodged) -> Iterator[Event]:
    history = context.history
    if not history.timeline(ParticipantRegistered, support.participant):
        raise Refused(
            Fault("participant", f"{support.participant} is not a registered participant")
        )
    entries = {each.first_day: each for each in history.all(CreditSupportLodged, key=support.key)}
    if support != entries.get(support.first_day):
        yield support
