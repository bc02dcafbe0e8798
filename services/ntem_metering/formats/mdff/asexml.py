"""The NEM12 and NEM13 text inside an aseXML message, as the market's B2B hub delivers it."""

import codecs
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from ntem_common.errors import Fault, Refused
from ntem_common.files.text import decode_text

PAYLOADS = ("CSVIntervalData", "CSVConsumptionData")
MAX_TAGS = 200_000
XML_START = re.compile(rb"\s*<[?!A-Za-z]")
UNSEEN = b"\0" + codecs.BOM_UTF8 + codecs.BOM_UTF16


def unwrapped(name: str, data: bytes) -> Iterator[tuple[str, bytes]]:
    """Each payload, named by its transaction. A file that is not XML is its own only text."""
    if not XML_START.match(data[:400].translate(None, UNSEEN)):
        yield name, data
        return
    message = _parsed(name, data)
    transactions = [each for each in message.iter() if _name_of(each) == "Transaction"]
    payloads = [
        (f"{name}, {_name_of(part)} of transaction {_label(each, number)}", part.text or "")
        for number, each in enumerate(transactions or [message], 1)
        for part in each.iter()
        if _name_of(part) in PAYLOADS and (part.text or "").strip()
    ]
    if not payloads:
        cause = f"is XML, but not a MeterDataNotification with {' or '.join(PAYLOADS)}"
        raise Refused(Fault(name, cause))
    yield from ((place, text.strip().encode()) for place, text in payloads)


def _parsed(name: str, data: bytes) -> Element:
    """Decoded as any other file is, since an editor that saves it leaves its declaration as is."""
    if data.count(b"<") > MAX_TAGS:
        raise Refused(Fault(name, f"has more than {MAX_TAGS:,} XML tags; split it"))
    try:
        message: Element = fromstring(decode_text(name, data).lstrip(), forbid_dtd=True)
    except ParseError as error:
        raise Refused(Fault(name, f"is not well-formed XML: {error}")) from None
    except DefusedXmlException:
        raise Refused(Fault(name, "has a document type declaration, so is not aseXML")) from None
    return message


def _name_of(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _label(transaction: Element, number: int) -> str:
    given = "".join(filter(str.isprintable, transaction.get("transactionID", "")))
    return given[:40] or str(number)
