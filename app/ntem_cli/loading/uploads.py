"""Uploaded files, laid out as a folder again."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO
from zipfile import ZipFile

from fastapi import UploadFile

from ntem_common.errors import Fault, Refused
from ntem_common.files.zips import ZIP_DAMAGE
from ntem_common.values import Value

MAX_FILES = 20_000
MAX_BYTES = 1 << 30
MAX_DEPTH, MAX_NAME_BYTES = 8, 200
CHUNK_BYTES = 1 << 20


class Contents(Value):
    """What a request for a folder is known by, under an idempotency key."""

    sha256: dict[str, str]


@contextmanager
def laid_out(files: Sequence[UploadFile]) -> Iterator[tuple[Path, Contents]]:
    """Each file's name is its path in the folder. A zip stands for the files in it."""
    digests, left = dict[str, str](), MAX_BYTES
    with TemporaryDirectory() as scratch:
        for name, content in (member for each in files for member in _members(each)):
            path, digest = Path(scratch, relative := _relative(name)), sha256()
            if len(digests) == MAX_FILES:
                raise Refused(Fault("files", f"are more than {MAX_FILES:,}; send fewer at a time"))
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                with path.open("xb") as copy:
                    while chunk := _next_chunk(relative, content):
                        if (left := left - copy.write(chunk)) < 0:
                            raise Refused(Fault("files", f"expand beyond {MAX_BYTES >> 30} GiB"))
                        digest.update(chunk)
            except (FileExistsError, NotADirectoryError):
                raise Refused(Fault(relative, "is given twice")) from None
            digests[relative] = digest.hexdigest()
        yield Path(scratch), Contents(sha256=digests)


def _next_chunk(name: str, content: IO[bytes]) -> bytes:
    try:
        return content.read(CHUNK_BYTES)
    except ZIP_DAMAGE as error:
        raise Refused(Fault(name, f"cannot be unzipped: {error}")) from None


def _members(file: UploadFile) -> Iterator[tuple[str, IO[bytes]]]:
    name = file.filename or ""
    if not re.fullmatch(r"[^/\\]*\.zip", name, re.IGNORECASE):
        yield name, file.file
        return
    try:
        with ZipFile(file.file) as archive:
            for each in archive.infolist():
                if not each.filename.endswith("/"):
                    with archive.open(each) as content:
                        yield each.filename, content
    except ZIP_DAMAGE as error:
        raise Refused(Fault(name, f"cannot be unzipped: {error}")) from None


def _relative(name: str) -> str:
    parts = PurePosixPath(name.replace("\\", "/")).parts
    plain = (e.isprintable() and len(e.encode()) <= MAX_NAME_BYTES for e in parts)
    if not 0 < len(parts) <= MAX_DEPTH or {"..", "/", "//"} & {*parts} or not all(plain):
        raise Refused(Fault("files", f"{name[:100]!r} is not a path inside a folder"))
    return "/".join(parts)
