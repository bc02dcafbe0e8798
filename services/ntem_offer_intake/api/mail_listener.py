"""An SMTP listener for offers, to stand behind the operator's mail relay. It is off by default."""

import asyncio
import logging
import smtplib
import socket
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from functools import partial
from ipaddress import ip_address, ip_network
from typing import Annotated, Any, Self
from uuid import UUID

from pydantic import Field, IPvAnyNetwork, field_validator, model_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from ntem_common.errors import Fault, MarketError, Refused, located
from ntem_common.events.offers import Mailbox
from ntem_common.files.workbooks import XLSX
from ntem_common.runtime.runner import Runner
from ntem_common.values import Added
from ntem_common.web.receipts import receipt_for
from ntem_offer_intake.commands import mail as commands
from ntem_offer_intake.formats import mail
from ntem_offer_intake.formats.workbook import marked

REPLY_SECONDS = 20
MAX_STATUS_LINES = 20
LOOPBACK = (ip_network("127.0.0.1"), ip_network("::1"))

Port = Annotated[int, Field(ge=1, le=65535)]

logger = logging.getLogger(__name__)


class MailSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="NTEM_SMTP_", env_ignore_empty=True)

    port: Port | None = None
    host: str = "127.0.0.1"
    relays: Annotated[tuple[IPvAnyNetwork, ...], NoDecode] = LOOPBACK
    """Who may connect. Only they are believed about a message's sender."""
    authserv_id: str = ""
    """The name that the relay gives itself in Authentication-Results."""
    microsoft_tenant: Added[UUID | None] = None
    """In its place, behind Microsoft 365: the ID of the operator's own tenant."""
    reply_host: str | None = None
    """Where answers are handed in. Without it, a rejection is only the relay's bounce."""
    reply_port: Port = 25
    address: Mailbox | None = None
    """The address that answers come from."""

    @field_validator("relays", mode="before")
    @classmethod
    def _split(cls, relays: object) -> object:
        return relays.replace(",", " ").split() if isinstance(relays, str) else relays

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.port and bool(self.authserv_id) == bool(self.microsoft_tenant):
            raise ValueError(
                "one of NTEM_SMTP_AUTHSERV_ID and NTEM_SMTP_MICROSOFT_TENANT is needed, and not"
                " both, to know who sent a message"
            )
        if self.reply_host and not self.address:
            raise ValueError("NTEM_SMTP_ADDRESS is needed, to send answers from")
        return self


class Postbox:
    """A message is answered 250 only once what it holds is durable, or its rejection is sent."""

    def __init__(self, runner: Runner, settings: MailSettings) -> None:
        self._runner, self._settings = runner, settings

    async def handle_MAIL(
        self, _server: Any, session: Any, envelope: Any, address: str, options: list[str]
    ) -> str:
        peer = ip_address(session.peer[0])
        if not any(peer in network for network in self._settings.relays):
            return "550 5.7.1 only the operator's mail relay may deliver here"
        envelope.mail_from, envelope.mail_options = address, options
        return "250 OK"

    async def handle_DATA(self, _server: Any, _session: Any, envelope: Any) -> str:
        try:
            with self._runner.arrivals.stamped() as stamp:
                return await asyncio.to_thread(self.deliver, envelope.original_content, stamp)
        except Exception as error:
            logger.error("an emailed offer must be sent again", exc_info=error)
            return "451 4.3.0 the market cannot take this now; try again"

    def deliver(self, data: bytes, received_at: datetime | None = None) -> str:
        """The SMTP status for a message. Only a proven, registered sender is ever written to."""
        try:
            letter = mail.read_letter(data)
            self._runner.catch_up()
            trusted = self._settings.authserv_id, str(self._settings.microsoft_tenant or "")
            actor = commands.author(self._runner.history, letter, *trusted)
        except Refused as refusal:
            return _bounce(refusal.faults)
        execute = partial(self._runner.execute, actor=actor, received_at=received_at)
        try:
            receipt = receipt_for(commands.act_on(execute, letter, actor.participant or ""))
        except Refused as refusal:
            if not self._answer(letter, refusal.faults):
                return _bounce(refusal.faults)
            return "250 2.0.0 rejected; the faults have gone to the sender"
        self._answer(letter, (), (*receipt.notes, *map(str, receipt.warnings)))
        return "250 2.0.0 received"

    def _answer(
        self, letter: mail.Letter, faults: tuple[Fault, ...], notes: Sequence[str] = ()
    ) -> bool:
        host, port, address = (
            self._settings.reply_host,
            self._settings.reply_port,
            self._settings.address,
        )
        if not host or not address or letter.automatic:
            return False
        try:
            with smtplib.SMTP(host, port, socket.gethostname(), REPLY_SECONDS) as relay:
                relay.send_message(answer(letter, faults, address, notes))
        except OSError as error:
            logger.warning("could not answer %s: %s", letter.sender, error)
            return False
        return True


def answer(
    letter: mail.Letter, faults: tuple[Fault, ...], address: str, notes: Sequence[str] = ()
) -> EmailMessage:
    """A rejected workbook goes back with its faulty cells in yellow (instruction 10)."""
    message = EmailMessage()
    message["From"], message["To"] = address, letter.sender
    message["Subject"] = f"{'Rejected' if faults else 'Received'}: {_plain(letter.subject)[:200]}"
    message["Date"], message["Auto-Submitted"] = formatdate(), "auto-replied"
    message["Message-ID"] = make_msgid(domain=address.rpartition("@")[2])
    if letter.message_id:
        message["In-Reply-To"] = _plain(letter.message_id)[:200]
    received = "Received. A Revised Offer or a Default Offer counts only once it is accepted."
    lines = ["Rejected. Nothing in it was taken.", "", *map(str, faults)] if faults else [received]
    message.set_content("\n".join([*lines, *notes]))
    for name, data in letter.workbooks[:1]:
        if copy := marked(data, faults):
            main_type, _, subtype = XLSX.partition("/")
            message.add_attachment(copy, main_type, subtype, filename=_plain(name))
    return message


def _plain(text: str) -> str:
    """A sender's words, with nothing in them that a header would decode."""
    return text.replace("=?", "= ?")


def _bounce(faults: tuple[Fault, ...]) -> str:
    lines = [ascii(str(fault))[1:-1][:400] for fault in faults[:MAX_STATUS_LINES]]
    return "".join(f"550-5.6.0 {line}\r\n" for line in lines) + "550 5.6.0 rejected"


@contextmanager
def listening(runner: Runner, settings: MailSettings | None = None) -> Iterator[None]:
    """Take offers by email meanwhile, if NTEM_SMTP_PORT is set."""
    with located("NTEM_SMTP settings"):
        settings = settings or MailSettings()
    if settings.port is None:
        yield
        return
    from aiosmtpd.controller import Controller

    logging.getLogger("mail.log").setLevel(logging.ERROR)
    controller = Controller(
        Postbox(runner, settings),
        hostname=settings.host,
        port=settings.port,
        server_hostname=socket.gethostname(),
        data_size_limit=mail.MAX_MESSAGE_BYTES,
        ident="ntem",
    )
    try:
        controller.start()
    except OSError as error:
        where = f"{settings.host}:{settings.port}"
        raise MarketError(f"cannot listen for email on {where}: {error.strerror}") from None
    try:
        yield
    finally:
        controller.stop()
