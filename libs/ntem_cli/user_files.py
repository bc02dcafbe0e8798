"""Reading a file that a user has named."""

from pathlib import Path

from ntem_common.errors import Fault, Refused
from ntem_common.tables.reading import MAX_TABLE_BYTES

CHUNK_BYTES = 1 << 20


def read_file(path: Path, max_bytes: int = MAX_TABLE_BYTES) -> bytes:
    """Its content. One that is too large is refused without being read to its end."""
    data = bytearray()
    with path.open("rb") as file:
        while chunk := file.read(CHUNK_BYTES):
            data += chunk
            if len(data) > max_bytes:
                raise Refused(Fault(path.name, f"is larger than {max_bytes >> 20:,} MiB"))
    return bytes(data)
