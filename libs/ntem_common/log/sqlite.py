"""The embedded log: one SQLite file, synced to disk on every append."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from threading import Lock

from ntem_common.errors import Corrupt, Unavailable
from ntem_common.events import Topic
from ntem_common.log import Conflict
from ntem_common.log.chain import START, Position, Record, bad_event, unseal

FORMAT_VERSION = 1
PAGE_BYTES = 1 << 20
BUSY_SECONDS = 10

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
    """`heads` holds each chain's end, so that events cut from the end of a topic are missed."""

    def __init__(self, path: Path | str) -> None:
        self._path = path
        self._lock = Lock()
        with self._guarded():
            self._db = sqlite3.connect(
                path, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False
            )
            self._db.text_factory = lambda raw: raw.decode(errors="replace")
            (version,) = self._db.execute("PRAGMA user_version").fetchone()
            if version > FORMAT_VERSION:
                raise Unavailable(f"{path} has format {version}, and needs a newer release of ntem")
            self._db.execute("PRAGMA synchronous = FULL")
            if not version:
                self._db.execute("PRAGMA journal_mode = WAL")
                self._db.executescript(SCHEMA)

    def append(self, record: Record) -> Record:
        first, topic, end = record.entries[0].header, record.topic, record.end
        rows = [(topic, e.header.seq, e.hash, e.body.decode()) for e in record.entries]
        with self._guarded(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            if self._head(topic) != Position(first.seq - 1, first.previous):
                raise Conflict(topic)
            self._db.executemany("INSERT INTO events VALUES (?, ?, ?, ?)", rows)
            self._db.execute("REPLACE INTO heads VALUES (?, ?, ?)", (topic, end.seq, end.hash))
        return record

    def read(self, topic: Topic, after: Position = START) -> Iterator[Record]:
        with self._guarded():
            head = self._head(topic)
        reached = after
        for record in unseal(topic, after, self._stored(topic, after.seq)):
            reached = record.end
            if reached.seq == head.seq and reached.hash != head.hash:
                raise bad_event(topic, head.seq, "it is not the event that ended the topic")
            yield record
        if reached.seq < head.seq:
            raise bad_event(topic, reached.seq + 1, f"it is missing; the last was {head.seq}")

    def confirm(self, topic: Topic, position: Position) -> None:
        with self._guarded():
            row = self._db.execute(
                "SELECT hash FROM events WHERE topic = ? AND seq = ?", (topic, position.seq)
            ).fetchone()
        if position.seq and row != (position.hash,):
            raise bad_event(topic, position.seq, "it was read once, and is now missing or changed")

    def close(self) -> None:
        with self._guarded():
            self._db.close()

    def _head(self, topic: Topic) -> Position:
        row = self._db.execute("SELECT seq, hash FROM heads WHERE topic = ?", (topic,)).fetchone()
        return Position(*row) if row else START

    def _stored(self, topic: Topic, after_seq: int) -> Iterator[tuple[bytes, str]]:
        """Rows in pages of bounded size, so that no lock is held while the caller works."""
        query = (
            "SELECT seq, CAST(body AS BLOB), hash FROM events"
            " WHERE topic = ? AND seq > ? ORDER BY seq"
        )
        size = PAGE_BYTES
        while size >= PAGE_BYTES:
            page, size = [], 0
            with self._guarded(), closing(self._db.execute(query, (topic, after_seq))) as rows:
                while size < PAGE_BYTES and (row := rows.fetchone()):
                    after_seq, body, stored_hash = row
                    page.append((body, stored_hash))
                    size += len(body)
            yield from page

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except sqlite3.OperationalError as error:
            raise Unavailable(f"{self._path}: {error}") from error
        except sqlite3.DatabaseError as error:
            raise Corrupt(f"{self._path}: {error}; restore the log from a backup") from error
