"""Where each event is in the log, by type and trading day. It holds no event, only pointers."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from threading import RLock
from typing import NamedTuple
from zlib import crc32

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from ntem_common.errors import Corrupt, Unavailable
from ntem_common.events import Span
from ntem_common.runtime.database import is_damaged, lock_tables
from ntem_common.runtime.index import Filing, condition, ordinals, query, shelves_over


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
    def filing(self) -> Filing:
        return Filing(self.type, self.shelf, self.key, self.first_day, self.last_day)

    @property
    def checksum(self) -> int:
        return crc32(repr(tuple(self)).encode())


TABLES = sa.MetaData()
POINTERS = sa.Table(
    "archive_pointers",
    TABLES,
    *(
        sa.Column(name, sa.Text if kind is str else sa.BigInteger, nullable=False)
        for name, kind in Pointer.__annotations__.items()
    ),
    sa.Index("archive_by_shelf", "type", "shelf"),
    sa.Index("archive_by_key", "type", "key", "shelf"),
)
SHELVES = sa.Table(
    "archive_shelves",
    TABLES,
    sa.Column("type", sa.Text, primary_key=True),
    sa.Column("shelf", sa.BigInteger, primary_key=True),
    sa.Column("checksum", sa.BigInteger, nullable=False),
)
BOOKMARK = sa.Table(
    "archive_bookmark", TABLES, sa.Column("layout", sa.Text), sa.Column("state", sa.Text)
)


def damaged(cause: str) -> Corrupt:
    return Corrupt(f"the replay index {cause}; replay with --fresh, or delete views/archive.sqlite")


class ArchiveIndex:
    """Each shelf has a checksum, so that a pointer that is lost or moved is detected."""

    def __init__(self, engine: sa.Engine, layout: str) -> None:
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
                db.execute(sa.insert(BOOKMARK).values(layout=self._layout, state=""))
            return state or ""

    def extend(self, pointers: Sequence[Pointer], old_bookmark: str, new_bookmark: str) -> bool:
        """Add pointers, unless another process has moved the bookmark first."""
        checksums: Counter[tuple[str, int]] = Counter()
        for pointer in pointers:
            checksums[pointer.type, pointer.shelf] += pointer.checksum
        dialect = postgresql if self._engine.dialect.name == "postgresql" else sqlite
        add = dialect.insert(SHELVES)
        with self._transaction() as db:
            move = sa.update(BOOKMARK).where(BOOKMARK.c.state == old_bookmark)
            if not db.execute(move.values(state=new_bookmark)).rowcount:
                return False
            if pointers:
                db.execute(sa.insert(POINTERS), [pointer._asdict() for pointer in pointers])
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
        shelves, (first, last) = shelves_over(span), ordinals(span)
        where = condition(shelves, key)
        columns = ", ".join(Pointer._fields)
        sql = f"SELECT CAST(NULL AS BIGINT), {columns} FROM {POINTERS} WHERE {where}"
        if key is None:
            # One statement, so that pointers and checksums agree while another process adds both.
            blanks = ", NULL" * (len(Pointer._fields) - 2)
            sql += f" UNION ALL SELECT checksum, type, shelf{blanks} FROM {SHELVES} WHERE {where}"
        with self._transaction() as db:
            rows = db.execute(query(sql), {"type": name, "shelves": shelves, "key": key}).all()
        found = [Pointer(*row[1:]) for row in rows if row[0] is None]
        checksums: Counter[int] = Counter()
        for pointer in found if key is None else ():
            checksums[pointer.shelf] += pointer.checksum
        if checksums != {row.shelf: row[0] for row in rows if row[0] is not None}:
            raise damaged(f"has lost or changed an entry for {name}")
        wanted = (each for each in found if each.first_day <= last and each.last_day >= first)
        return sorted(wanted, key=lambda each: each.seq)

    def close(self) -> None:
        self._engine.dispose()

    def _stored(self, db: sa.Connection) -> str | None:
        if not sa.inspect(db).has_table(BOOKMARK.name):
            return None
        current = sa.select(BOOKMARK.c.state).where(BOOKMARK.c.layout == self._layout)
        state: str | None = db.scalar(current)
        return state

    @contextmanager
    def _transaction(self) -> Iterator[sa.Connection]:
        try:
            with self._lock, self._engine.begin() as db:
                yield db
        except sa.exc.DBAPIError as error:
            if is_damaged(error):
                raise damaged(f"cannot be read ({error.orig})") from error
            raise Unavailable(f"database {self._engine.url.database}: {error.orig}") from error
