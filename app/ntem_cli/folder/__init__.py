"""A market folder, read whole into a script before any of it reaches the market."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path

from ntem_cli import system
from ntem_cli.folder import capacity, dispatch, meter_data, offers, settlement, standing
from ntem_cli.folder.corrections import with_withdrawals
from ntem_cli.folder.files import Folder
from ntem_cli.market import Market
from ntem_cli.script import Cue, Send, play
from ntem_cli.storage import Scratch
from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Span

READERS = (
    standing.cues,
    offers.cues,
    dispatch.cues,
    meter_data.cues,
    capacity.cues,
    settlement.cues,
)


def read_folder(path: Path) -> tuple[Span, list[Cue]]:
    """The folder's days and its script, or a refusal that names each file, place and cause."""
    folder = Folder.open(path)
    cues = cues_of(folder, READERS)
    _rehearse(cues)
    return folder.span, with_withdrawals(folder, cues)


def cues_of(folder: Folder, readers: Iterable[Callable[[Folder], Iterable[Cue]]]) -> list[Cue]:
    cues: list[Cue] = []
    faults: list[Fault] = []
    for reader in readers:
        try:
            cues += reader(folder)
        except Refused as refusal:
            faults += refusal.faults
    refuse_any(faults)
    return cues


def _rehearse(cues: list[Cue]) -> None:
    """Try the commands on a scratch market, so that a late refusal leaves nothing half applied."""
    without_calculations = [
        replace(service, calculations=(), reads=tuple(service.kinds))
        for service in system.services()
    ]
    with Market(Scratch(), without_calculations) as market:
        play(market, (cue for cue in cues if isinstance(cue.act, Send)))
