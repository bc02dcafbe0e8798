"""Meter files, from `meter_data/`. They arrive together, when the last day has ended."""

import logging
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import ntem_metering.service as metering
from ntem_cli.folder.files import Folder
from ntem_cli.market import Market
from ntem_cli.script import Cue
from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Span
from ntem_common.events.metering import DayAssessed, MeterDataClosed
from ntem_common.market_time import days
from ntem_metering import mdff
from ntem_metering.findings import MEANINGS

logger = logging.getLogger(__name__)


def cues(folder: Folder) -> Iterator[Cue]:
    """A refused channel refuses the folder: whoever runs it is there to mend the file."""
    files = folder.files("meter_data")
    refuse_any(fault for name, path in files.items() for fault in _faults(name, path))
    for name, path in files.items():
        yield Cue(folder.ends, partial(_upload, name, path))
    if files:
        yield Cue(folder.ends, partial(_close_off, folder.span))


def _faults(name: str, path: Path) -> tuple[Fault, ...]:
    try:
        contents = mdff.read_path(name, path)
        contents.check()
    except Refused as refusal:
        return refusal.faults
    for warning in contents.warnings:
        logger.warning("%s", warning)
    return contents.faults


def _upload(name: str, path: Path, market: Market) -> None:
    metering.upload(partial(market.execute, metering.SERVICE), name, path.read_bytes())


def _close_off(span: Span, market: Market) -> None:
    """No more is coming, so what is missing is substituted now, and the user is told."""
    closed = MeterDataClosed(first_day=span.first, last_day=span.last)
    market.execute(metering.SERVICE, metering.close_off, closed)
    while market.runners[metering.SERVICE.name].step():
        pass
    for day in days(*span):
        assessed = market.history(metering.SERVICE).latest(DayAssessed, day)
        if assessed and assessed.findings:
            found = "; ".join(f"{MEANINGS[kind]}: {n:,}" for kind, n in assessed.findings.items())
            logger.warning("meter data for %s: %s. See `ntem meter missing`", day, found)
