"""Checks a pack with no market: first its arithmetic, then its proof, and then its signature."""

import io
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date
from hashlib import file_digest, sha256
from typing import IO, TypeVar
from zipfile import ZipFile

from ntem_common.errors import Fault, Refused, located
from ntem_common.events import Topic
from ntem_common.events.disputes import HeadsSigned
from ntem_common.events.settlement import StatementIssued
from ntem_common.files.zips import ZIP_DAMAGE
from ntem_common.log import Header
from ntem_common.replay import merkle
from ntem_common.values import Value
from ntem_common.worksheets import MeterEnergy, WorkedDay
from ntem_disputes.analysis.workings import charged_days
from ntem_disputes.evidence import heads, pack
from ntem_disputes.formats import meter_table
from ntem_disputes.rules.checking.statement import Checking

MAX_DOCUMENT_BYTES = 64 << 20
MAX_EXPANDED_BYTES = 16 << 30
MAX_LINE_CHARACTERS = 1 << 16

V = TypeVar("V", bound=Value)


@dataclass(frozen=True)
class Checked:
    statement: StatementIssued
    on_trust: dict[str, list[str]]
    """By line."""
    seq: int
    hash: str
    proof: pack.Proof

    def vouched_for(self, kept: Sequence[HeadsSigned]) -> HeadsSigned:
        """The latest of some kept heads that shows the statement. None may contradict it."""
        showing = [each for each in kept if self._is_under(each)]
        if showing:
            return max(showing, key=lambda each: each.signed_at)
        ends = [each.heads.get(Topic.SETTLEMENT) for each in kept]
        if any(each and each.seq > max(self.proof.paths) for each in ends):
            raise Refused(Fault("", "was signed after the pack was made; fetch the pack again"))
        cause = (
            "holds no head that the pack has a proof for: it needs one signed since the statement"
        )
        raise Refused(Fault("", cause))

    def _is_under(self, head: HeadsSigned) -> bool:
        which, end = f"the head of {head.signed_at:%F %R}", head.heads.get(Topic.SETTLEMENT)
        if not heads.is_genuine(head):
            raise Refused(Fault(which, "does not match its signature"))
        if end is None or end.root is None or end.seq not in self.proof.paths:
            return False
        if not merkle.includes(
            end.root, end.seq, self.seq - 1, self.hash, self.proof.paths[end.seq]
        ):
            raise Refused(Fault(which, "is of a log that does not hold this statement"))
        if head.public_key != self.proof.head.public_key:
            raise Refused(Fault(which, "was signed with another key than the pack"))
        return True


def check(name: str, file: IO[bytes]) -> Checked:
    """It is refused at the first figure that differs."""
    with located(name), _readable(), ZipFile(file) as archive:
        if sum(each.file_size for each in archive.infolist()) > MAX_EXPANDED_BYTES:
            raise Refused(Fault("", f"expands beyond {MAX_EXPANDED_BYTES >> 30} GiB"))
        stored = _content(archive, pack.STATEMENT).removesuffix(b"\n")
        header, statement = _statement(stored)
        checking = Checking(statement)
        for day in charged_days(statement):
            checking.add(_document(archive, pack.day_file(day), WorkedDay), _meters(archive, day))
        month = _document(archive, pack.MONTH, pack.WorkedMonth)
        checking.add(month, ())
        checking.finish(month.billed_before)
        on_trust = {line: [*each] for line, each in sorted(checking.on_trust.items()) if each}
        proof = _document(archive, pack.PROOF, pack.Proof)
        checked = Checked(statement, on_trust, header.seq, sha256(stored).hexdigest(), proof)
        with located(pack.PROOF):
            checked.vouched_for([proof.head])
        _check_signature(archive, proof.head.public_key)
        return checked


@contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except ZIP_DAMAGE as error:
        raise Refused(Fault("", f"is not a readable pack: {error}")) from None
    except ArithmeticError:
        raise Refused(Fault("", "holds a figure that is too large to work with")) from None


def _open(archive: ZipFile, name: str) -> IO[bytes]:
    if name not in archive.namelist():
        raise Refused(Fault(name, "is missing"))
    return archive.open(name)


def _content(archive: ZipFile, name: str) -> bytes:
    with _open(archive, name) as file:
        if len(content := file.read(MAX_DOCUMENT_BYTES + 1)) > MAX_DOCUMENT_BYTES:
            raise Refused(Fault(name, f"is larger than {MAX_DOCUMENT_BYTES >> 20} MiB"))
    return content


def _document(archive: ZipFile, name: str, kind: type[V]) -> V:
    content = _content(archive, name)
    with located(name):
        return kind.model_validate_json(content)


def _statement(stored: bytes) -> tuple[Header, StatementIssued]:
    first, _, second = stored.partition(b"\n")
    with located(pack.STATEMENT):
        header = Header.model_validate_json(first)
        if (header.topic, header.type) != (Topic.SETTLEMENT, StatementIssued.__name__):
            raise Refused(Fault("", "is not a statement"))
        if not 1 <= header.version <= StatementIssued.schema_version:
            raise Refused(Fault("", f"is at version {header.version}, which this release lacks"))
        return header, StatementIssued.decode(header.version, second)


def _meters(archive: ZipFile, day: date) -> Iterator[MeterEnergy]:
    name = pack.meter_file(day)
    with io.TextIOWrapper(_open(archive, name), "utf-8", newline="") as text, located(name):
        yield from meter_table.read(iter(lambda: text.readline(MAX_LINE_CHARACTERS), ""))


def _check_signature(archive: ZipFile, public_key: str) -> None:
    """So that no figure can be changed unseen, not even one that is taken on trust."""
    signature = _content(archive, pack.SIGNATURE).decode(errors="replace")
    if not heads.is_signed(public_key, signature, pack.PURPOSE + _content(archive, pack.MANIFEST)):
        raise Refused(Fault(pack.MANIFEST, "does not match its signature"))
    files = _document(archive, pack.MANIFEST, pack.Manifest).files
    for name, digest in files.items():
        with _open(archive, name) as file:
            if file_digest(file, "sha256").hexdigest() != digest:  # type: ignore[call-overload]
                raise Refused(Fault(name, "is not as the operator signed it"))
    held = Counter(each.filename for each in archive.infolist() if not each.is_dir())
    for name in held - Counter([*files, pack.MANIFEST, pack.SIGNATURE]):
        raise Refused(Fault(name, "is not part of the pack that the operator signed"))
