"""The whole log as history. An index says where to look; every event comes from the log itself."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from hashlib import sha256
from threading import Lock
from typing import Any, NamedTuple

from pydantic import BaseModel, Field, ValidationError
from sqlalchemy import Engine

from ntem_common.errors import Corrupt, NotFound
from ntem_common.events import ALWAYS, Event, Span, Topic
from ntem_common.events.standing import ClockAdvanced
from ntem_common.log import START, Entry, Log, Position, Record
from ntem_common.log.chain import bad_event
from ntem_common.log.restores import last_restore
from ntem_common.replay import merkle
from ntem_common.replay.archive_index import (
    DELETE_IT,
    ArchiveIndex,
    Found,
    Pointer,
    damaged,
    filing_of,
)
from ntem_common.runtime.cache import Cache
from ntem_common.runtime.history import E, History, IndexedSource, Recorded
from ntem_common.runtime.log_time import LogTime
from ntem_common.values import Added

LAYOUT_VERSION = 4
"""Raise it when the index's tables change, or the way in which any event is filed."""
BATCH_POINTERS = 10_000
CACHED_BYTES = 32 << 20
"""The most that is kept in memory of the events that replay has read."""
CACHED_EVENTS = 500_000
ANSWER_EVENTS = 200
"""What each cached answer weighs besides its events, so that a walk over years keeps weeks."""
UNINDEXED = (Topic.CLOCK, Topic.CREDENTIALS)
"""Their chains are checked, but no result rests on them."""


def fold(digest: str, event_hash: str) -> str:
    """A topic's digest after one more event. It starts as 64 zeros."""
    return sha256(f"{digest}{event_hash}".encode()).hexdigest()


def recorded(kind: type[E], entry: Entry) -> Recorded[E]:
    header = entry.header
    try:
        event = kind.decode(header.version, entry.payload)
    except ValidationError:
        raise bad_event(header.topic, header.seq, f"it is not a valid {header.type}") from None
    return Recorded.of(entry, event)


class Bookmark(BaseModel):
    """How far the log has been read."""

    positions: dict[Topic, Position] = {}
    digests: dict[Topic, str] = {}
    peaks: Added[dict[Topic, list[str]]] = Field(default_factory=dict)
    """Of each topic's Merkle tree."""
    witnessed: dict[str, int] = {}
    """The furthest that any writer had seen in each topic."""
    time: datetime | None = None
    log_time: Added[LogTime] = Field(default_factory=LogTime)

    def behind(self) -> list[Topic]:
        return [t for t in Topic if self.positions.get(t, START).seq < self.witnessed.get(t, 0)]

    def pass_over(self, record: Record) -> None:
        topic, origin = record.topic, record.origin
        self.positions[topic] = record.end
        times = [origin.recorded_at, self.time or origin.recorded_at]
        for entry in record.entries:
            self.digests[topic] = fold(self.digests.get(topic, START.hash), entry.hash)
            merkle.grow(self.peaks.setdefault(topic, []), entry.header.seq - 1, entry.hash)
            if entry.header.type == ClockAdvanced.__name__:
                times.append(recorded(ClockAdvanced, entry).event.to)
        self.log_time.apply(record)
        self.time = self.log_time.last_event_at if self.log_time.confirmed_at else max(times)
        for cause, seq in origin.seen.items():
            self.witnessed[cause] = max(seq, self.witnessed.get(cause, 0))


