"""Offers by email (Generator Offer Procedure, instructions 1 to 5, 10 and 13)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from email import message_from_bytes, policy
from email.message import EmailMessage, Message
from html import unescape

from ntem_common.errors import Fault, Refused
from ntem_common.web.files import Upload, bare_name
from ntem_offer_intake.rules.entries import instruction

MAX_MESSAGE_BYTES = 8 << 20
MAX_HEADER_CHARACTERS = 4000
MAX_BODY_CHARACTERS = 4000
MAX_PARTS = 100

VERDICTS = ("authentication-results", "x-ms-exchange-authentication-results")
MICROSOFT_ENTRY = re.compile(r"\bby\s+\S+\.mail\.protection\.outlook\.com\b", re.IGNORECASE)
"""In the Received header of the server at which a message entered Microsoft 365."""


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
    tenant: str = ""
    """The Microsoft 365 tenant that took it in from outside, if one did."""
    tenant_verdict: str = ""
    """The Authentication-Results header that Microsoft added as it did so."""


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
        tenant=_tenant(parts[0]),
        tenant_verdict=_microsofts_verdict(parts[0]),
    )


def _tenant(message: Message) -> str:
    """Microsoft writes both headers. A second of either is somebody else's, so neither counts."""
    tenants, senders = (
        [_line(each).lower() for each in message.get_all(f"X-MS-Exchange-CrossTenant-{name}", [])]
        for name in ("Id", "AuthAs")
    )
    return tenants[0] if len(tenants) == 1 and senders == ["anonymous"] else ""


def _microsofts_verdict(message: Message) -> str:
    """Servers add headers at the top, so all that is below the last entry may be the sender's."""
    verdicts = []
    for name, value in message.items():
        if name.lower() in VERDICTS:
            verdicts.append(_line(value))
        elif name.lower() == "received" and MICROSOFT_ENTRY.search(str(value)):
            return verdicts[-1] if verdicts else ""
    return ""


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


def vouched_for(letter: Letter, authserv_id: str, tenant: str = "") -> bool:
    """Whether the source that the operator trusts found that the From domain sent it.

    A From line proves nothing. A relay names itself in its finding, as RFC 8601 asks. Microsoft 365
    does not, so its finding is known by its place among the headers, and by the tenant. All tenants
    send from the same addresses, so the list of relays cannot tell them apart. Microsoft does not
    check mail from inside the tenant, so that is never vouched for.
    """
    if tenant:
        return letter.tenant == tenant.lower() and _proves(_clauses(letter.tenant_verdict), letter)
    relay, *results = _clauses(letter.relay_verdict)
    return relay[:1] == [authserv_id.lower()] and _proves(results, letter)


def _clauses(verdict: str) -> list[list[str]]:
    """Each one's words. Comments and quoted strings can hold a sender's own, so are not read."""
    verdict, removed = verdict.lower(), 1
    verdict = re.sub(r'"(?:[^"\\]|\\.)*"', lambda quoted: _bare_domain(quoted[0]), verdict)
    while removed:
        verdict, removed = re.subn(r"\((?:[^()\\]|\\.)*\)", " ", verdict)
    return [each.split() for each in verdict.split(";")]


def _proves(results: list[list[str]], letter: Letter) -> bool:
    domain = letter.sender.rpartition("@")[2]
    proofs = {"dmarc=pass": f"header.from={domain}", "dkim=pass": f"header.d={domain}"}
    return any(words and proofs.get(words[0]) in words for words in results)


def _bare_domain(quoted: str) -> str:
    return quoted[1:-1] if re.fullmatch(r'"[a-z0-9.-]+"', quoted) else "?"
