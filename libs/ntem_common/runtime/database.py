"""The tables of a service's own database. All of it can be rebuilt from the log."""

from pathlib import Path
from typing import Any

from sqlalchemy import URL, BigInteger, Connection, Engine, Index, StaticPool, event, exc
from sqlmodel import Field, SQLModel, create_engine

from ntem_common.log.sqlite import is_damage, use_write_ahead_log
from ntem_common.values import Added

CHECKED_BYTES = 1 << 20
POSTGRES_DAMAGE = ("XX001", "XX002", "42P01", "42703")
"""Corrupt data, a corrupt index, a missing table and a missing column."""


class EventRow(SQLModel, table=True):
    """An event that the service reads, filed by type, trading day and key."""

    __tablename__ = "history"
    __table_args__ = (
        Index("history_by_day", "type", "shelf", "last_day", "first_day", "seq", "key"),
        Index("history_by_key", "type", "key", "shelf", "last_day", "first_day", "seq"),
        Index("history_by_request", "request"),
    )

    topic: str = Field(primary_key=True)
    seq: int = Field(primary_key=True, sa_type=BigInteger)
    type: str
    version: int
    key: str
    first_day: int
    last_day: int
    shelf: Added[int] = 0
    request: str | None
    hash: str
    body: bytes


class CheckpointRow(SQLModel, table=True):
    """The one row that says how far the service has read and what it has yet to do."""

    __tablename__ = "checkpoint"

    layout: str = Field(primary_key=True)
    build: str
    """New each time the tables are made, so that a process can tell that they were replaced."""
    state: str


class RequestRow(SQLModel, table=True):
    """A request with an idempotency key that the service has answered.

    One that changed nothing is not in the log, so after a rebuild it would be decided afresh.
    """

    __tablename__ = "requests"

    request: str = Field(primary_key=True)
    sha256: str


TABLES = [SQLModel.metadata.tables[name] for name in ("checkpoint", "history", "requests")]


def sqlite_database(path: Path | None = None) -> Engine:
    """A database in a file, or in memory."""
    if path is None:
        return create_engine(
            "sqlite://", poolclass=StaticPool, connect_args={"check_same_thread": False}
        )
    engine = create_engine(URL.create("sqlite", database=str(path)), connect_args={"timeout": 30})

    @event.listens_for(engine, "do_connect")
    def make_folder(*_: Any) -> None:
        path.parent.mkdir(exist_ok=True)

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        use_write_ahead_log(connection)
        connection.execute("PRAGMA synchronous = NORMAL")

    return engine


def lock_tables(db: Connection) -> None:
    """Let one process at a time look at the tables and perhaps make them, until it commits."""
    if db.dialect.name == "sqlite":
        db.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        db.exec_driver_sql("SELECT pg_advisory_xact_lock(hashtext(current_schema()))")


def is_sound(db: Connection) -> bool:
    """Whether every page of a small file can be read. In a large one, damage shows when met."""
    path = _file(db.engine)
    if path is None or path.stat().st_size > CHECKED_BYTES:
        return True
    return db.exec_driver_sql("PRAGMA quick_check(1)").scalar() == "ok"


def is_damaged(error: exc.DBAPIError) -> bool:
    """Whether a database's content is at fault, so that making it again will help."""
    return is_damage(error.orig) or getattr(error.orig, "sqlstate", None) in POSTGRES_DAMAGE


def discard(engine: Engine) -> None:
    """Throw a damaged database away."""
    if path := _file(engine):
        engine.dispose()
        for suffix in ("-wal", "-shm", ""):
            Path(f"{path}{suffix}").unlink(missing_ok=True)
    else:
        SQLModel.metadata.drop_all(engine, TABLES)


def _file(engine: Engine) -> Path | None:
    in_file = engine.dialect.name == "sqlite" and engine.url.database
    return Path(in_file) if in_file else None
