"""A service's copy of the events it reads, committed together with its checkpoint."""

import logging
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from hashlib import sha256
from operator import itemgetter
from threading import RLock
from typing import Any, NamedTuple, NoReturn
from uuid import uuid4

from sqlalchemy import Connection, Engine, exc, insert, inspect, text
from sqlmodel import SQLModel

from ntem_common.actors import Actor
from ntem_common.errors import Unavailable
from ntem_common.events import ALWAYS, Event, Span
from ntem_common.events.base import Dated
from ntem_common.log import Entry
from ntem_common.log.chain import Request
from ntem_common.log.sqlite import inserts
from ntem_common.runtime import database
from ntem_common.runtime.cache import Cache
from ntem_common.runtime.database import TABLES, CheckpointRow, EventRow
from ntem_common.runtime.history import E, IndexedSource, Recorded, up_to
from ntem_common.runtime.index import Filing, condition, ordinals, query, shelves_over
from ntem_common.runtime.recent import Recent
from ntem_common.runtime.service import Service

LAYOUT_VERSION = 4
"""Raise it when the tables change, or the way in which any event is filed."""
CACHE_BYTES = 96 << 20
"""The most stored events that a service keeps in memory, whatever the market's age."""
ANSWER_BYTES = 200
"""What each cached answer weighs besides its events."""
CACHED_COUNTS = 1000
KEYS_PER_QUERY = 500
EVENTS_PER_PAGE = 100

COLUMNS = list(EventRow.model_fields)
ADD_EVENT = f"INSERT INTO history ({', '.join(COLUMNS)}) VALUES {{}} ON CONFLICT DO NOTHING"
MOVE_CHECKPOINT = text("UPDATE checkpoint SET state = :state WHERE build = :build")
ADD_REQUEST = text("INSERT INTO requests VALUES (:request, :sha256) ON CONFLICT DO NOTHING")
FIND_REQUESTS = query("SELECT request, sha256 FROM requests WHERE request IN :requests")

Rows = tuple[tuple[Recorded[Any], ...], int]
"""Events, and their size in bytes."""

logger = logging.getLogger(__name__)


class Replaced(Unavailable):
    """The database is not the one that this store opened. Open it again, and go on."""


class _Answer(NamedTuple):
    """A query's rows up to some event. History only grows, so an answer is only ever extended."""

    through: int = 0
    rows: tuple[Recorded[Any], ...] = ()
    size: int = ANSWER_BYTES


class Answered(NamedTuple):
    """A keyed request's hash, and the events that it produced."""

    sha256: str
    events: Sequence[Recorded[Event]]


