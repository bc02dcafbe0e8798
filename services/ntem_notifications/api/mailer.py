"""Sends each address one message about whatever is new in its feed.

A message is claimed in the log before it is sent, and recorded there afterwards. So two copies of
the service send it once, and a rebuild sends nothing.
"""

import smtplib
import socket
import ssl
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from email.message import EmailMessage
from functools import cache
from typing import Annotated, Literal, Self
from uuid import uuid4

from pydantic import Field, FilePath, SecretStr, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from ntem_common.errors import Unavailable
from ntem_common.events.notifications import MailChosen, MailClaimed, MailSent
from ntem_common.events.offers import Mailbox
from ntem_common.events.standing import MarketOpened
from ntem_common.runtime.health import Condition
from ntem_common.runtime.runner import Runner
from ntem_notifications import commands, formats
from ntem_notifications.api.watch import WATCH
from ntem_notifications.views.feed import FeedPage
from ntem_notifications.views.mail import Mailing, mailings

SEND_EVERY_SECONDS = 5.0
TIMEOUT_SECONDS = 20
CLAIM_LASTS = timedelta(minutes=5)
"""Far longer than one message can take. It is also how long one that was put off waits."""
DELAYED_AFTER = timedelta(minutes=15)
MAX_REFUSAL_CHARACTERS = 200

Place = tuple[MailChosen, str]
"""A choice, and the cursor that it has been told up to."""


class RelaySettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="NTEM_MAIL_", env_ignore_empty=True, frozen=True)

    host: str | None = None
    """The SMTP relay. Without one, nothing is sent."""
    port: Annotated[int, Field(ge=1, le=65535)] = 587
    security: Literal["starttls", "tls", "none"] = "starttls"
    ca_file: FilePath | None = None
    username: str | None = None
    password: SecretStr | None = None
    sender: Mailbox | None = None
    dashboard: Annotated[str, Field(pattern=r"^https?://\S+$")] | None = None
    """The address that links lead to."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.host and not (self.sender and self.dashboard):
            raise ValueError("NTEM_MAIL_HOST needs NTEM_MAIL_SENDER and NTEM_MAIL_DASHBOARD")
        if bool(self.username) != bool(self.password):
            raise ValueError("NTEM_MAIL_USERNAME and NTEM_MAIL_PASSWORD go together")
        if self.password and self.security == "none":
            raise ValueError("the password would go in the clear; set NTEM_MAIL_SECURITY")
        return self


class Mailer:
    def __init__(self, runner: Runner, settings: RelaySettings) -> None:
        self._runner, self._settings, self._name = runner, settings, uuid4().hex
        self._unrecorded: list[MailSent] = []
        """What has gone, while the log could not be told."""
        self._read_to: dict[Place, str] = {}
        """How much further there is known to be nothing to send."""
        self._waiting_since: dict[Place, datetime] = {}

    def delays(self) -> Iterator[Condition]:
        due_by = self._runner.wall_clock() - DELAYED_AFTER
        if late := sum(since <= due_by for since in self._waiting_since.values()):
            yield "mail_delayed", f"{late:,} of the addresses that chose it", None

    def send_what_waits(self) -> None:
        """The relay is reached before any claim, so that its outage adds nothing to the log."""
        self._record()
        with ExitStack() as stack:
            relay = cache(lambda: stack.enter_context(self._relay()))
            for mailing, page in self._waiting():
                claimed = mailing.claim and mailing.claim.until > self._runner.wall_clock()
                if self._settings.host and not claimed:
                    connection = relay()
                    if self._claim(mailing, page):
                        self._send(connection, mailing, page)

    def _waiting(self) -> list[tuple[Mailing, FeedPage]]:
        history, now = self._runner.history, self._runner.wall_clock()
        found, read_to, since = [], dict[Place, str](), dict[Place, datetime]()
        for mailing in mailings(history):
            place = mailing.choice, mailing.cursor
            cursor = mailing.cursor if mailing.claim else self._read_to.get(place, mailing.cursor)
            page = replace(mailing, cursor=cursor).waiting(history)
            if page.items or mailing.claim:
                found.append((mailing, page))
                since[place] = self._waiting_since.get(place, now)
            else:
                read_to[place] = page.cursor
        self._read_to, self._waiting_since = read_to, since
        return found

    def _claim(self, mailing: Mailing, page: FeedPage) -> bool:
        now, cursor = self._runner.wall_clock(), (mailing.claim or page).cursor
        claim = MailClaimed(
            choice=mailing.choice.key, cursor=cursor, sender=self._name, until=now + CLAIM_LASTS
        )
        request = commands.Claim(claim=claim, after=mailing.cursor, wall_time=now)
        return bool(self._runner.execute(commands.claim_mail, request, WATCH))

    def _send(self, relay: smtplib.SMTP, mailing: Mailing, page: FeedPage) -> None:
        """What the relay only puts off stays claimed, and is tried again when the claim lapses."""
        code, reply = _hand_in(relay, self._message(mailing, page)) if page.items else (250, "")
        if not 400 <= code < 500:
            refusal = f"{code} {reply}"[:MAX_REFUSAL_CHARACTERS] if code >= 500 else None
            cursor = (mailing.claim or page).cursor
            self._unrecorded += [
                MailSent(choice=mailing.choice.key, cursor=cursor, refusal=refusal)
            ]
            self._record()

    def _message(self, mailing: Mailing, page: FeedPage) -> EmailMessage:
        runner, sender, dashboard = self._runner, self._settings.sender, self._settings.dashboard
        assert sender and dashboard
        market, now = runner.history.latest(MarketOpened), runner.wall_clock()
        return formats.message(
            market, mailing.choice, page.items, sender, dashboard.rstrip("/"), now
        )

    def _record(self) -> None:
        while self._unrecorded:
            self._runner.execute(commands.record_sending, self._unrecorded[0], WATCH)
            del self._unrecorded[0]

    @contextmanager
    def _relay(self) -> Iterator[smtplib.SMTP]:
        settings, name = self._settings, socket.gethostname()
        host, tls = settings.host or "", ssl.create_default_context(cafile=settings.ca_file)
        try:
            with (
                smtplib.SMTP_SSL(host, settings.port, name, timeout=TIMEOUT_SECONDS, context=tls)
                if settings.security == "tls"
                else smtplib.SMTP(host, settings.port, name, TIMEOUT_SECONDS)
            ) as relay:
                if settings.security == "starttls":
                    relay.starttls(context=tls)
                if settings.username and settings.password:
                    relay.login(settings.username, settings.password.get_secret_value())
                yield relay
        except OSError as error:
            raise Unavailable(f"{host}, port {settings.port}: {error}") from None


def _hand_in(relay: smtplib.SMTP, message: EmailMessage) -> tuple[int, str]:
    """The relay's answer about this message. A refused sender is the relay's fault, and raises."""
    try:
        relay.send_message(message)
    except smtplib.SMTPRecipientsRefused as error:
        ((code, reply),) = error.recipients.values()
        return code, reply.decode(errors="replace")
    except smtplib.SMTPDataError as error:
        said = error.smtp_error
        return error.smtp_code, said.decode(errors="replace") if isinstance(said, bytes) else said
    return 250, ""