class Archive:
    """Safe to share between threads, and its database between processes."""

    def __init__(self, kinds: Collection[type[Event]], log: Log, database: Engine) -> None:
        self.log = log
        self.kinds = {kind.__name__: kind for kind in kinds if kind.topic not in UNINDEXED}
        versions = sorted((name, kind.schema_version) for name, kind in self.kinds.items())
        layout = sha256(repr((LAYOUT_VERSION, versions)).encode()).hexdigest()
        self.index = ArchiveIndex(database, layout)
        self._lock = Lock()

    def read(self) -> "Snapshot":
        """Index what is new, checking its chains, and read the log as it now stands."""
        with self._lock:
            while (bookmark := self._catch_up()) is None:
                pass
        return Snapshot(self, bookmark)

    def close(self) -> None:
        self.index.close()

    def _catch_up(self) -> Bookmark | None:
        """None if another process was indexing the same events."""
        stored = self.index.bookmark()
        if (bookmark := self._confirmed(stored)) is None:
            return None
        batch: list[Pointer] = []
        for after, record in self._unread(bookmark):
            batch += self._pointers(after, record)
            if len(batch) >= BATCH_POINTERS:
                state = bookmark.model_dump_json()
                if not self.index.extend(batch, stored, state):
                    return None
                batch, stored = [], state
        state = bookmark.model_dump_json()
        return bookmark if state == stored or self.index.extend(batch, stored, state) else None

    def _confirmed(self, stored: str) -> Bookmark | None:
        """None if the index has begun afresh, as it does after a restore."""
        try:
            bookmark = Bookmark.model_validate_json(stored or "{}")
        except ValidationError:
            raise damaged("has lost its place") from None
        try:
            for topic, position in bookmark.positions.items():
                self.log.confirm(topic, position)
        except Corrupt as error:
            if self._predates_restore():
                self.index.forget(stored)
            if self.index.bookmark() != stored:
                return None
            advice = "If the log was restored from a backup, run `ntem log resume`"
            raise Corrupt(f"{error}. {advice}; if it is another's, {DELETE_IT}") from None
        return bookmark

    def _predates_restore(self) -> bool:
        if (restore := last_restore(self.log)) is None:
            return False
        held = self.index.find(restore.header.type, ALWAYS, restore.header.seq).pointers
        return restore.hash not in (each.hash for each in held)

    def _unread(self, bookmark: Bookmark) -> Iterator[tuple[Position, Record]]:
        """New records, until no topic ends before a position that one of them had seen."""
        topics = list(Topic)
        while topics:
            awaited = {topic: bookmark.witnessed.get(topic, 0) for topic in topics}
            for topic in topics:
                after = bookmark.positions.get(topic, START)
                for record in self.log.read(topic, after):
                    bookmark.pass_over(record)
                    yield after, record
                    after = record.end
                if after.seq < awaited[topic]:
                    raise bad_event(topic, after.seq + 1, "it is missing, though it was once read")
            topics = bookmark.behind()

    def _pointers(self, after: Position, record: Record) -> Iterator[Pointer]:
        for entry in record.entries:
            if kind := self.kinds.get(entry.header.type):
                name, shelf, key, first, last = filing_of(recorded(kind, entry).event)
                yield Pointer(name, shelf, entry.header.seq, key, first, last, entry.hash, *after)


@dataclass
class _Fetched:
    record: Record
    decoded: dict[int, Recorded[Any]] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return min(self.record.size, CACHED_BYTES)


class _Answer(NamedTuple):
    found: Found
    fetched: dict[int, Recorded[Any]]
    """By place among the pointers."""

    @property
    def size(self) -> int:
        return min(len(self.found.pointers) + ANSWER_EVENTS, CACHED_EVENTS)

    def length(self, through: int) -> int:
        pointers = self.found.pointers
        if not pointers or pointers[-1].seq <= through:
            return len(pointers)
        return bisect_right(pointers, through, key=lambda each: each.seq)


@dataclass(frozen=True)
class _OnDemand(Sequence[Recorded[Any]]):
    """Events that are fetched only when looked at, so that the last of many costs little."""

    places: range
    member: Callable[[int], Recorded[Any]]

    def __len__(self) -> int:
        return len(self.places)

    def __iter__(self) -> Iterator[Recorded[Any]]:
        return map(self.member, self.places)

    def __getitem__(self, index: Any) -> Any:
        chosen = self.places[index]
        return _OnDemand(chosen, self.member) if isinstance(chosen, range) else self.member(chosen)


