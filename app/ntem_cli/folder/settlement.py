"""Ancillary contracts, System Control's records and credit support; then the statements."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from functools import partial
from typing import TypeVar

import ntem_settlement.service as settlement
from ntem_cli.folder.files import Folder
from ntem_cli.market import Market
from ntem_cli.script import Cue, Send
from ntem_common.errors import Fault, Refused, located
from ntem_common.events import Dated
from ntem_common.events.ancillary import (
    DEMAND,
    AncillaryContractAwarded,
    AncillaryServiceLogged,
    LineFlowLogged,
)
from ntem_common.events.settlement import CreditSupportLodged, StatementsRequested
from ntem_common.files import Column, Row, columns_of
from ntem_common.market.time import days, trading_day
from ntem_common.runtime import Command
from ntem_settlement.commands import billing, procurement
from ntem_settlement.commands.billing import lodge_credit_support
from ntem_settlement.rules.causer_pays import Sample
from ntem_settlement.views.billing import BillingMonth

D = TypeVar("D", bound=Dated)


def cues(folder: Folder) -> Iterator[Cue]:
    yield from _dated(
        folder, "ancillary_contracts.csv", AncillaryContractAwarded, procurement.record_contract
    )
    yield from _dated(folder, "credit_support.csv", CreditSupportLodged, lodge_credit_support)
    yield from _log(folder, "ancillary_log.csv", "services", AncillaryServiceLogged)
    yield from _log(folder, "line_flow.csv", "line_flows", LineFlowLogged)
    yield from _ems_data(folder)
    yield Cue(folder.ends, partial(request_statements, list(days(*folder.span))))


def request_statements(trading_days: Iterable[date], market: Market) -> None:
    """Let every day settle first: after a final, a request bills only what has changed by then."""
    market.drain()
    for month in sorted({f"{day:%Y-%m}" for day in trading_days}):
        if BillingMonth(market.history(settlement.SERVICE), month).trading_days:
            request = StatementsRequested(month=month)
            market.execute(settlement.SERVICE, billing.request_statements, request)


def _dated(folder: Folder, name: str, kind: type[D], command: Command[D]) -> Iterator[Cue]:
    given = set()
    for row in folder.table(name, columns_of(kind, first_day="from", last_day="to")):
        fact = row.to(kind, first_day=row.values.get("first_day", folder.span.first))
        if (fact.key, fact.first_day) in given:
            raise Refused(Fault(row.place, f"{fact.key} is given twice from the same day"))
        given.add((fact.key, fact.first_day))
        yield Cue(None, Send(settlement.SERVICE, command, fact), row.place)


def _log(
    folder: Folder, name: str, section: str, kind: type[AncillaryServiceLogged | LineFlowLogged]
) -> Iterator[Cue]:
    by_day: dict[date, list[Row]] = defaultdict(list)
    for row in folder.table(name, columns_of(kind, day="trading_day")):
        by_day[row.values["day"]].append(row)
    for day, rows in by_day.items():
        entries = [row.to(kind) for row in rows]
        with located(f"{name}, {day}"):
            log = procurement.OperatingLog.model_validate({section: entries})
        places = {f"{section}.{index}": row.place for index, row in enumerate(rows)}
        yield Cue(None, Send(settlement.SERVICE, procurement.log_operations, log), name, places)


def _ems_data(folder: Folder) -> Iterator[Cue]:
    by_series: dict[tuple[date, str], dict[str, Sample]] = defaultdict(dict)
    for row in folder.table("ems.csv", [Column("series", required=True), *columns_of(Sample)]):
        sample, series = row.to(Sample), row.values["series"]
        series = DEMAND if series.lower() == DEMAND else series
        by_series[trading_day(sample.time), series][row.place] = sample
    for (day, series), samples in by_series.items():
        with located(first_place := next(iter(samples))):
            data = procurement.EmsData(day=day, series=series, samples=tuple(samples.values()))
        places = {f"samples.{index}": place for index, place in enumerate(samples)}
        yield Cue(
            None, Send(settlement.SERVICE, procurement.record_ems_data, data), first_place, places
        )
