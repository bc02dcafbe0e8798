"""Where each event is in the log, by type and trading day. It holds no event, only pointers."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from threading import RLock
from typing import Any, NamedTuple
from zlib import crc32

from sqlalchemy import (
    BigInteger,
    Column,
    Connection,
    Engine,
    Index,
    MetaData,
    Select,
    Table,
    Text,
    bindparam,
    cast,
    exc,
    insert,
    inspect,
    null,
    select,
    union_all,
    update,
)
from sqlalchemy.dialects import postgresql, sqlite

from ntem_common.errors import Corrupt, Unavailable
from ntem_common.events import Span
from ntem_common.runtime.database import is_damaged, lock_tables

SHORT_SPAN_DAYS = 31
STANDING_SHELF = 0
"""An event about a few days has a pointer on each day's shelf; any other has one on this."""


class Pointer(NamedTuple):
    type: str
    shelf: int
    seq: int
    key: str
    first_day: int
    last_day: int
    hash: str
    after_seq: int
    """With the next two, the position from which the log reads the event's record."""
    after_hash: str
    after_offset: int

    @property
    def checksum(self) -> int:
        return crc32(repr(tuple(self)).encode())


TABLES = MetaData()
POINTERS = Table(
    "archive_pointers",
    TABLES,
    *(
        Column(name, Text if kind is str else BigInteger, nullable=False)
        for name, kind in Pointer.__annotations__.items()
    ),
    Index("archive_by_shelf", "type", "shelf"),
    Index("archive_by_key", "type", "key", "shelf"),
)
SHELVES = Table(
    "archive_shelves",
    TABLES,
    Column("type", Text, primary_key=True),
    Column("shelf", BigInteger, primary_key=True),
    Column("checksum", BigInteger, nullable=False),
)
BOOKMARK = Table("archive_bookmark", TABLES, Column("layout", Text), Column("state", Text))


def _on_shelves(query: Select[Any], table: Table) -> list[Select[Any]]:
    """The standing shelf and the days' shelves apart, so that each is one range of an index."""
    typed, shelf = query.where(table.c.type == bindparam("type")), table.c.shelf
    return [
        typed.where(shelf == STANDING_SHELF),
        typed.where(shelf.between(bindparam("first"), bindparam("last"))),
    ]


_POINTERS = select(cast(null(), BigInteger), POINTERS)
_CHECKSUMS = select(SHELVES.c.checksum, *(SHELVES.c.get(name, null()) for name in Pointer._fields))
BY_KEY = union_all(*_on_shelves(_POINTERS.where(POINTERS.c.key == bindparam("key")), POINTERS))
WHOLE_SHELVES = union_all(*_on_shelves(_POINTERS, POINTERS), *_on_shelves(_CHECKSUMS, SHELVES))
"""One statement, so that pointers and checksums agree while another process adds to both."""


def shelves_of(span: Span) -> Sequence[int]:
    first, last = span.first.toordinal(), span.last.toordinal()
    return range(first, last + 1) if last - first <= SHORT_SPAN_DAYS else [STANDING_SHELF]


def damaged(cause: str) -> Corrupt:
    return Corrupt(f"the replay index {cause}; replay with --fresh, or delete views/archive.sqlite")


class ArchiveIndex:
    """Each shelf has a checksum, so that a pointer which is lost or moved is missed."""

    def __init__(self, engine: Engine, layout: str) -> None:
        self._engine = engine
        self._layout = layout
        self._lock = RLock()

    def bookmark(self) -> str:
        """How far the index goes. One that is new, or laid out otherwise, starts afresh."""
        with self._transaction() as db:
            if (state := self._stored(db)) is None:
                lock_tables(db)
                state = self._stored(db)
            if state is None:
                TABLES.drop_all(db)
                TABLES.create_all(db)
                db.execute(insert(BOOKMARK).values(layout=self._layout, state=""))
            return state or ""

    def extend(self, pointers: Sequence[Pointer], old_bookmark: str, new_bookmark: str) -> bool:
        """Add pointers, unless another process has moved the bookmark first."""
        checksums: Counter[tuple[str, int]] = Counter()
        for pointer in pointers:
            checksums[pointer.type, pointer.shelf] += pointer.checksum
        dialect = postgresql if self._engine.dialect.name == "postgresql" else sqlite
        add = dialect.insert(SHELVES)
        with self._transaction() as db:
            move = update(BOOKMARK).where(BOOKMARK.c.state == old_bookmark)
            if not db.execute(move.values(state=new_bookmark)).rowcount:
                return False
            if pointers:
                db.execute(insert(POINTERS), [pointer._asdict() for pointer in pointers])
                db.execute(
                    add.on_conflict_do_update(
                        index_elements=["type", "shelf"],
                        set_={"checksum": SHELVES.c.checksum + add.excluded.checksum},
                    ),
                    [
                        {"type": name, "shelf": shelf, "checksum": checksum}
                        for (name, shelf), checksum in checksums.items()
                    ],
                )
        return True

    def find(self, name: str, span: Span, key: str | None) -> list[Pointer]:
        """A pointer to each event of a type that bears on some days, in log order."""
        first, last = span.first.toordinal(), span.last.toordinal()
        values = {"type": name, "first": first, "last": last, "key": key}
        with self._transaction() as db:
            rows = db.execute(WHOLE_SHELVES if key is None else BY_KEY, values).all()
        found = [Pointer(*row[1:]) for row in rows if row[0] is None]
        if key is None:
            checksums: Counter[int] = Counter()
            for pointer in found:
                checksums[pointer.shelf] += pointer.checksum
            if checksums != {row.shelf: row[0] for row in rows if row[0] is not None}:
                raise damaged(f"has lost or changed an entry for {name}")
        by_seq = {p.seq: p for p in found if p.first_day <= last and p.last_day >= first}
        return [by_seq[seq] for seq in sorted(by_seq)]

    def close(self) -> None:
        self._engine.dispose()

    def _stored(self, db: Connection) -> str | None:
        if not inspect(db).has_table(BOOKMARK.name):
            return None
        current = select(BOOKMARK.c.state).where(BOOKMARK.c.layout == self._layout)
        state: str | None = db.scalar(current)
        return state

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        try:
            with self._lock, self._engine.begin() as db:
                yield db
        except exc.DBAPIError as error:
            if is_damaged(error):
                raise damaged(f"cannot be read ({error.orig})") from error
            raise Unavailable(f"database {self._engine.url.database}: {error.orig}") from error
