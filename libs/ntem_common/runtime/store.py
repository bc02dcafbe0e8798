"""A service's copy of the events it reads, committed together with its checkpoint."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from hashlib import sha256
from operator import itemgetter
from threading import RLock
from typing import Any, NamedTuple

from cachetools import LRUCache
from sqlalchemy import Connection, Engine, exc, insert, inspect, or_, select, update
from sqlalchemy.dialects import postgresql, sqlite
from sqlmodel import SQLModel, col

from ntem_common.actors import Actor
from ntem_common.errors import Unavailable
from ntem_common.events import ALWAYS, Event, Span
from ntem_common.log import Entry
from ntem_common.runtime.database import CheckpointRow, EventRow
from ntem_common.runtime.history import E, Recorded

LAYOUT_VERSION = 1
"""Raise it when the tables change, or the way in which any event is filed."""
SHORT_SPAN_DAYS = 31
CACHE_BYTES = 96 << 20


class _Answer(NamedTuple):
    """A query's rows up to some event. History only grows, so an answer is only ever extended."""

    through: int
    rows: tuple[Recorded[Any], ...]
    size: int


class Store:
    def __init__(self, engine: Engine, kinds: Collection[type[Event]]) -> None:
        self.kinds = {kind.__name__: kind for kind in kinds}
        self._engine = engine
        versions = sorted((name, kind.schema_version) for name, kind in self.kinds.items())
        self._layout = sha256(repr((LAYOUT_VERSION, versions)).encode()).hexdigest()
        self._lock = RLock()
        self._answers: LRUCache[object, _Answer] = LRUCache(CACHE_BYTES, lambda found: found.size)
        self._newest: dict[type[Event], int] = {}

    def open(self) -> str | None:
        """The stored checkpoint. A database that is new, or laid out otherwise, starts afresh."""
        with self._transaction() as db:
            if inspect(db).has_table("checkpoint"):
                current = col(CheckpointRow.layout) == self._layout
                state = db.scalar(select(col(CheckpointRow.state)).where(current))
                if state is not None:
                    return state or None
            tables = [SQLModel.metadata.tables[name] for name in ("checkpoint", "history")]
            SQLModel.metadata.drop_all(db, tables)
            SQLModel.metadata.create_all(db, tables)
            db.execute(insert(CheckpointRow).values(layout=self._layout, state=""))
            return None

    def commit(self, events: Sequence[tuple[Entry, Event]], checkpoint: str) -> None:
        """Add events and move the checkpoint, as one. An event already there is left alone."""
        dialect = postgresql if self._engine.dialect.name == "postgresql" else sqlite
        with self._transaction() as db:
            if events:
                rows = [_row(entry, event) for entry, event in events]
                db.execute(dialect.insert(EventRow).on_conflict_do_nothing(), rows)
            db.execute(update(CheckpointRow).values(state=checkpoint))
            for entry, event in events:
                if type(event) in self._newest:
                    self._newest[type(event)] = max(self._newest[type(event)], entry.header.seq)

    def select(
        self, kind: type[E], span: Span, key: str | None, through: int
    ) -> Sequence[Recorded[E]]:
        with self._lock:
            through = min(through, self._newest.get(kind, through))
            answer = self._answers.get((kind, span, key), _Answer(0, (), 200))
            if answer.through < through:
                seq = col(EventRow.seq)
                rows, size = self._fetch(
                    *_filters(kind, span, key), seq > answer.through, seq <= through
                )
                answer = _Answer(through, answer.rows + rows, answer.size + size)
                if not kind.bulk and answer.size <= CACHE_BYTES:
                    self._answers[kind, span, key] = answer
            return answer.rows

    def nothing_after(self, seen: dict[str, int]) -> None:
        """Note where the events end, so that a type with nothing new needs no query."""
        with self._lock:
            for kind in self.kinds.values():
                self._newest.setdefault(kind, seen.get(kind.topic, 0))

    def between(self, topic: str, first_seq: int, last_seq: int) -> Sequence[Recorded[Event]]:
        in_range = col(EventRow.seq).between(first_seq, last_seq)
        return self._fetch(col(EventRow.topic) == topic, in_range)[0]

    def answering(self, actor: Actor, idempotency_key: str) -> Sequence[Recorded[Event]]:
        """The events that an actor's earlier request with this key produced."""
        return self._fetch(col(EventRow.request) == _request(actor, idempotency_key))[0]

    def _fetch(self, *filters: Any) -> tuple[tuple[Recorded[Any], ...], int]:
        columns = (EventRow.seq, EventRow.type, EventRow.version, EventRow.hash, EventRow.body)
        query = select(*map(col, columns)).where(*filters)
        with self._transaction() as db:
            # Sorted here: asked for log order, SQLite would walk the whole topic by its key.
            rows: list[Any] = sorted(db.execute(query), key=itemgetter(0))
        found = []
        for seq, name, version, stored_hash, body in rows:
            header, _, payload = body.partition(b"\n")
            event = self.kinds[name].decode(version, payload)
            found.append(Recorded(event, seq, stored_hash, header))
        return tuple(found), sum(len(row.body) for row in rows)

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        try:
            with self._lock, self._engine.begin() as db:
                yield db
        except exc.DBAPIError as error:
            raise Unavailable(f"database {self._engine.url.database}: {error.orig}") from error


def _filters(kind: type[Event], span: Span, key: str | None) -> Iterator[Any]:
    yield col(EventRow.type) == kind.__name__
    if key is not None:
        yield col(EventRow.key) == key
    if span != ALWAYS:
        first, last, filed = span.first.toordinal(), span.last.toordinal(), col(EventRow.filed_day)
        if first == last:
            yield filed.in_([0, *range(first - SHORT_SPAN_DAYS, last + 1)])
        else:
            yield or_(filed == 0, filed.between(first - SHORT_SPAN_DAYS, last))
        yield col(EventRow.first_day) <= last
        yield col(EventRow.last_day) >= first


def _row(entry: Entry, event: Event) -> dict[str, object]:
    header, origin = entry.header, entry.header.origin
    first, last = (day.toordinal() for day in event.span)
    return {
        "topic": header.topic.value,
        "seq": header.seq,
        "type": header.type,
        "version": header.version,
        "key": event.key,
        "first_day": first,
        "last_day": last,
        "filed_day": first if last - first <= SHORT_SPAN_DAYS else 0,
        "request": origin.request and _request(origin.actor, origin.request.key),
        "hash": entry.hash,
        "body": entry.body,
    }


def _request(actor: Actor, idempotency_key: str) -> str:
    return sha256(repr((actor.name, actor.participant, idempotency_key)).encode()).hexdigest()
