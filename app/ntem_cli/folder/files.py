"""The files of a market folder, and its `market.toml`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from ntem_cli.user_files import read_file, read_toml
from ntem_common.errors import Fault, Refused, located
from ntem_common.events import Span
from ntem_common.events.standing import MarketOpened
from ntem_common.files import Column, Row, read_table
from ntem_common.market.time import day_end, day_start

SETTINGS = "market.toml"
SET_UP = timedelta(days=14)
"""How long before the first trading day the simulated clock starts."""
MAX_DAYS = 3660
MAX_SETTINGS_BYTES = 1 << 20


@dataclass(frozen=True)
class Folder:
    path: Path
    market: MarketOpened
    settings: dict[str, Any]
    """The rest of `market.toml`."""
    complete: bool = True
    """It is a whole market. Otherwise it adds to one, and what it leaves out means nothing."""
    has_days: bool = True
    """It names its last day, so its rows replace earlier ones for its days."""

    @classmethod
    def open(cls, path: Path) -> "Folder":
        if not (path / SETTINGS).is_file():
            raise Refused(Fault(str(path), f"is not a market folder: it has no {SETTINGS}"))
        given = read_toml(SETTINGS, read_file(path / SETTINGS, MAX_SETTINGS_BYTES))
        market, settings = cls.read_settings({"name": path.resolve().name} | given)
        with located(SETTINGS):
            if market.last_day is None:
                raise Refused(Fault("last_day", "is missing"))
            starts = day_start(market.first_day) - SET_UP
            return cls(path, MarketOpened(**dict(market) | {"simulated_from": starts}), settings)

    @staticmethod
    def read_settings(given: dict[str, Any]) -> tuple[MarketOpened, dict[str, Any]]:
        """The market's name and days, and the rest."""
        own = {key: given[key] for key in ("name", "first_day", "last_day") if key in given}
        with located(SETTINGS):
            market = MarketOpened(**own)
            if market.last_day and (market.last_day - market.first_day).days >= MAX_DAYS:
                raise Refused(Fault("last_day", f"a folder may span {MAX_DAYS:,} days at most"))
        return market, {key: value for key, value in given.items() if key not in own}

    @property
    def span(self) -> Span:
        return Span(self.market.first_day, self.market.last_day or self.market.first_day)

    @property
    def starts(self) -> datetime:
        return day_start(self.span.first) - SET_UP

    @property
    def ends(self) -> datetime:
        return day_end(self.span.last)

    def find(self, name: str) -> Path | None:
        """A file or folder, in whatever case it was saved."""
        return next((p for p in sorted(self.path.iterdir()) if p.name.lower() == name), None)

    def table(self, name: str, columns: Sequence[Column], required: bool = False) -> list[Row]:
        if path := self.find(name):
            if path.is_dir():
                raise Refused(Fault(name, "is a folder"))
            return read_table(name, read_file(path), columns, self.span)
        if required:
            raise Refused(Fault(name, "is missing"))
        return []

    def files(self, name: str) -> dict[str, Path]:
        """What a subfolder holds, by path in the folder, less what editors and systems leave."""
        folder = self.find(name)
        return {
            path.relative_to(self.path).as_posix(): path
            for path in sorted(folder.rglob("*") if folder else ())
            if path.is_file()
            and not path.name.startswith((".", "~$"))
            and path.name.lower() not in ("thumbs.db", "desktop.ini")
        }
