"""A delivery beside what the market already holds: what of it counts, and what that changes."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from functools import cache, lru_cache, partial
from itertools import chain

import numpy as np

from ntem_common.actors import Role
from ntem_common.errors import Refused
from ntem_common.events import Span
from ntem_common.events.metering import (
    AccumulationRead,
    AccumulationStored,
    MeterDataAccepted,
    ReadingsStored,
)
from ntem_common.events.standing import ConnectionPointRegistered
from ntem_common.market.nmis import NMI_CHARACTERS, bare_nmi
from ntem_common.market.time import DAY, trading_day
from ntem_common.parameters.amendments import Amendment
from ntem_common.parameters.metering import MeteringParameters
from ntem_common.runtime import Context, History
from ntem_common.runtime.views import register_on
from ntem_metering.formats.delivery import Delivery, packed
from ntem_metering.rules.admission import Admission
from ntem_metering.rules.corrections import Comparison
from ntem_metering.rules.plausibility import Bounds
from ntem_metering.rules.readings import nmi_codes, pack, unpack, unpack_columns
from ntem_metering.rules.remarks import Remarks, stamp_of
from ntem_metering.views.meter_files import MeterFiles
from ntem_metering.views.roster import bare_timeline, roster_on


def admitted(context: Context, delivery: Delivery, over_api: bool) -> Delivery:
    """Less what its sender may not send. Raises `Refused` if that leaves nothing."""
    return admitted_by(_admission(context, over_api), delivery)


def admitted_by(rules: Admission, delivery: Delivery) -> Delivery:
    receipt = delivery.receipt
    nmis = chain(*(each.nmis for each in _chunks(delivery)), (e.nmi for e in _reads(delivery)))
    if not (rules.points or rules.latest_update or max(map(len, nmis)) > NMI_CHARACTERS):
        return delivery
    refusals, chunks = Remarks(receipt.file_name), []
    for chunk in _chunks(delivery):
        rows = rules.rows(chunk.day, unpack_columns(chunk), refusals)
        if len(rows) == len(chunk.nmis):
            chunks.append(chunk)
        elif rows:
            chunks += pack(unpack(chunk).only(np.isin(np.arange(len(chunk.nmis)), rows)))
    reads = [each for each in _reads(delivery) if rules.admits(each, refusals)]
    if not (faults := tuple(refusals)):
        return delivery
    if not (chunks or reads):
        raise Refused(*receipt.faults, *faults)
    return packed(receipt.model_copy(update={"faults": receipt.faults + faults}), chunks, reads)


def reviewed(context: Context, delivery: Delivery) -> MeterDataAccepted:
    """Its receipt, with its effect on earlier readings and a warning of each likely slip."""
    history, receipt = context.history, delivery.receipt
    today = register_on(history, trading_day(context.now))
    parameters, remarks = today.parameters(MeteringParameters), Remarks(receipt.file_name)
    comparison = Comparison(remarks, parameters.implausible_correction_factor)
    by_day: dict[date, list[ReadingsStored]] = defaultdict(list)
    for chunk in _chunks(delivery):
        by_day[chunk.day].append(chunk)
    roster = lru_cache(maxsize=2)(partial(roster_on, history))

    @lru_cache(maxsize=1)
    def bounds(day: date) -> Bounds:
        units, factor = today.on(day).units, parameters.implausible_output_factor
        limits_mw = {name: unit.base_max_mw * factor for name, unit in units.items()}
        return Bounds((roster(day - DAY), roster(day)), limits_mw, context.now)

    files_under = cache(partial(MeterFiles, history, receipt.span))
    for day, chunks in sorted(by_day.items()):
        files = files_under(today.on(day).amendments)
        sent = list(map(files.block, chunks))
        nmis = np.unique(nmi_codes([nmi for block in sent for nmi in block.columns["nmi"]]))
        comparison.add_day(sent, list(files.blocks(day, nmis)), files.amendments)
        for block in sent:
            bounds(day).check_block(block, remarks)
    if reads := _reads(delivery):
        files = files_under(today.on(max(each.ends for each in reads).date()).amendments)
        reads = list(map(files.read, reads))
        comparison.add_reads(reads, _earlier_reads(history, files, reads), files.amendments)
    for read in reads:
        bounds(read.ends.date()).check_read(read, remarks)
    warnings = (*receipt.warnings, *remarks)
    return receipt.model_copy(update={"effect": comparison.effect, "warnings": warnings})


def _admission(context: Context, over_api: bool) -> Admission:
    """By the amendments of the day of receipt, as for any refusal."""
    today, actor = register_on(context.history, trading_day(context.now)), context.actor
    checks_digits = Amendment.CHECK_DIGIT in today.amendments
    if Amendment.OWN_METERS not in today.amendments:
        return Admission(actor.participant, {}, None, checks_digits)
    points = defaultdict(list)
    if actor.role is not Role.MARKET_OPERATOR:
        facts = context.history.all(ConnectionPointRegistered)
        others = {
            bare_nmi(each.nmi) for each in facts if each.provider not in (None, actor.participant)
        }
        for entry in bare_timeline(each for each in facts if bare_nmi(each.nmi) in others):
            points[entry.nmi].append(entry)
    latest = context.now + today.parameters(MeteringParameters).update_time_ahead_days * DAY
    return Admission(
        actor.participant, points, stamp_of(latest) if over_api else None, checks_digits
    )


def _earlier_reads(
    history: History, files: MeterFiles, sent: list[AccumulationRead]
) -> Iterator[AccumulationRead]:
    nmis = {each.nmi for each in sent}
    first, last = min(each.starts for each in sent), max(each.ends for each in sent)
    span = Span(trading_day(first), trading_day(last))
    held = {c: s for f in history.all(MeterDataAccepted, span) for c, s in f.accumulation.items()}
    for chunk, its_span in held.items():
        if its_span.overlaps(span):
            yield from (each for each in files.reads(chunk, its_span.first) if each.nmi in nmis)


def _chunks(delivery: Delivery) -> list[ReadingsStored]:
    return [c for batch in delivery.batches for c in batch.chunks if isinstance(c, ReadingsStored)]


def _reads(delivery: Delivery) -> list[AccumulationRead]:
    chunks = (chunk for batch in delivery.batches for chunk in batch.chunks)
    return [read for c in chunks if isinstance(c, AccumulationStored) for read in c.reads]
