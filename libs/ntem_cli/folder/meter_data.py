"""Meter files, from `meter_data/`. They arrive together, when the last day has ended."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import ntem_metering.service as metering
from ntem_cli.folder.files import Folder
from ntem_cli.market import Market
from ntem_cli.script import Cue
from ntem_metering.nem12 import read_nem12


def cues(folder: Folder) -> Iterator[Cue]:
    for name, path in folder.files("meter_data").items():
        read_nem12(name, path.read_bytes())
        yield Cue(folder.ends, partial(_upload, name, path))


def _upload(name: str, path: Path, market: Market) -> None:
    metering.upload(partial(market.execute, metering.SERVICE), name, path.read_bytes())
