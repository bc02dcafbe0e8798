"""The tables of a service's own database. All of it can be rebuilt from the log."""

from pathlib import Path
from typing import Any

from sqlalchemy import BigInteger, Engine, Index, StaticPool, event
from sqlmodel import Field, SQLModel, create_engine


class EventRow(SQLModel, table=True):
    """An event that the service reads, filed by type, trading day and key."""

    __tablename__ = "history"
    __table_args__ = (
        Index("history_by_day", "type", "filed_day", "first_day", "last_day", "seq"),
        Index("history_by_key", "type", "key", "filed_day", "first_day", "last_day", "seq"),
        Index("history_by_request", "request"),
    )

    topic: str = Field(primary_key=True)
    seq: int = Field(primary_key=True, sa_type=BigInteger)
    type: str
    version: int
    key: str
    first_day: int
    last_day: int
    filed_day: int
    """`first_day` for a short span and 0 for a long one, so that a day's query is bounded."""
    request: str | None
    hash: str
    body: bytes


class CheckpointRow(SQLModel, table=True):
    """The one row that says how far the service has read and what it has yet to do."""

    __tablename__ = "checkpoint"

    layout: str = Field(primary_key=True)
    state: str


def sqlite_database(path: Path | None = None) -> Engine:
    """A database in a file, or in memory."""
    if path is None:
        return create_engine(
            "sqlite://", poolclass=StaticPool, connect_args={"check_same_thread": False}
        )
    engine = create_engine(f"sqlite:///{path}", connect_args={"timeout": 30})

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = NORMAL")

    return engine
