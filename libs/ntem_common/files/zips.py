"""Zips that users bring."""

from lzma import LZMAError
from zipfile import BadZipFile
from zlib import error as DeflateError

ZIP_DAMAGE = (
    BadZipFile,
    DeflateError,
    EOFError,
    LZMAError,
    OSError,
    OverflowError,
    RuntimeError,
    ValueError,
)
"""All that `zipfile` raises on a zip that is damaged, has a password or uses an unknown method."""
