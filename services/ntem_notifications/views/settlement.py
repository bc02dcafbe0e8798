"""Alarms about money."""

from collections.abc import Iterator
from datetime import datetime

from ntem_common.events.notifications import Alarm
from ntem_common.events.settlement import MarginCalled, MarginCallMet
from ntem_common.market.time import in_darwin
from ntem_common.runtime import History
from ntem_notifications.rules.kinds import Kind


def held_finals(history: History, now: datetime) -> Iterator[Alarm]:
    yield from ()


def unusual_days(history: History, now: datetime) -> Iterator[Alarm]:
    yield from ()


def overdue_invoices(history: History, now: datetime) -> Iterator[Alarm]:
    yield from ()


def margin_calls(history: History, now: datetime) -> Iterator[Alarm]:
    """One for each participant, from its first call that is unmet. It is serious once overdue."""
    met = {each.event.key: each.seq for each in history.recorded(MarginCallMet)}
    unmet: dict[str, list[MarginCalled]] = {}
    for each in history.recorded(MarginCalled):
        if each.seq > met.get(each.event.key, 0):
            unmet.setdefault(each.event.key, []).append(each.event)
    for participant, (first, *later) in unmet.items():
        shortfall = (first, *later)[-1].position.shortfall
        message = f"{participant} has a margin call for ${shortfall:,}, due on {first.due_on}."
        alarm = Kind.MARGIN_CALL.alarm(participant, message, first.called_at, None, participant)
        yield alarm.model_copy(update={"serious": in_darwin(now).date() > first.due_on})
