"""From a file's bytes to its text."""

import codecs
import logging
import re
from collections.abc import Iterator
from io import IncrementalNewlineDecoder

from ntem_common.errors import Fault, Refused

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
PIECE_BYTES = 1 << 20
END_OF_FILE = "\x1a"
NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")
"""A run of another script's letters, a piece of UTF-8, or a byte that Windows-1252 lacks."""

logger = logging.getLogger(__name__)


def decode_text(name: str, data: bytes) -> str:
    """UTF-8, UTF-16 or UTF-32, marked or not; failing those, Windows-1252, with a warning.

    Every kind of line ending comes back as a line feed.
    """
    return "".join(decode_pieces(name, data))


def decode_pieces(name: str, data: bytes) -> list[str]:
    """The same text in pieces. No other thread runs while one is decoded, so each is small."""
    if data.startswith(b"PK\x03\x04"):
        raise Refused(Fault(name, "is a workbook or a zip file, not text; save it as CSV"))
    try:
        pieces = list(map(_with_line_feeds, _pieces(data, _encoding(name, data))))
    except UnicodeDecodeError as error:
        cause = f"is not valid {error.encoding} at byte {error.start}; save it as UTF-8"
        raise Refused(Fault(name, cause)) from None
    if any("\x00" in each for each in pieces):
        raise Refused(Fault(name, "is not a text file: it holds zero bytes"))
    while pieces and not pieces[-1].rstrip(END_OF_FILE):
        pieces.pop()
    return pieces[:-1] + [each.rstrip(END_OF_FILE) for each in pieces[-1:]]


def _pieces(data: bytes, encoding: str) -> Iterator[str]:
    """No line ending is cut in two: the carriage returns that may begin one are held over."""
    decoder, held = codecs.getincrementaldecoder(encoding)(), ""
    try:
        for start in range(0, len(data), PIECE_BYTES):
            text = held + decoder.decode(data[start : start + PIECE_BYTES])
            end = max(len(text.rstrip("\r")), len(text) - 3)
            yield text[:end]
            held = text[end:]
        yield held + decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        data.decode(encoding)  # Its error counts from the start of the file.
        raise


def _with_line_feeds(text: str) -> str:
    r"""A file that was converted for Windows twice has two carriage returns to each line.

    >>> _with_line_feeds("a\r\nb\r\n"), _with_line_feeds("a\r\r\nb\rc\r\r")
    ('a\nb\n', 'a\nb\nc\n\n')
    """
    endings = IncrementalNewlineDecoder(None, translate=True)
    translated = endings.decode(text, final=True)
    if endings.newlines in (None, "\n", "\r\n"):
        return translated
    return endings.decode(text.replace("\r\r\n", "\n"), final=True)


def _encoding(name: str, data: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    if not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError as error:
            if NOT_WESTERN.search(data):
                line = data.count(b"\n", 0, error.start) + 1
                cause = "is neither UTF-8 nor Western Windows text; save the file as UTF-8"
                raise Refused(Fault(f"{name}, line {line}", cause)) from None
            logger.warning("%s: is not UTF-8, so it was read as Windows-1252", name)
            return "cp1252"
    return "utf-8"
