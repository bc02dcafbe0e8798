"""Recording alarms and their acknowledgement; choosing mail, and accounting for what is sent."""

from collections.abc import Iterator
from datetime import datetime
from typing import Annotated

from pydantic import Field

from ntem_common.actors import MARKET_BODIES, Actor
from ntem_common.errors import Fault, NotFound, Refused, refuse_any
from ntem_common.events import Event, notifications
from ntem_common.events.notifications import Alarm, MailChosen, MailClaimed, MailSent
from ntem_common.events.offers import Mailbox
from ntem_common.runtime import Context, History
from ntem_common.runtime.health import Trouble
from ntem_common.values import Text, Value
from ntem_notifications.rules.feed import News, kinds_for
from ntem_notifications.views import alarms, mail

MAX_ADDRESSES = 20


class AlarmChanges(Value):
    raised: tuple[Alarm, ...] = ()
    cleared: tuple[str, ...] = ()


class AlarmInHand(Value):
    id: Annotated[str, Field(max_length=400)]
    note: Text | None = None


class MailChoice(Value):
    address: Mailbox
    kinds: Annotated[tuple[News, ...], Field(max_length=len(News))]
    """With none, the address gets no more mail."""


class Claim(Value):
    claim: MailClaimed
    after: str
    """The cursor that the message follows."""
    wall_time: datetime


def record_alarms(context: Context, changes: AlarmChanges) -> Iterator[Event]:
    """Another copy of the service may have seen the same."""
    standing = alarms.raised(context.history, None)
    for each in changes.cleared:
        if each in standing:
            yield notifications.AlarmCleared(**dict(standing[each]))
    for alarm in changes.raised:
        if alarm.id not in standing or standing[alarm.id].serious < alarm.serious:
            yield notifications.AlarmRaised(**dict(alarm))


def acknowledge(context: Context, request: AlarmInHand, troubles: list[Trouble]) -> Iterator[Event]:
    found = {each.id: each for each in alarms.alarms(context.history, context.now, troubles)}
    if (alarm := found.get(request.id)) is None:
        raise NotFound(f"no alarm {request.id} is open")
    earlier = alarms.acknowledgement(context.history, alarm)
    if not earlier or request.note not in (None, earlier.note):
        context.note("It stays open until its cause ends.")
        yield notifications.AlarmAcknowledged(id=alarm.id, since=alarm.since, note=request.note)


def choices_of(history: History, actor: Actor) -> list[MailChosen]:
    """Those of its role and participant."""
    holder = actor.role, _participant(actor)
    chosen = history.by_key(MailChosen).values()
    return [each for each in chosen if each.kinds and (each.role, each.participant) == holder]


def _participant(actor: Actor) -> str | None:
    return None if actor.role in MARKET_BODIES else actor.participant


def choose_mail(context: Context, request: MailChoice) -> Iterator[Event]:
    history, actor = context.history, context.actor
    if actor.role not in MARKET_BODIES and not actor.participant:
        raise Refused(Fault("", "mail is chosen for a participant, and your token names none"))
    offered = kinds_for(actor.role)
    unknown = (each for each in request.kinds if each not in offered)
    refuse_any(Fault("kinds", f"your feed has no {each}") for each in unknown)
    kinds = tuple(each.value for each in offered if each in request.kinds)
    choice = MailChosen(
        role=actor.role, participant=_participant(actor), address=request.address, kinds=kinds
    )
    current = {each.address: each.kinds for each in choices_of(history, actor)}
    if request.address not in current and kinds and len(current) >= MAX_ADDRESSES:
        raise Refused(Fault("address", f"you have {MAX_ADDRESSES} already; stop one's mail first"))
    if current.get(request.address, ()) != kinds:
        yield choice


def claim_mail(context: Context, request: Claim) -> Iterator[Event]:
    """Only one copy of the service gets it, and not if another has sent it meanwhile."""
    new = request.claim
    mailing = next((e for e in mail.mailings(context.history) if e.choice.key == new.key), None)
    if mailing is None or mailing.cursor != request.after:
        return
    old = mailing.claim
    if not old or (old.cursor == new.cursor and old.until <= request.wall_time):
        yield new


def record_sending(context: Context, sent: MailSent) -> Iterator[Event]:
    if context.history.by_key(MailSent).get(sent.key) != sent:
        yield sent
