"""The text files in what was sent, which may be one of them or a zip of several.

A zip may hold one level of zips. It may unpack to 200 times its size or 32 MiB, whichever is more,
up to 2 GiB.
"""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import PurePosixPath

from ntem_common.errors import Fault, Refused
from ntem_common.files.zips import ZIP_DAMAGE
from ntem_metering.formats.mdff import asexml

MAX_FILE_BYTES = 512 << 20
MAX_UNZIPPED_BYTES = 2 << 30
MAX_EXPANSION = 200
"""Times the zip's own size. Real readings shrink about 4 times, and a file of zeros about 60."""
ANY_EXPANSION_BYTES = 32 << 20
MAX_MEMBERS = 10_000
MAX_DEPTH = 2

ZIP_MARKS = (b"PK\x03\x04", b"PK\x05\x06")
DIRECTORY_MARK = b"PK\x01\x02"


@dataclass
class _Allowance:
    """What all the zips in one file may still unpack to."""

    size: int
    members: int = MAX_MEMBERS


def texts(name: str, data: bytes) -> Iterator[tuple[str, bytes]]:
    """Each file's name and content. Limits are checked before anything is unpacked."""
    check_size(name, len(data))
    size = min(max(len(data) * MAX_EXPANSION, ANY_EXPANSION_BYTES), MAX_UNZIPPED_BYTES)
    return _texts(name, data, _Allowance(size), depth=0)


def check_size(name: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise Refused(Fault(name, f"is larger than {MAX_FILE_BYTES >> 20} MiB; split it"))


def _texts(name: str, data: bytes, left: _Allowance, depth: int) -> Iterator[tuple[str, bytes]]:
    if not data.startswith(ZIP_MARKS):
        yield from asexml.unwrapped(name, data)
        return
    if depth == MAX_DEPTH:
        raise Refused(Fault(name, "is a zip in a zip in a zip; unpack it"))
    # Counted first, because opening a zip builds an object for every entry.
    left.members -= data.count(DIRECTORY_MARK)
    if left.members < 0:
        raise Refused(Fault(name, f"holds more than {MAX_MEMBERS:,} files"))
    with _intact(name):
        archive = zipfile.ZipFile(io.BytesIO(data))
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        raise Refused(Fault(name, "is a workbook, not a NEM12 or NEM13 file; save it as CSV"))
    members = sorted(filter(_is_wanted, archive.infolist()), key=lambda each: each.filename)
    allowed, left.size = left.size, left.size - sum(each.file_size for each in members)
    if left.size < 0:
        cause = f"unpacks to more than the {allowed >> 20} MiB allowed for a zip of its size"
        raise Refused(Fault(name, cause))
    for member in members:
        place = f"{name}, {''.join(filter(str.isprintable, member.filename))[-200:]}"
        yield from _texts(place, _content(place, archive, member), left, depth + 1)


def _is_wanted(member: zipfile.ZipInfo) -> bool:
    """Not a folder, nor what a file manager leaves in one."""
    name = PurePosixPath(member.filename).name.lower()
    litter = name.startswith(".") or name in ("thumbs.db", "desktop.ini")
    return not litter and not member.filename.endswith("/")


def _content(place: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    check_size(place, member.file_size)
    if member.flag_bits & 1:
        raise Refused(Fault(place, "needs a password; zip it without one"))
    # Python bounds only deflate's output, so only deflate is held to the size that it declares.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise Refused(Fault(place, "is compressed by a method other than deflate"))
    with _intact(place), archive.open(member) as file:
        return file.read(member.file_size + 1)


@contextmanager
def _intact(place: str) -> Iterator[None]:
    try:
        yield
    except ZIP_DAMAGE as error:
        raise Refused(Fault(place, f"is a damaged zip: {str(error)[:200]}")) from None
