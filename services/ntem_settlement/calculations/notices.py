"""Those concerned are told of a final that is late, and of an ABN that it will need."""

from collections.abc import Iterator
from datetime import date

from ntem_common.actors import TRADERS, Role
from ntem_common.events import Event
from ntem_common.events.month_end import AbnMissing, FinalHeld
from ntem_common.market.time import in_darwin
from ntem_common.parameters.amendments import Amendment
from ntem_common.runtime import History, Now
from ntem_settlement.rules.holds import as_told_to
from ntem_settlement.views.billing import BillingMonth, months_until
from ntem_settlement.views.month_end import without_abn

REASONS_TOLD = 10


def give_notices(history: History, _: date, now: Now) -> Iterator[Event]:
    """Both belong to the present: an ABN that is recorded in May serves April's invoices."""
    today = in_darwin(now.time).date()
    for month in months_until(history, now.time):
        unbilled = not month.billed and bool(month.trading_days)
        amended = month.amendments if unbilled else frozenset()
        late = Amendment.HELD_FINAL_NOTICES in amended and now.reached(month.timetable.final_at)
        yield from _held(month, late, today)
        drafted = Amendment.GST_BY_SUPPLY in amended and month.issued
        yield from _abns(month, without_abn(month, today) if drafted else [])


def _held(month: BillingMonth, late: bool, today: date) -> Iterator[FinalHeld]:
    """Again only when there is a new kind of cause, or one has gone."""
    holds = month.causes(today) if late else []
    causes = tuple(sorted({each.kind for each in holds}))
    told = {e.participant: e.causes for e in month.history.all(FinalHeld, month.span)}
    waiting = [None, *_settled(month)] if holds else []
    for name in dict.fromkeys((*told, *waiting)):
        if causes != told.get(name, ()):
            reasons = as_told_to(name, holds) if name else [each.text for each in holds]
            more = [f"and {len(reasons) - REASONS_TOLD} more"] * (len(reasons) > REASONS_TOLD)
            reasons = [*reasons[:REASONS_TOLD], *more]
            yield FinalHeld(month=month.month, participant=name, causes=causes, reasons=reasons)


def _settled(month: BillingMonth) -> list[str]:
    """Those that are registered at its end, or have a charge in it."""
    registered = month.register.participants.values()
    names = {e.key for e in registered if e.role in (*TRADERS, Role.NETWORK_PROVIDER)}
    return sorted(names | (month.ledger.entries.keys() & month.invoicing.companies))


def _abns(month: BillingMonth, lacking: list[str]) -> Iterator[AbnMissing]:
    told = month.history.by_key(AbnMissing, month.span)
    for name in sorted({key for key, each in told.items() if each.missing} ^ set(lacking)):
        yield AbnMissing(month=month.month, participant=name, missing=name in lacking)
