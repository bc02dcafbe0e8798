"""The operator's sign-off of a month."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Event
from ntem_common.events.month_end import HoldKind, MonthSignedOff
from ntem_common.market.time import in_darwin
from ntem_common.runtime import Context
from ntem_common.runtime.unusual_days import unreviewed
from ntem_common.values import Month, Text, Value
from ntem_settlement.views.billing import BillingMonth
from ntem_settlement.views.month_end import without_abn


class SignOffTerms(Value):
    reason: Text | None = None
    """Needed if a query is open: why the final should not wait for its answer."""
    figures_sha256: Annotated[str, Field(pattern="^[0-9a-f]{64}$")] | None = None
    """From the checklist that was read."""


class SignOff(SignOffTerms):
    month: Month


def sign_off_month(context: Context, request: SignOff) -> Iterator[Event]:
    month, today = BillingMonth(context.history, request.month), in_darwin(context.now).date()
    if month.signed_off and request.figures_sha256 in (None, month.figures_sha256):
        return
    if month.billed:
        raise Refused(Fault("month", f"{month.month} is final already"))
    if not month.issued:
        raise Refused(Fault("month", f"{month.month} has no drafts yet"))
    refuse_any(_faults(context, month, request))
    for name in without_abn(month, today):
        context.warn(Fault(name, "has no ABN, so its invoices will not be tax invoices"))
    if not month.needs_sign_off(today):
        context.note("final_needs_sign_off is off, so the final would not have waited for this.")
    if context.now < month.timetable.final_at:
        context.note(
            f"The final is due on {month.timetable.final_at:%Y-%m-%d}. A correction or a new query"
            " before then undoes the sign-off."
        )
    yield MonthSignedOff(
        month=month.month,
        figures_sha256=month.figures_sha256,
        open_queries=tuple(each.key for each in month.open_queries),
        reason=request.reason,
    )


def _faults(context: Context, month: BillingMonth, request: SignOff) -> Iterator[Fault]:
    if holds := [each.text for each in month.causes() if each.kind is not HoldKind.SIGN_OFF]:
        more = f", and {len(holds) - 1} more" * (len(holds) > 1)
        yield Fault("month", f"is held: {holds[0]}{more}")
    if request.figures_sha256 not in (None, month.figures_sha256):
        yield Fault("figures_sha256", "the figures have changed since the checklist was read")
    for flag in unreviewed(context.history, month.span):
        yield Fault(str(flag.day), "is unusual; review it or correct it first")
    if month.open_queries and not request.reason:
        waiting = ", ".join(sorted({each.participant for each in month.open_queries}))
        yield Fault("reason", f"is needed, since a query from {waiting} has no answer")
