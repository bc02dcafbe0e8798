"""Where a market's log and databases are."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from sqlalchemy import Engine

from ntem_common.errors import NotFound
from ntem_common.log import Log
from ntem_common.log.sqlite import SqliteLog
from ntem_common.runtime.database import sqlite_database


class Storage(Protocol):
    def log(self, create: bool) -> Log: ...

    def database(self, name: str) -> Engine: ...

    def keys(self) -> Path | None:
        """The folder for signing keys, if there is one."""


@dataclass(frozen=True)
class Embedded:
    """A folder with `log.sqlite`, and the services' databases in `views/`."""

    folder: Path

    def log(self, create: bool) -> Log:
        path = self.folder / "log.sqlite"
        if create:
            self.folder.mkdir(parents=True, exist_ok=True)
        elif not path.is_file():
            raise NotFound(f"{self.folder} holds no market: it has no log.sqlite")
        return SqliteLog(path)

    def database(self, name: str) -> Engine:
        (self.folder / "views").mkdir(exist_ok=True)
        return sqlite_database(self.folder / "views" / f"{name}.sqlite")

    def keys(self) -> Path | None:
        return self.folder / "keys"


class Scratch:
    """A market in memory, gone when it is closed."""

    def log(self, create: bool) -> Log:
        return SqliteLog(":memory:")

    def database(self, name: str) -> Engine:
        return sqlite_database()

    def keys(self) -> Path | None:
        return None


def storage_for(data: Path) -> Storage:
    return Embedded(data)
