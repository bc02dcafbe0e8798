"""An evidence bundle: the events behind some days, and the proof that they belong to the log.

It is a zip file. `manifest.json` lists its events and holds the log's signed heads, and
`manifest.sig` signs it. `hashes/TOPIC.txt` has the hash of every event up to the topic's head, so
an event is shown to be in the log without showing any other. `events.jsonl` has each event's two
lines exactly as they are stored.
"""

import io
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import sha256
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, Literal
from zipfile import ZIP_DEFLATED, ZipFile

from pydantic import ValidationError

from ntem_common.actors import OPERATOR
from ntem_common.errors import Fault, NotFound, Refused, located, refuse_any
from ntem_common.events import Event, Span, Topic
from ntem_common.events.disputes import HeadsSigned
from ntem_common.events.standing import MarketOpened
from ntem_common.files.zips import ZIP_DAMAGE
from ntem_common.log import Entry, Header, Log
from ntem_common.replay.archive import Snapshot, known, recorded
from ntem_common.replay.replayer import Replayer, replay
from ntem_common.runtime import History, Recorded
from ntem_common.runtime.history import E
from ntem_common.values import Day, Value
from ntem_disputes.analysis.references import Watcher, day_events
from ntem_disputes.evidence import heads

if TYPE_CHECKING:
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

MAX_DAYS = 31
MAX_EXPANDED_BYTES = 2 << 30
PURPOSE = b"ntem bundle 1\n"
MANIFEST, SIGNATURE, EVENTS = "manifest.json", "manifest.sig", "events.jsonl"

Hashes = Mapping[str, list[str]]


class Manifest(Value):
    format: Literal[1] = 1
    first_day: Day
    last_day: Day
    heads: HeadsSigned
    events: dict[Topic, tuple[int, ...]]
    """The numbers of the events, in the order in which they come."""

    @property
    def span(self) -> Span:
        return Span(self.first_day, self.last_day)


def pack(replayer: Replayer, span: Span, key: "Ed25519PrivateKey") -> bytes:
    if not 0 <= (span.last - span.first).days < MAX_DAYS:
        raise Refused(Fault("last_day", f"a bundle holds from 1 to {MAX_DAYS} days"))
    reading = replayer.archive.read()
    wanted, market = _behind(replayer, reading, span), reading.history.all(MarketOpened)[-1]
    hashes: dict[str, list[str]] = defaultdict(list)
    listed: dict[Topic, tuple[int, ...]] = {}
    packed = io.BytesIO()
    with ZipFile(packed, "w", ZIP_DEFLATED) as archive:
        with archive.open(EVENTS, "w", force_zip64=True) as events:
            for topic in Topic:
                seqs = []
                for entry in _entries(replayer.archive.log, topic):
                    hashes[topic.value].append(entry.hash)
                    if entry.hash in wanted:
                        seqs.append(entry.header.seq)
                        events.write(entry.body + b"\n")
                listed |= {topic: tuple(seqs)} if seqs else {}
        for name, chain in hashes.items():
            archive.writestr(f"hashes/{name}.txt", "".join(f"{each}\n" for each in chain))
        ends = {name: head for name, chain in hashes.items() if (head := heads.head_of(chain))}
        signed = heads.signed(key, market.name, reading.time, ends)
        manifest = Manifest(first_day=span.first, last_day=span.last, heads=signed, events=listed)
        text = manifest.model_dump_json().encode()
        archive.writestr(MANIFEST, text)
        archive.writestr(SIGNATURE, key.sign(PURPOSE + text).hex())
    return packed.getvalue()


def hashes_in(log: Log) -> Hashes:
    """Every event's hash, by topic, with the chains checked on the way."""
    return {topic.value: [entry.hash for entry in _entries(log, topic)] for topic in Topic}


def _entries(log: Log, topic: Topic) -> Iterator[Entry]:
    return (entry for record in log.read(topic) for entry in record.entries)


@dataclass(frozen=True)
class _Watched:
    reading: Snapshot
    watcher: Watcher

    @property
    def history(self) -> History:
        return self.watcher.over(self.reading.history)

    def record_of(self, member: Recorded[Event]) -> Sequence[Recorded[Event]]:
        record = self.reading.record_of(member)
        self.watcher.read.update((each.hash, each) for each in record)
        return record


def _behind(replayer: Replayer, reading: Snapshot, span: Span) -> set[str]:
    """The hashes of what a replay reads, and of whatever else happened on the days."""
    watched = _Watched(reading, Watcher(reading))
    if not sum(1 for _ in replay(replayer.calculations, watched, span)):
        raise NotFound(f"the log holds no result from {span.first} to {span.last}")
    happened = day_events(reading.history, span, OPERATOR)
    return {*watched.watcher.read, *(each.hash for each in happened)}


