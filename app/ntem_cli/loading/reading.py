"""A folder as a running market reads it: no file is required, and the clock is not moved."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import ntem_standing_data.service as standing_data
from ntem_cli.folder import capacity, cues_of, dispatch, offers, settlement, standing
from ntem_cli.folder.corrections import with_withdrawals
from ntem_cli.folder.files import MAX_SETTINGS_BYTES, SETTINGS, Folder
from ntem_cli.script import Cue, Send, in_order
from ntem_cli.user_files import read_file, read_toml
from ntem_common.events.standing import MarketOpened
from ntem_common.files import Column, Row
from ntem_common.market.time import DAY, trading_day
from ntem_common.runtime import Context
from ntem_standing_data.commands.folders import FolderRegister
from ntem_standing_data.commands.register import Opening, record

DEFAULT_NAME = "Darwin-Katherine"
DAYS_AHEAD = 366 * DAY


@dataclass(frozen=True)
class LiveFolder(Folder):
    current: MarketOpened | None = None
    opened_at: datetime | None = None
    asked_for: set[str] = field(default_factory=set)

    @classmethod
    def arriving(cls, path: Path, context: Context) -> "LiveFolder":
        """Without a last day it speaks for no days in particular, and only adds."""
        opened, today = context.history.recorded(MarketOpened), trading_day(context.now)
        current = opened[-1].event if opened else None
        given = {}
        if (path / SETTINGS).is_file():
            given = read_toml(SETTINGS, read_file(path / SETTINGS, MAX_SETTINGS_BYTES))
        assumed = {"name": DEFAULT_NAME, "first_day": current.first_day if current else today}
        market, settings = cls.read_settings(assumed | given)
        last_day = market.last_day or max(market.first_day, today) + DAYS_AHEAD
        return cls(
            path,
            market.model_copy(update={"last_day": last_day}),
            settings,
            complete=False,
            has_days=market.last_day is not None,
            current=current,
            opened_at=opened[0].header.origin.recorded_at if opened else context.now,
        )

    @property
    def starts(self) -> datetime:
        """It has passed, and is the same whenever the folder is sent, so a repeat adds nothing."""
        return min(filter(None, (super().starts, self.opened_at)))

    def find(self, name: str) -> Path | None:
        self.asked_for.add(name)
        return super().find(name)

    def table(self, name: str, columns: Sequence[Column], required: bool = False) -> list[Row]:
        return super().table(name, columns)

    def unread(self) -> list[str]:
        """Call it once every reader has."""
        names = (each.name for each in self.path.iterdir() if not each.name.startswith("."))
        return sorted(e for e in names if e != SETTINGS and e.lower() not in self.asked_for)


def _register(folder: Folder) -> Iterator[Cue]:
    assert isinstance(folder, LiveFolder)
    for cue in standing.cues(folder):
        match cue.act:
            case Send(request=Opening() as opening):
                act = Send(standing_data.SERVICE, standing.open_days, _opening(folder, opening))
                yield Cue(None, act, cue.place)
            case Send(request=FolderRegister() as register) if not folder.has_days:
                yield Cue(
                    None, Send(standing_data.SERVICE, record, register.changes), "", cue.places
                )
            case Send():
                yield cue


def _opening(folder: LiveFolder, stated: Opening) -> Opening:
    """A new market is live, and has no last day. One that is open keeps its name and its kind."""
    current = folder.current
    if current is None:
        return stated.model_copy(update={"last_day": None, "simulated_from": None})
    last_day = current.last_day and (stated.last_day if folder.has_days else current.last_day)
    kept = {"name": current.name, "last_day": last_day, "simulated_from": current.simulated_from}
    return stated.model_copy(update=kept)


Reader = Callable[[Folder], Iterable[Cue]]

READERS: dict[str, tuple[Reader, ...]] = {
    "standing-data": (_register, capacity.cues),
    "offer-intake": (offers.cues,),
    "dispatch-engine": (offers.cues, dispatch.cues),
    "capacity": (capacity.cues,),
    "settlement": (settlement.cues,),
}
"""By service, in the order in which they are sent the files."""


def cues_for(folder: LiveFolder, services: Iterable[str]) -> dict[str, list[Cue]]:
    by_service: dict[str, list[Cue]] = {name: [] for name in services}
    readers = dict.fromkeys(reader for name in by_service for reader in READERS[name])
    cues = cues_of(folder, readers)
    for cue in in_order(with_withdrawals(folder, cues) if folder.has_days else cues):
        if isinstance(cue.act, Send) and cue.act.service.name in by_service:
            by_service[cue.act.service.name].append(cue)
    return by_service