class Store(IndexedSource):
    """Good until its first failure: a database that comes back may have less in it than before."""

    def __init__(self, engine: Engine, service: Service) -> None:
        super().__init__()
        self.kinds = {kind.__name__: kind for kind in service.kinds}
        self._own_topics = service.own_topics
        self.failure: Unavailable | None = None
        self.answered_at = time.monotonic()
        """When the database last carried out a statement."""
        self._engine = engine
        self._placeholder = "?" if engine.dialect.name == "sqlite" else "%s"
        self._name = f"database {engine.url.database}"
        versions = sorted((name, kind.schema_version) for name, kind in self.kinds.items())
        self._layout = sha256(repr((LAYOUT_VERSION, versions)).encode()).hexdigest()
        self._build = uuid4().hex
        self._lock = RLock()
        self._answers = Cache[_Answer](CACHE_BYTES, lambda each: each.size)
        self._counts = Cache[int](CACHED_COUNTS)
        self._recent: dict[type[Event], Recent] = {}

    def open(self) -> str:
        """The stored checkpoint. A database that is new, or laid out otherwise, starts afresh."""
        with self._transaction() as db:
            database.lock_tables(db)
            state = database.is_sound(db) and (self._stored_checkpoint(db) or self._make_tables(db))
        return state or self.discard("some of its pages cannot be read")

    def commit(self, events: Sequence[tuple[Entry, Event]], checkpoint: str) -> None:
        """Add events and move the checkpoint, as one. An event already there is left alone."""
        rows, requests = [], {}
        for entry, event in events:
            origin, name = entry.header.origin, None
            if origin.request and event.topic in self._own_topics:
                name = request_name(origin.actor, origin.request.key)
                requests[name] = {"request": name, "sha256": origin.request.sha256}
            rows.append(_row(entry, event, name))
        with self._transaction() as db:
            # The checkpoint goes first, so that two copies queue for its row and never deadlock.
            moved = db.execute(MOVE_CHECKPOINT, {"state": checkpoint, "build": self._build})
            if not moved.rowcount:
                self._replaced()
            for sql, values in inserts(ADD_EVENT, rows, self._placeholder):
                db.exec_driver_sql(sql, values)
                self.answered_at = time.monotonic()
            if requests:
                db.execute(ADD_REQUEST, list(requests.values()))
        with self._lock:
            for entry, event in events:
                self._recent[type(event)].add(entry, event)

    def select(
        self, kind: type[E], span: Span, key: str | None, through: int
    ) -> Sequence[Recorded[E]]:
        with self._lock:
            recent = self._recent[kind]
            if not (through := min(through, recent.newest)):
                return ()
            answer = self._answers.get((kind, span, key)) or _Answer()
            if answer.through < through:
                if recent.continues(answer.through):
                    rows, size = recent.matching(span, key, answer.through, through)
                else:
                    where, values = _matching(kind, span, key, answer.through, through)
                    rows, size = self._fetch(where, **values)
                answer = _Answer(through, answer.rows + rows, answer.size + size)
                if not kind.bulk:
                    self._answers.keep((kind, span, key), answer)
            return up_to(answer.rows, through)

    def last_of_each(self, kind: type[E], span: Span, through: int) -> Sequence[Recorded[E]]:
        """A line of the log that has run for months has thousands of versions. One is read."""
        with self._lock:
            recent = self._recent[kind]
            if not (through := min(through, recent.newest)):
                return ()
            kept = self._answers.get((kind, span)) or _Answer()
            if kept.through == through:
                return kept.rows
            answer = kept if kept.through < through else _Answer()
            if recent.continues(answer.through):
                rows, size = recent.matching(span, None, answer.through, through)
            else:
                where, values = _matching(kind, span, None, answer.through, through)
                rows, size = self._fetch(_last_of_each(where), topic=kind.topic.value, **values)
            every = answer.rows + rows
            rows = tuple({each.event.key: each for each in every}.values()) if rows else every
            if kept.through < through and not kind.bulk:
                share = (answer.size + size) * (len(rows) + 1) // (len(every) + 1)
                self._answers.keep((kind, span), _Answer(through, rows, share))
            return rows

    def glance(self, kind: type[E], span: Span, through: int) -> Sequence[Recorded[E]]:
        where, values = _matching(kind, span, None, 0, through)
        return self._fetch(_last_of_each(where), topic=kind.topic.value, **values)[0]

    def count(self, kind: type[Event], span: Span, through: int) -> int:
        with self._lock:
            if not (through := min(through, self._recent[kind].newest)):
                return 0
            if (found := self._counts.get((kind, span, through))) is None:
                where, values = _matching(kind, span, None, 0, through)
                count = f"SELECT (SELECT COUNT(*) FROM history WHERE {where}) FROM checkpoint"
                with self._transaction() as db:
                    sql = query(f"{count} WHERE build = :build")
                    found = db.scalar(sql, {**values, "build": self._build})
                if found is None:
                    self._replaced()
                self._counts.keep((kind, span, through), found)
            return found

    def may_have(
        self, kind: type[Event], span: Span, key: str | None, after: int, through: int
    ) -> bool:
        with self._lock:
            recent = self._recent[kind]
            if recent.newest <= after:
                return False
            rows, _ = recent.matching(span, key, after, through)
            return bool(rows) or after < recent.complete_after

    def forget_unused(self) -> None:
        """Give up the memory of whatever has not been asked for, or added, since the last call."""
        self.views.forget_unused()
        with self._lock:
            self._answers.forget_unused()
            for recent in self._recent.values():
                recent.forget_old()

    def earlier(self, kind: type[Event], keys: Collection[str]) -> dict[str, list[Event]]:
        """By key, what has been committed: all standing data, and of any other type the last."""
        found: dict[str, list[Event]] = {}
        with self._lock:
            recent, where = self._recent[kind], "type = :type AND key IN :keys AND seq <= :through"
            if not issubclass(kind, Dated):
                found = {key: [last.event] for key in keys if (last := recent.last(key))}
                where = _last_of_each(where)
            wanted = [key for key in keys if key not in found] if recent.newest else []
            named = {"type": kind.__name__, "topic": kind.topic.value, "through": recent.newest}
        for first in range(0, len(wanted), KEYS_PER_QUERY):
            for each in self._fetch(where, keys=wanted[first : first + KEYS_PER_QUERY], **named)[0]:
                found.setdefault(each.event.key, []).append(each.event)
        return found

    def nothing_after(self, seen: Mapping[str, int]) -> None:
        """Note where the stored events end. What is committed later is known without a query."""
        self._recent = {kind: Recent(seen.get(kind.topic, 0)) for kind in self.kinds.values()}

    def confirm(self) -> None:
        """Raise `Unavailable` unless the database answers, and is still the one that was opened."""
        self._fetch("seq = 0 AND topic = ''")

    def between(self, topic: str, first_seq: int, last_seq: int) -> Sequence[Recorded[Event]]:
        where = "topic = :topic AND seq BETWEEN :first AND :last"
        return self._fetch(where, topic=topic, first=first_seq, last=last_seq)[0]

    def in_order(
        self, kinds: Sequence[type[Event]], after: int, through: int, backwards: bool = False
    ) -> Iterator[Recorded[Event]]:
        """Some types of one topic between two positions, whatever their days, a page at a time."""
        within = "topic = :topic AND seq > :after AND seq <= :through AND type || '' IN :keys"
        order = f"ORDER BY seq {'DESC' if backwards else 'ASC'} LIMIT {EVENTS_PER_PAGE}"
        where = f"topic = :topic AND seq IN (SELECT seq FROM history WHERE {within} {order})"
        named = {"topic": kinds[0].topic.value, "keys": [each.__name__ for each in kinds]}
        while after < min(through, max(self._recent[each].newest for each in kinds)):
            page = self._fetch(where, after=after, through=through, **named)[0]
            yield from reversed(page) if backwards else page
            if len(page) < EVENTS_PER_PAGE:
                return
            after, through = (after, page[0].seq - 1) if backwards else (page[-1].seq, through)

    def answered(self, requests: Sequence[str]) -> dict[str, Answered]:
        """What came of those of some requests, by `request_name`, that the service has had."""
        if not requests:
            return {}
        with self._transaction() as db:
            known = db.execute(FIND_REQUESTS, {"requests": requests}).all()
        return {
            name: Answered(digest, self._fetch("request = :request", request=name)[0])
            for name, digest in known
        }

    def note_unchanged(self, actor: Actor, stamp: Request) -> None:
        row = {"request": request_name(actor, stamp.key), "sha256": stamp.sha256}
        with self._transaction() as db:
            db.execute(ADD_REQUEST, row)

    def discard(self, cause: object) -> NoReturn:
        """Throw the database away, to be made again from the log."""
        logger.warning(
            "%s cannot be used (%s), and will be rebuilt from the log", self._name, cause
        )
        try:
            database.discard(self._engine)
        except (exc.DBAPIError, OSError) as error:
            self._fail(Unavailable(f"{self._name} is damaged and cannot be removed: {error}"))
        self._replaced()

    def _stored_checkpoint(self, db: Connection) -> str | None:
        if {table.name for table in TABLES} <= set(inspect(db).get_table_names()):
            for row in db.execute(text("SELECT * FROM checkpoint")).mappings().all():
                if row.get("layout") == self._layout:
                    self._build = row["build"]
                    return str(row["state"])
        return None

    def _make_tables(self, db: Connection) -> str:
        SQLModel.metadata.drop_all(db, TABLES)
        SQLModel.metadata.create_all(db, TABLES)
        db.execute(insert(CheckpointRow).values(layout=self._layout, build=self._build, state="{}"))
        return "{}"

    def _fetch(self, where: str, **values: object) -> Rows:
        """No match gives one row of nulls. No row at all means that the tables were replaced."""
        select = "SELECT seq, type, version, hash, body FROM checkpoint LEFT JOIN history"
        sql = query(f"{select} ON {where} WHERE build = :build")
        with self._transaction() as db:
            rows = db.execute(sql, {**values, "build": self._build}).all()
        if not rows:
            self._replaced()
        found, size = [], 0
        # Sorted here: asked for log order, SQLite would walk the whole topic by its key.
        for seq, name, version, stored_hash, body in sorted(rows, key=itemgetter(0)):
            if seq is None:
                break
            if not isinstance(body, bytes) or sha256(body).hexdigest() != stored_hash:
                self.discard(f"its copy of {name} {seq} does not match its hash")
            header, _, payload = body.partition(b"\n")
            event = self.kinds[name].decode(version, payload)
            found.append(Recorded(event, seq, stored_hash, header))
            size += len(body)
        return tuple(found), size

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        with self._lock:
            if self.failure:
                raise type(self.failure)(*self.failure.args)
            try:
                with self._engine.begin() as db:
                    yield db
                self.answered_at = time.monotonic()
            except exc.DBAPIError as error:
                cause = str(error.orig).partition("\n")[0]
                if database.is_damaged(error):
                    self.discard(cause)
                self._fail(Unavailable(f"{self._name}: {cause}"))

    def _replaced(self) -> NoReturn:
        self._fail(Replaced(f"{self._name} is being rebuilt from the log; try again"))

    def _fail(self, failure: Unavailable) -> NoReturn:
        self.failure = failure
        raise failure