@dataclass
class Bundle:
    """A bundle that has been checked. It is evidence to replay from, as the log is."""

    manifest: Manifest
    hashes: Hashes
    kinds: Collection[type[Event]]
    events: dict[tuple[str, int], Recorded[Any]]
    _answers: dict[object, list[Recorded[Any]]] = field(default_factory=dict)

    @property
    def history(self) -> History:
        return History(self, {name: len(chain) for name, chain in self.hashes.items()}, self.kinds)

    def select(
        self, kind: type[E], span: Span, key: str | None, through: int
    ) -> Sequence[Recorded[E]]:
        if kind not in self._answers:
            self._answers[kind] = [e for e in self.events.values() if type(e.event) is kind]
        if (kind, span, key) not in self._answers:
            found = [each for each in self._answers[kind] if each.matches(span, key)]
            self._answers[kind, span, key] = found
        return self._answers[kind, span, key]

    def record_of(self, member: Recorded[Event]) -> Sequence[Recorded[Event]]:
        topic, (first, last) = member.event.topic, member.header.record
        if any((topic, seq) not in self.events for seq in range(first, last + 1)):
            raise Refused(
                Fault(f"topic {topic}, event {member.seq}", "lacks the rest of its record")
            )
        return [self.events[topic, seq] for seq in range(first, last + 1)]

    def vouched_for(self, kept: HeadsSigned) -> int:
        """How many of its events a kept head covers. It is refused if they contradict."""
        faults = list(heads.contradictions(kept, self.hashes))
        if faults and kept.signed_at > self.manifest.heads.signed_at:
            faults.append("a head can vouch only for a bundle that was made after it")
        if kept.public_key != self.manifest.heads.public_key:
            faults.append("the bundle was signed with another key")
        refuse_any(Fault("", cause) for cause in faults)
        ends = {topic: head.seq for topic, head in kept.heads.items()}
        return sum(seq <= ends.get(topic, 0) for topic, seq in self.events)


def unpack(name: str, data: bytes, kinds: Collection[type[Event]]) -> Bundle:
    """Check the signatures and every hash, or refuse with the first bad event."""
    with located(name):
        try:
            with ZipFile(io.BytesIO(data)) as archive:
                if sum(each.file_size for each in archive.infolist()) > MAX_EXPANDED_BYTES:
                    raise Refused(Fault("", f"expands beyond {MAX_EXPANDED_BYTES >> 30} GiB"))
                manifest = _manifest(archive)
                hashes = {
                    topic: _part(archive, f"hashes/{topic}.txt").decode(errors="replace").split()
                    for topic in manifest.heads.heads
                }
                lines = _part(archive, EVENTS).splitlines()
        except ZIP_DAMAGE as error:
            if isinstance(error, ValidationError):
                raise
            raise Refused(Fault("", f"is not a readable bundle: {error}")) from None
        for topic, head in manifest.heads.heads.items():
            if not heads.leads_to(hashes[topic], head):
                raise Refused(Fault(f"hashes/{topic}.txt", "does not lead to the signed head"))
        by_name = {kind.__name__: kind for kind in kinds}
        events = {
            (entry.header.topic.value, entry.header.seq): recorded(known(by_name, entry), entry)
            for entry in _proven(manifest, hashes, lines)
        }
        return Bundle(manifest, hashes, kinds, events)


def _part(archive: ZipFile, name: str) -> bytes:
    if name not in archive.namelist():
        raise Refused(Fault(name, "is missing"))
    return archive.read(name)


def _manifest(archive: ZipFile) -> Manifest:
    text, signature = _part(archive, MANIFEST), _part(archive, SIGNATURE).decode(errors="replace")
    with located(MANIFEST):
        manifest = Manifest.model_validate_json(text)
    sealed = heads.is_signed(manifest.heads.public_key, signature, PURPOSE + text)
    if not sealed or not heads.is_genuine(manifest.heads):
        raise Refused(Fault(MANIFEST, "does not match its signature"))
    return manifest


def _proven(manifest: Manifest, hashes: Hashes, lines: Sequence[bytes]) -> Iterator[Entry]:
    listed = [(topic, seq) for topic, seqs in manifest.events.items() for seq in sorted(seqs)]
    bodies = (b"\n".join(lines[first : first + 2]) for first in range(0, len(lines), 2))
    for place, body in zip_longest(listed, bodies):
        if place is None:
            raise Refused(Fault(EVENTS, "holds an event that the manifest does not list"))
        topic, seq = place
        where, digest = f"topic {topic}, event {seq}", sha256(body or b"").hexdigest()
        if hashes.get(topic, [])[seq - 1 : seq] != [digest]:
            moved = body is None or any(digest in chain for chain in hashes.values())
            cause = "is missing or out of order" if moved else "does not match its hash"
            raise Refused(Fault(where, cause))
        with located(where):
            header = Header.model_validate_json(body.partition(b"\n")[0])
        if (header.topic, header.seq) != place:
            raise Refused(Fault(where, f"event {header.seq} of {header.topic} is in its place"))
        yield Entry(header, body, digest)
