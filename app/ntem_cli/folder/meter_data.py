"""Meter files, from `meter_data/`. They arrive together, when the last day has ended."""

import logging
import os
import weakref
from collections.abc import Callable, Iterator
from functools import partial
from tempfile import SpooledTemporaryFile

import ntem_metering.service as metering
from ntem_cli.folder.files import Folder
from ntem_cli.market import Market
from ntem_cli.script import Cue
from ntem_common.actors import OPERATOR
from ntem_common.errors import Fault, Refused, refuse_any
from ntem_common.events import Span
from ntem_common.events.metering import DayAssessed, MeterDataClosed
from ntem_common.market.time import days
from ntem_common.parameters.amendments import Amendment
from ntem_metering.commands import close_off, deliver
from ntem_metering.formats import mdff
from ntem_metering.formats.delivery import Delivery, prepare
from ntem_metering.formats.review import admitted_by
from ntem_metering.rules.admission import ANY_SENDER
from ntem_metering.rules.findings import MEANINGS

IN_MEMORY_BYTES = 32 << 20

logger = logging.getLogger(__name__)


class _Spool:
    """Checked files wait here, on disk if they are large, so that none is parsed twice."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def hold(self, delivery: Delivery) -> Callable[[Market], None]:
        start = self._file.seek(0, os.SEEK_END)
        return partial(self._deliver, start, self._file.write(delivery.model_dump_json().encode()))

    def _deliver(self, start: int, size: int, market: Market) -> None:
        self._file.seek(start)
        delivery = Delivery.model_validate_json(self._file.read(size))
        accepted = deliver(partial(market.execute, metering.SERVICE), delivery)
        for warning in (*accepted.faults, *accepted.warnings[len(delivery.receipt.warnings) :]):
            logger.warning("%s", warning)


def cues(folder: Folder) -> Iterator[Cue]:
    """A refused channel refuses the folder: whoever runs it is there to mend the file."""
    files, spool = folder.files("meter_data"), _Spool()
    named = folder.settings.get("amendments")
    checks_digits = not isinstance(named, list) or Amendment.CHECK_DIGIT in named
    faults: list[Fault] = []
    for name, path in files.items():
        try:
            delivery = prepare(mdff.read_path(name, path))
            delivery = admitted_by(ANY_SENDER, delivery) if checks_digits else delivery
        except Refused as refusal:
            faults += refusal.faults
            continue
        faults += delivery.receipt.faults
        for warning in delivery.receipt.warnings:
            logger.warning("%s", warning)
        yield Cue(folder.ends, spool.hold(delivery))
    refuse_any(faults)
    if files:
        yield Cue(folder.ends, partial(_close_off, folder.span))


def _close_off(span: Span, market: Market) -> None:
    """No more is coming, so what is missing is substituted now, and the user is told."""
    closed = MeterDataClosed(first_day=span.first, last_day=span.last)
    # Not its receipt, which cannot yet tell whether the files before it left anything missing.
    market.runners[metering.SERVICE.name].execute(close_off, closed, OPERATOR)
    market.drain()
    for day in days(*span):
        assessed = market.history(metering.SERVICE).latest(DayAssessed, day)
        if assessed and assessed.findings:
            found = "; ".join(f"{MEANINGS[kind]}: {n:,}" for kind, n in assessed.findings.items())
            logger.warning("meter data for %s: %s. See `ntem meter missing`", day, found)