def request_name(actor: Actor, idempotency_key: str) -> str:
    """Keys belong to their actor, so one caller's can never answer another's request."""
    owner = (actor.name, str(actor.role), actor.participant)
    return sha256(repr((*owner, idempotency_key)).encode()).hexdigest()


def _matching(
    kind: type[Event], span: Span, key: str | None, after: int, through: int
) -> tuple[str, dict[str, object]]:
    """SQL for the rows that answer a query, and its values."""
    shelves, (first, last) = shelves_over(span), ordinals(span)
    where = f"{condition(shelves, key)} AND seq > :after AND seq <= :through"
    if span != ALWAYS:
        where += " AND first_day <= :last AND last_day >= :first"
    bounds = {"first": first, "last": last, "after": after, "through": through}
    return where, {"type": kind.__name__, "shelves": shelves, "key": key, **bounds}


def _last_of_each(where: str) -> str:
    # Grouped by the bare column, SQLite would walk every day of the type in the order of its keys.
    last = f"SELECT MAX(seq) FROM history WHERE {where} GROUP BY key || ''"
    return f"topic = :topic AND seq IN ({last})"


def _row(entry: Entry, event: Event, request: str | None) -> tuple[object, ...]:
    """In the order of `COLUMNS`."""
    header, (name, shelf, key, first, last) = entry.header, Filing.of(event)
    place = header.topic.value, header.seq, name, header.version
    return *place, key, first, last, shelf, request, entry.hash, entry.body