class Snapshot(IndexedSource):
    """The log up to a bookmark, for one piece of work. It reuses nothing that another read."""

    def __init__(self, archive: Archive, bookmark: Bookmark) -> None:
        super().__init__()
        self.bookmark = bookmark
        self._archive = archive
        self._records = Cache[_Fetched](CACHED_BYTES, lambda each: each.size)
        self._answers = Cache[_Answer](CACHED_EVENTS, lambda each: each.size)

    @property
    def time(self) -> datetime:
        """The latest time in the log."""
        if self.bookmark.time is None:
            raise NotFound("the market has not been opened")
        return self.bookmark.time

    @property
    def history(self) -> History:
        seen = {topic.value: at.seq for topic, at in self.bookmark.positions.items()}
        return History(self, seen, frozenset(self._archive.kinds.values()))

    def select(
        self, kind: type[E], span: Span, key: str | None, through: int
    ) -> Sequence[Recorded[E]]:
        answer = self._answer(kind, span, key, through)
        places, member = range(answer.length(through)), partial(self._member, kind, answer)
        return list(map(member, places)) if kind.bulk else _OnDemand(places, member)

    def last_of_each(self, kind: type[E], span: Span, through: int) -> list[Recorded[E]]:
        answer = self._answer(kind, span, None, through)
        pointers = answer.found.pointers[: answer.length(through)]
        places = {pointer.key: place for place, pointer in enumerate(pointers)}
        return [self._member(kind, answer, place) for place in places.values()]

    def count(self, kind: type[Event], span: Span, through: int) -> int:
        return self._answer(kind, span, None, through).length(through)

    def may_have(
        self, kind: type[Event], span: Span, key: str | None, after: int, through: int
    ) -> bool:
        answer = self._answer(kind, span, key, through)
        return answer.length(after) < answer.length(through)

    def ending_in(self, kind: type[E], span: Span, through: int) -> Sequence[Recorded[E]]:
        found = self._archive.index.find(kind.__name__, span, through, running_on=False)
        return [self._follow(kind, each) for each in found.pointers if each.seq <= through]

    def forget_unused(self) -> None:
        """For a walk over months: let go of what has not been read since this was last called."""
        for cache in (self._records, self._answers, self.views):
            cache.forget_unused()

    def record_of(self, member: Recorded[Event]) -> Sequence[Recorded[Event]]:
        """The events that were appended together with this one."""
        fetched = self._fetch(member.event.topic, self._pointer_to(member))
        return [self._decoded(fetched, entry) for entry in fetched.record.entries]

    def stored(self, member: Recorded[Event]) -> bytes:
        """An event's two lines, exactly as the log has them."""
        pointer = self._pointer_to(member)
        return self._entry(self._fetch(member.event.topic, pointer), pointer).body

    def hashes(self, topic: Topic) -> list[str]:
        """Of a topic's events, in order. They come from the index, unless it lacks some."""
        names = [name for name, kind in self._archive.kinds.items() if kind.topic is topic]
        end = self.bookmark.positions.get(topic, START).seq
        if len(hashes := self._archive.index.hashes(names, end)) == end:
            return hashes
        return [e.hash for record in self._archive.log.read(topic) for e in record.entries][:end]

    def _answer(self, kind: type[Event], span: Span, key: str | None, through: int) -> _Answer:
        answer, index = self._answers.get((kind, span, key)), self._archive.index
        if answer is None or answer.found.complete_before <= through:
            name = kind.__name__
            found = (
                index.find(name, span, through) if key is None else index.find_key(name, span, key)
            )
            self._answers.keep((kind, span, key), answer := _Answer(found, {}))
        return answer

    def _member(self, kind: type[E], answer: _Answer, place: int) -> Recorded[E]:
        if (found := answer.fetched.get(place)) is None:
            found = self._follow(kind, answer.found.pointers[place])
            if not kind.bulk:
                answer.fetched[place] = found
        return found

    def _pointer_to(self, member: Recorded[Event]) -> Pointer:
        kind, last = type(member.event), member.event.span.last
        pointers = self._answer(kind, Span(last, last), None, member.seq).found.pointers
        place = bisect_left(pointers, member.seq, key=lambda each: each.seq)
        if place == len(pointers) or pointers[place].seq != member.seq:
            raise damaged(f"has lost topic {kind.topic}, event {member.seq}")
        return pointers[place]

    def _follow(self, kind: type[E], pointer: Pointer) -> Recorded[E]:
        fetched = self._fetch(kind.topic, pointer)
        found = self._decoded(fetched, self._entry(fetched, pointer))
        if filing_of(found.event) != pointer.filing:
            raise damaged(f"has misfiled topic {kind.topic}, event {pointer.seq}")
        return found

    def _fetch(self, topic: Topic, pointer: Pointer) -> _Fetched:
        after = Position(pointer.after_seq, pointer.after_hash, pointer.after_offset)
        if (fetched := self._records.get((topic, after))) is None:
            record = next(self._archive.log.read(topic, after), None)
            if record is None:
                raise _changed(topic, pointer)
            self._records.keep((topic, after), fetched := _Fetched(record))
        return fetched

    @staticmethod
    def _entry(fetched: _Fetched, pointer: Pointer) -> Entry:
        entries, place = fetched.record.entries, pointer.seq - pointer.after_seq - 1
        if not 0 <= place < len(entries) or entries[place].hash != pointer.hash:
            raise _changed(fetched.record.topic, pointer)
        return entries[place]

    def _decoded(self, fetched: _Fetched, entry: Entry) -> Recorded[Any]:
        header = entry.header
        if found := fetched.decoded.get(header.seq):
            return found
        found = recorded(known(self._archive.kinds, entry), entry)
        if not found.event.bulk:
            fetched.decoded[header.seq] = found
        return found


def known(kinds: Mapping[str, type[Event]], entry: Entry) -> type[Event]:
    header = entry.header
    if header.type not in kinds:
        raise bad_event(header.topic, header.seq, f"this release does not know {header.type}")
    return kinds[header.type]


def _changed(topic: Topic, pointer: Pointer) -> Corrupt:
    return bad_event(topic, pointer.seq, "the log and the replay index disagree; one was changed")
