"""Alarms about money."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal

from ntem_common.events import ALWAYS, settlement
from ntem_common.events.banking import CreditSupportDrawn
from ntem_common.events.month_end import AbnMissing, FinalHeld
from ntem_common.events.notifications import Alarm
from ntem_common.events.unusual import DayFlagged
from ntem_common.market.money import ZERO
from ntem_common.market.time import DAY, at, day_start, in_darwin, trading_day
from ntem_common.parameters.settlement import SettlementParameters
from ntem_common.runtime import History
from ntem_common.runtime.remembered import remembered
from ntem_common.runtime.unusual_days import unreviewed
from ntem_common.runtime.views import register_on
from ntem_notifications.rules.kinds import Kind, listed
from ntem_notifications.views.dispatch import recorded_at
from ntem_notifications.views.results import gaps_in, unbilled_months

TO_BILL = timedelta(minutes=15)
"""How long settlement is given, when it has not itself said that a final is held."""
REASONS_TOLD = 3


def held_finals(history: History, now: datetime) -> Iterator[Alarm]:
    """A month with no meter data at all has that alarm, and needs no second."""
    for month in unbilled_months(history, trading_day(now)):
        span, gaps = settlement.month_span(month), gaps_in(history, month)
        if all(units is None for units in gaps.values()):
            continue
        register = register_on(history, max(gaps))
        count = register.parameters(SettlementParameters).final_business_day
        due = day_start(register.calendar.add_business_days(span.last, count))
        told = history.latest(FinalHeld, span, "")
        reasons = told.reasons if told else ()
        if reasons or now >= due + TO_BILL:
            more = ["and more"] * (len(reasons) > REASONS_TOLD)
            why = f": {'; '.join([*reasons[:REASONS_TOLD], *more])}" if reasons else ""
            yield Kind.HELD_FINAL.alarm(month, f"The final for {month} is held{why}.", due)


def unusual_days(history: History, _: datetime) -> Iterator[Alarm]:
    for flag in _unreviewed(history, ALWAYS):
        since = recorded_at(history.recorded(DayFlagged, flag.day)[-1])
        message = f"{flag.day} is unusual: {flag.figures[0]}."
        yield Kind.UNUSUAL_DAY.alarm(flag.day, message, since, flag.day)


_unreviewed = remembered(unreviewed)


def missing_abns(history: History, _: datetime) -> Iterator[Alarm]:
    latest = {(e.event.month, e.event.key): e for e in history.recorded(AbnMissing)}
    if lacking := [each for each in latest.values() if each.event.missing]:
        names = listed(sorted({each.event.key for each in lacking}))
        message = f"No ABN is recorded for {names}, so their invoices will not be tax invoices."
        yield Kind.MISSING_ABN.alarm("parties", message, min(map(recorded_at, lacking)))


def margin_calls(history: History, now: datetime) -> Iterator[Alarm]:
    """One for each participant, from its first call that is unmet. It is serious once overdue."""
    met = {each.event.key: each.seq for each in history.recorded(settlement.MarginCallMet)}
    unmet: dict[str, list[settlement.MarginCalled]] = {}
    for each in history.recorded(settlement.MarginCalled):
        if each.seq > met.get(each.event.key, 0):
            unmet.setdefault(each.event.key, []).append(each.event)
    for participant, calls in unmet.items():
        first, shortfall = calls[0], calls[-1].position.shortfall
        message = f"{participant} has a margin call for ${shortfall:,}, due on {first.due_on}."
        alarm = Kind.MARGIN_CALL.alarm(participant, message, first.called_at, None, participant)
        yield alarm.model_copy(update={"serious": in_darwin(now).date() > first.due_on})


def overdue_invoices(history: History, now: datetime) -> Iterator[Alarm]:
    """One that credit support has covered is still unpaid, but is no longer serious."""
    for invoice, unpaid, drawn in _unpaid_after(history, in_darwin(now).date()):
        number, name = invoice.number, invoice.participant
        covered = f" Credit support has covered ${drawn:,}." * bool(drawn)
        message = f"{name} has not paid ${unpaid:,} of {number}, due on {invoice.due_on}.{covered}"
        since = at(invoice.due_on + DAY, time(0))
        alarm = Kind.OVERDUE_INVOICE.alarm(number, message, since, None, name)
        yield alarm.model_copy(update={"serious": unpaid > drawn})


@remembered
def _unpaid_after(
    history: History, today: date
) -> list[tuple[settlement.InvoiceIssued, Decimal, Decimal]]:
    """Each invoice that is past its date, with what its payer has not paid and what is drawn."""
    paid, drawn = dict[str, Decimal](), dict[str, Decimal]()
    for payment in history.by_key(settlement.PaymentRecorded).values():
        if not payment.withdrawn:
            paid[payment.invoice] = paid.get(payment.invoice, ZERO) + payment.amount
    for draw in history.by_key(CreditSupportDrawn).values():
        drawn[draw.invoice] = drawn.get(draw.invoice, ZERO) + draw.drawn
    return [
        (each, unpaid, min(drawn.get(each.number, ZERO), unpaid))
        for each in history.all(settlement.InvoiceIssued)
        if each.kind is settlement.InvoiceKind.INVOICE and today > each.due_on
        if (unpaid := each.total - paid.get(each.number, ZERO)) > 0
    ]
