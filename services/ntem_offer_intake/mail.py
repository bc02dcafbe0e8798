"""Offers by email (Generator Offer Procedure, instructions 1 to 5, 10 and 13)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from email import message_from_bytes, policy
from email.message import EmailMessage
from html import unescape

from ntem_common.actors import Actor, Role
from ntem_common.errors import Fault, Refused, located, refuse_any
from ntem_common.events import Event
from ntem_common.events.offers import OfferSenderRegistered
from ntem_common.events.standing import ParticipantRegistered
from ntem_common.runtime import Context, Execute, History
from ntem_common.tables import cells
from ntem_common.web.files import Upload, bare_name
from ntem_offer_intake.generator_offers import Notice, give_notice
from ntem_offer_intake.offer_rules import instruction
from ntem_offer_intake.receipt import Rejection, receive_workbook, record_rejection

MAX_MESSAGE_BYTES = 8 << 20
MAX_HEADER_CHARACTERS = 4000
MAX_BODY_CHARACTERS = 4000
MAX_PARTS = 100
OFFER = re.compile(r"(?P<default>default\s+)?generator\s+offer", re.IGNORECASE)
NOTICE = re.compile(r"out[\s-]of[\s-]hours\s+notice\W*(?:for\s+)?(?P<day>\S*)", re.IGNORECASE)


@dataclass(frozen=True)
class Letter:
    sender: str
    subject: str
    body: str
    workbooks: tuple[Upload, ...]
    relay_verdict: str
    """The topmost Authentication-Results header: the one that the last relay added."""
    message_id: str
    automatic: bool
    """It came from a program, such as an out-of-office reply, that must not be answered."""


def read_letter(data: bytes) -> Letter:
    try:
        return _letter(data)
    except Refused:
        raise
    except Exception as error:  # The standard library's parser raises many kinds on bad headers.
        raise Refused(Fault("", "the message is not well-formed email")) from error


def _letter(data: bytes) -> Letter:
    if len(data) > MAX_MESSAGE_BYTES:
        raise Refused(Fault("", f"the message is larger than {MAX_MESSAGE_BYTES >> 20} MiB"))
    # The full header parser is slow on long input, so the plain one measures the message first.
    parts = list(message_from_bytes(data).walk())
    longest = max((len(str(value)) for part in parts for value in part.values()), default=0)
    if len(parts) > MAX_PARTS or longest > 4 * MAX_HEADER_CHARACTERS:
        raise Refused(Fault("", "the message has too many parts, or too long a header"))
    message = message_from_bytes(data, policy=policy.default)
    senders = [each for header in message.get_all("From", []) for each in header.addresses]
    if len(senders) != 1:
        raise Refused(Fault("From", "must be exactly one address", instruction("1")))
    return Letter(
        sender=senders[0].addr_spec.lower(),
        subject=_line(message.get("Subject", "")),
        body=_body(message),
        workbooks=tuple(_workbooks(message)),
        relay_verdict=_line(parts[0].get("Authentication-Results", "")),
        message_id=_line(parts[0].get("Message-ID", "")),
        automatic=_line(message.get("Auto-Submitted", "no")).lower() == "auto-replied",
    )


def _line(text: object, limit: int = MAX_HEADER_CHARACTERS) -> str:
    return "".join(filter(str.isprintable, " ".join(str(text).split())))[:limit]


def _body(message: EmailMessage) -> str:
    part = message.get_body(("plain", "html"))
    text = str(part.get_content())[: 100 * MAX_BODY_CHARACTERS] if part else ""
    if part and part.get_content_subtype() == "html":
        text = unescape(re.sub(r"<[^<>]*>", " ", re.split(r"(?i)</head>", text)[-1]))
    return _line(text, MAX_BODY_CHARACTERS)


def _workbooks(message: EmailMessage) -> Iterator[Upload]:
    for part in message.walk():
        name = bare_name(part.get_filename() or "")
        if name.lower().endswith(".xlsx") and isinstance(d := part.get_payload(decode=True), bytes):
            yield Upload(name, d)


def vouched_for(letter: Letter, authserv_id: str) -> bool:
    """Whether the operator's relay found that the From domain sent it, by DMARC or DKIM.

    A From line proves nothing. The relay states its finding as in RFC 8601, where comments and
    quoted strings can hold a sender's own words, so those are not read.
    """
    verdict, removed = letter.relay_verdict.lower(), 1
    verdict = re.sub(r'"(?:[^"\\]|\\.)*"', lambda quoted: _bare_domain(quoted[0]), verdict)
    while removed:
        verdict, removed = re.subn(r"\((?:[^()\\]|\\.)*\)", " ", verdict)
    relay, *results = (each.split() for each in verdict.split(";"))
    domain = letter.sender.rpartition("@")[2]
    proofs = {"dmarc=pass": f"header.from={domain}", "dkim=pass": f"header.d={domain}"}
    proved = any(words and proofs.get(words[0]) in words for words in results)
    return relay[:1] == [authserv_id.lower()] and proved


def _bare_domain(quoted: str) -> str:
    return quoted[1:-1] if re.fullmatch(r'"[a-z0-9.-]+"', quoted) else "?"


def author(history: History, letter: Letter, authserv_id: str) -> Actor:
    """The generator that a letter speaks for. A stranger learns nothing of who is registered."""
    if not vouched_for(letter, authserv_id):
        cause = "the mail relay could not confirm the sender by DKIM or DMARC"
        raise Refused(Fault("From", cause, instruction("1")))
    registered = history.latest(OfferSenderRegistered, key=letter.sender)
    if registered is None or registered.withdrawn:
        cause = "this address is not registered for any generator"
        raise Refused(Fault("From", cause, instruction("1")))
    return Actor(name=letter.sender, role=Role.GENERATOR, participant=registered.participant)


def act_on(execute: Execute[object], letter: Letter, generator: str) -> None:
    """Take the offer or the notice that a letter holds. Its body is a Revised Offer's cause."""
    if (notice := NOTICE.search(letter.subject)) and not letter.workbooks:
        execute(give_notice, _notice(notice["day"], letter, generator))
        return
    offer = OFFER.search(letter.subject)
    if faults := tuple(_faults(letter)):
        execute(record_rejection, Rejection(faults=faults))
    refuse_any(faults)
    default = bool(offer and offer["default"])
    receive_workbook(execute, letter.workbooks[0].data, default, letter.body or None)


def _notice(day: str, letter: Letter, generator: str) -> Notice:
    try:
        trading_day = cells.day(day)
    except ValueError as error:
        raise Refused(Fault("Subject", f"must end with the trading day: {error}")) from None
    with located("the notice"):
        return Notice(trading_day=trading_day, participant=generator, details=letter.body)


def _faults(letter: Letter) -> Iterator[Fault]:
    if not OFFER.search(letter.subject):
        yield Fault("Subject", "must contain 'Generator Offer'", instruction("3 and 10"))
    if len(letter.workbooks) != 1:
        cause = f"the message has {len(letter.workbooks)} .xlsx attachments, and needs exactly one"
        yield Fault("", cause, instruction("4 and 10"))


def register_sender(context: Context, sender: OfferSenderRegistered) -> Iterator[Event]:
    entries = context.history.timeline(ParticipantRegistered, sender.participant)
    if all(each.role is not Role.GENERATOR for each in entries):
        cause = f"{sender.participant} is not a registered generator"
        raise Refused(Fault("participant", cause, instruction("1")))
    if context.history.latest(OfferSenderRegistered, key=sender.key) != sender:
        yield sender
