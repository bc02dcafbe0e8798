"""The `contracts/` folder: what the code promises now, and what its releases have promised."""

import json
from collections.abc import Iterator
from pathlib import Path

from ntem_cli.contracts.compatibility import breaks
from ntem_cli.contracts.documents import Documents, generate
from ntem_cli.contracts.layout import render, without
from ntem_common.errors import Fault, Refused, refuse_any

__all__ = ["generate", "incompatible", "release", "stale", "write"]

RELEASED = "released.json"
GENERATED = ("asyncapi.json", "events/*.json", "openapi/*.json")
PROSE = frozenset({"description", "examples", "info", "summary", "tags", "title"})


def write(folder: Path, documents: Documents) -> None:
    for name in _on_disk(folder) - documents.keys():
        (folder / name).unlink()
    for name, document in documents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(render(document), encoding="utf-8", newline="\n")


def stale(folder: Path, documents: Documents) -> Iterator[Fault]:
    for name in sorted(_on_disk(folder) | documents.keys()):
        if not (folder / name).is_file() or _read(folder / name) != documents.get(name):
            yield Fault(str(folder / name), "is stale; run `ntem contracts write`")


def incompatible(folder: Path, documents: Documents) -> Iterator[Fault]:
    """Judged against the last release, which `write` never touches."""
    if not (folder / RELEASED).is_file():
        yield Fault(str(folder / RELEASED), "is missing; run `ntem contracts release`")
    else:
        yield from breaks(_read(folder / RELEASED), documents)


def release(folder: Path, documents: Documents, breaking: bool) -> None:
    """Make today's contracts the ones that later changes must keep."""
    if (folder / RELEASED).is_file() and not breaking:
        refuse_any(incompatible(folder, documents))
    write(folder, documents)
    promises = without(PROSE, {n: each for n, each in documents.items() if n != "asyncapi.json"})
    text = render(promises, flat_below=4)
    (folder / RELEASED).write_text(text, encoding="utf-8", newline="\n")


def _on_disk(folder: Path) -> set[str]:
    paths = (path for pattern in GENERATED for path in folder.glob(pattern))
    return {path.relative_to(folder).as_posix() for path in paths}


def _read(path: Path) -> Documents:
    try:
        document: Documents = json.loads(path.read_bytes())
    except ValueError as error:
        raise Refused(Fault(str(path), f"is not JSON: {error}")) from None
    return document
