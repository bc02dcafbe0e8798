"""The embedded log: one SQLite file, synced to disk on every append."""

import itertools
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from pathlib import Path
from threading import Lock
from weakref import WeakValueDictionary

from ntem_common.errors import Corrupt, Unavailable
from ntem_common.events import Topic
from ntem_common.log import Conflict, chain

FORMAT_VERSION = 1
FIRST_PAGE_BYTES, PAGE_BYTES = 4 << 10, 1 << 20
BUSY_SECONDS = 10
LARGE_RECORD_EVENTS = 1000
ROWS_PER_INSERT = 500
FILE_PAGE_BYTES = 16 << 10
"""Of a new log. With four times SQLite's default, a large append is over a third shorter."""
CHECKPOINT_PAGES = 1000
"""SQLite's default."""

SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS events (
    topic TEXT NOT NULL, seq INTEGER NOT NULL, hash TEXT NOT NULL, body TEXT NOT NULL,
    PRIMARY KEY (topic, seq)
);
CREATE TABLE IF NOT EXISTS heads (topic TEXT PRIMARY KEY, seq INTEGER NOT NULL, hash TEXT NOT NULL);
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class SqliteLog:
    """`heads` holds each chain's end, so that a truncated topic is detected."""

    def __init__(self, path: Path | str) -> None:
        self._path = path
        self._lock = Lock()
        self._large: WeakValueDictionary[tuple[str, str], chain.Record] = WeakValueDictionary()
        """The large records that are in hand here, by the hashes on each side of their start."""
        self._reading_large = Lock()
        with self._guarded(), ExitStack() as on_failure:
            self._db = sqlite3.connect(
                path, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False
            )
            on_failure.callback(self._db.close)
            self._db.text_factory = lambda raw: raw.decode(errors="replace")
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise Unavailable(f"{path} has format {version}, and needs a newer release of ntem")
            self._db.execute("PRAGMA synchronous = FULL")
            if not version:
                self._db.execute(f"PRAGMA page_size = {FILE_PAGE_BYTES}")
                use_write_ahead_log(self._db)
                self._db.executescript(SCHEMA)
            on_failure.pop_all()

    def append(self, *records: chain.Record) -> chain.Record:
        topic, base, end = records[0].topic, records[0].base, records[-1].end
        rows = [
            (topic.value, entry.header.seq, entry.hash, entry.body.decode())
            for record in chain.consecutive(records)
            for entry in record.entries
        ]
        statements = list(inserts("INSERT INTO events VALUES {}", rows))
        large = len(rows) >= LARGE_RECORD_EVENTS
        with self._checkpoint_aside() if large else nullcontext(), self._guarded(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            if self._head(topic) != base:
                raise Conflict(topic)
            for sql, values in statements:
                self._db.execute(sql, values)
            self._db.execute("REPLACE INTO heads VALUES (?, ?, ?)", (topic, end.seq, end.hash))
            for record in records:
                if len(record.entries) >= LARGE_RECORD_EVENTS:
                    self._large[record.base.hash, record.entries[0].hash] = record
        return records[-1]

    def ahead(self, positions: Mapping[Topic, chain.Position]) -> list[Topic]:
        with self._guarded():
            rows = self._db.execute("SELECT topic, seq, hash FROM heads").fetchall()
        heads = {topic: chain.Position(seq, stored_hash) for topic, seq, stored_hash in rows}
        return [
            topic
            for topic, at in positions.items()
            if not at.same_event(heads.get(topic, chain.START))
        ]

    def read(self, topic: Topic, after: chain.Position = chain.START) -> Iterator[chain.Record]:
        with self._guarded():
            head = self._head(topic)
        if head.seq <= after.seq and not head.same_event(after):
            self.confirm(topic, after)
        reached = after
        for record in self._records(topic, after):
            reached = record.end
            if reached.seq == head.seq and reached.hash != head.hash:
                raise chain.bad_event(topic, head.seq, "it is not the event that ended the topic")
            yield record
        if reached.seq < head.seq:
            raise chain.bad_event(topic, reached.seq + 1, f"it is missing; the last was {head.seq}")

    def confirm(self, topic: Topic, position: chain.Position) -> None:
        with self._guarded():
            row = self._db.execute(
                "SELECT hash FROM events WHERE topic = ? AND seq = ?", (topic, position.seq)
            ).fetchone()
        if position.seq and row != (position.hash,):
            raise chain.lost_event(topic, position)

    def close(self) -> None:
        with self._guarded():
            self._db.close()

    def _head(self, topic: Topic) -> chain.Position:
        row = self._db.execute("SELECT seq, hash FROM heads WHERE topic = ?", (topic,)).fetchone()
        return chain.Position(*row) if row else chain.START

    def _records(self, topic: Topic, after: chain.Position) -> Iterator[chain.Record]:
        """The services of one process share one copy of a large record, which is checked once."""
        rows = self._stored(topic, after.seq)
        while first := next(rows, None):
            unsealed = chain.unseal(topic, after, itertools.chain([first], rows))
            if chain.claimed_length(first[0]) < LARGE_RECORD_EVENTS:
                record = next(unsealed)
            else:
                with self._reading_large:
                    place = after.hash, first[1]
                    record = self._large[place] = self._large.get(place) or next(unsealed)
                rows = self._stored(topic, record.end.seq)
            after = record.end
            yield record

    def _stored(self, topic: Topic, after_seq: int) -> Iterator[tuple[bytes, str]]:
        """Rows in pages that grow, so one record is cheap and no lock is held between them."""
        query = (
            "SELECT seq, CAST(body AS BLOB), hash FROM events"
            " WHERE topic = ? AND seq > ? ORDER BY seq"
        )
        limit = FIRST_PAGE_BYTES
        while True:
            page, size = [], 0
            with self._guarded(), closing(self._db.execute(query, (topic, after_seq))) as rows:
                while size < limit and (row := rows.fetchone()):
                    after_seq, body, stored_hash = row
                    page.append((body, stored_hash))
                    size += len(body)
            yield from page
            if size < limit:
                return
            limit = min(2 * limit, PAGE_BYTES)

    @contextmanager
    def _checkpoint_aside(self) -> Iterator[None]:
        """Copying a large append out of the write-ahead log takes nearly as long as making it.

        SQLite would do it in the commit. On a connection of its own, it keeps no writer waiting.
        """
        with self._guarded():
            self._db.execute("PRAGMA wal_autocheckpoint = 0")
        try:
            yield
            # The append is durable already, and a later commit makes up for any failure here.
            with suppress(sqlite3.Error), closing(sqlite3.connect(self._path)) as aside:
                aside.execute("PRAGMA synchronous = FULL")
                aside.execute("PRAGMA wal_checkpoint(PASSIVE)")
        finally:
            with self._guarded():
                self._db.execute(f"PRAGMA wal_autocheckpoint = {CHECKPOINT_PAGES}")

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except sqlite3.ProgrammingError:
            raise
        except sqlite3.DatabaseError as error:
            if not is_damage(error):
                raise Unavailable(f"{self._path}: {error}") from error
            raise Corrupt(f"{self._path}: {error}; restore the log from a backup") from error


def inserts(
    sql: str, rows: Sequence[Sequence[object]], placeholder: str = "?"
) -> Iterator[tuple[str, tuple[object, ...]]]:
    """Statements of many rows each. Row by row, each would wait its turn among Python's threads."""
    for first in range(0, len(rows), ROWS_PER_INSERT):
        page = rows[first : first + ROWS_PER_INSERT]
        blanks = [f"({', '.join([placeholder] * len(page[0]))})"] * len(page)
        yield sql.format(", ".join(blanks)), tuple(itertools.chain.from_iterable(page))


def is_damage(error: BaseException | None) -> bool:
    """Whether SQLite means that the file is wrong, not that the disk is full or the file busy."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    wrong_tables = sqlite3.SQLITE_ERROR, sqlite3.SQLITE_CONSTRAINT
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, *wrong_tables)


def use_write_ahead_log(db: sqlite3.Connection) -> None:
    """Of two processes that switch a new file at once, SQLite refuses one without waiting."""
    deadline = time.monotonic() + BUSY_SECONDS
    while True:
        try:
            db.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.01)
