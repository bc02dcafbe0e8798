"""Reading a file that a user has named."""

import tomllib
from decimal import Decimal
from pathlib import Path
from typing import Any

from ntem_common.errors import Fault, Refused
from ntem_common.files import decode_text
from ntem_common.files.tables import MAX_TABLE_BYTES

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


def read_toml(name: str, data: bytes) -> dict[str, Any]:
    """Numbers keep their digits. A no-break space, as pasted from a document, is a space."""
    try:
        return tomllib.loads(decode_text(name, data).replace("\u00a0", " "), parse_float=Decimal)
    except ValueError as error:
        raise Refused(Fault(name, f"is not TOML: {error}")) from None
    except RecursionError:
        raise Refused(Fault(name, "is nested too deeply")) from None
