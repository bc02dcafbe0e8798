"""Routes for the days between a month's drafts and its final."""

from typing import Annotated

from ntem_common.events.month_end import AbnMissing, FinalHeld
from ntem_common.events.settlement import month_span
from ntem_common.market.time import in_darwin
from ntem_common.values import Month, Value
from ntem_common.web import Api, Call, Receipt, found
from ntem_common.web.callers import MarketBody, Operator
from ntem_settlement import service
from ntem_settlement.api.access import READERS
from ntem_settlement.commands import month_end as commands
from ntem_settlement.views.billing import BillingMonth
from ntem_settlement.views.month_end import MonthChecklist, checklist

api = Api(service.SERVICE, "settlement")

Reader = Annotated[Call, api.allow(*READERS)]


class MonthEndNotices(Value):
    final_held: tuple[FinalHeld, ...]
    abn_missing: tuple[AbnMissing, ...]


@api.get("/months/{month}/checklist")
def month_checklist(month: Month, call: MarketBody) -> MonthChecklist:
    """What holds the final, and what else to look at before it goes."""
    billing = BillingMonth(call.history, month)
    found(billing.trading_days or None, f"trading day in {month}")
    return checklist(billing, in_darwin(call.now).date())


@api.post("/months/{month}/sign-off")
def sign_off_month(month: Month, terms: commands.SignOffTerms, call: Operator) -> Receipt:
    """Let a month go final as it stands. It waits for this if `final_needs_sign_off` is on."""
    return call.execute(commands.sign_off_month, commands.SignOff(month=month, **dict(terms)))


@api.get("/months/{month}/notices")
def month_end_notices(month: Month, call: Reader) -> MonthEndNotices:
    """What the caller has been told of a late final or a missing ABN, oldest first."""
    span = month_span(month)
    return MonthEndNotices(
        final_held=tuple(call.visible(call.history.all(FinalHeld, span))),
        abn_missing=tuple(call.visible(call.history.all(AbnMissing, span))),
    )
