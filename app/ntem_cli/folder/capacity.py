"""Outage requests and the capacity mechanism's data, from six optional tables."""

import logging
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any

import ntem_capacity.service as capacity
import ntem_standing_data.service as standing
from ntem_capacity.commands import contracts, forecasts
from ntem_capacity.views import follows_meters
from ntem_cli.folder.files import Folder
from ntem_cli.market import Market
from ntem_cli.script import Cue, Send
from ntem_common.errors import Fault, Refused, located
from ntem_common.events import Dated
from ntem_common.events import capacity as events
from ntem_common.events.outages import OutageStatus
from ntem_common.files import Column, Row, columns_of
from ntem_common.market.time import INTERVALS
from ntem_standing_data.commands import outages

YEAR = Column("year", required=True)
RETAILER_COLUMNS = [
    YEAR,
    Column("participant", required=True),
    Column("interval", int, required=True),
    Column("mw", Decimal, required=True),
]
HOURLY_COLUMNS = [
    YEAR,
    Column("hour", int, required=True),
    Column("demand_mw", Decimal, required=True),
    Column("sunshine", Decimal),
]
OUTAGE_COLUMNS = [
    *(
        replace(column, required=True) if column.field == "received_at" else column
        for column in columns_of(outages.OutageRequest, received_at="requested_at")
    ),
    Column("status", OutageStatus, required=True),
]
STEPS = {
    OutageStatus.APPROVED: outages.approve_outage,
    OutageStatus.POSTPONED: outages.postpone_outage,
    OutageStatus.WITHDRAWN: outages.withdraw_outage,
}

logger = logging.getLogger(__name__)


def cues(folder: Folder) -> Iterator[Cue]:
    yield from _outages(folder)
    data = [
        *_facilities(folder),
        *_hourly_forecasts(folder),
        *_retailer_forecasts(folder),
        *_peak_forecasts(folder),
        *_contracts(folder),
    ]
    if data:
        yield from data
        yield Cue(folder.ends, partial(_warn_if_unallocated, folder))


def _outages(folder: Folder) -> Iterator[Cue]:
    references = set()
    for row in folder.table("outages.csv", OUTAGE_COLUMNS):
        request = row.to(outages.OutageRequest)
        if request.reference in references:
            raise Refused(Fault(f"{row.place}, reference", f"{request.reference} is given twice"))
        references.add(request.reference)
        at = min(row.values["received_at"], folder.ends)
        yield Cue(at, Send(standing.SERVICE, outages.request_outage, request), row.place)
        if command := STEPS.get(row.values["status"]):
            step = outages.OutageStep(reference=request.reference, reason=request.reason)
            yield Cue(at, Send(standing.SERVICE, command, step), row.place)


def _facilities(folder: Folder) -> Iterator[Cue]:
    given = set()
    for row in folder.table("facilities.csv", _dated_columns(events.FacilityAssessed)):
        facility = row.to(events.FacilityAssessed)
        if (identity := (facility.unit, facility.first_day)) in given:
            raise Refused(Fault(row.place, f"{facility.unit} is given twice from the same day"))
        given.add(identity)
        yield Cue(None, Send(capacity.SERVICE, forecasts.assess_facility, facility), row.place)


def _peak_forecasts(folder: Folder) -> Iterator[Cue]:
    rows = folder.table("peak_forecasts.csv", columns_of(events.PeakForecastIssued))
    for (year,), (row, *repeats) in _grouped(rows).items():
        if repeats:
            raise Refused(Fault(f"{repeats[0].place}, year", f"{year} is given twice"))
        forecast = row.to(events.PeakForecastIssued, year=year)
        yield Cue(None, Send(capacity.SERVICE, forecasts.issue_peak_forecast, forecast), row.place)


def _retailer_forecasts(folder: Folder) -> Iterator[Cue]:
    rows = folder.table("retailer_forecasts.csv", RETAILER_COLUMNS)
    for (year, retailer), own in _grouped(rows, "participant").items():
        place = f"retailer_forecasts.csv, {retailer} in {year}"
        mw = tuple(each["mw"] for each in _numbered(place, own, "interval", len(INTERVALS)))
        with located(place):
            forecast = events.RetailerForecastLodged(
                year=year, participant=retailer, peak_day_mw=mw
            )
        yield Cue(None, Send(capacity.SERVICE, forecasts.lodge_retailer_forecast, forecast), place)


def _hourly_forecasts(folder: Folder) -> Iterator[Cue]:
    for (year,), own in _grouped(folder.table("hourly_forecasts.csv", HOURLY_COLUMNS)).items():
        place = f"hourly_forecasts.csv, {year}"
        hours = _numbered(place, own, "hour", len(own))
        with located(place):
            forecast = events.HourlyForecastIssued(
                year=year,
                demand_mw=tuple(each["demand_mw"] for each in hours),
                sunshine=tuple(each["sunshine"] for each in hours if "sunshine" in each) or None,
            )
        yield Cue(None, Send(capacity.SERVICE, forecasts.issue_hourly_forecast, forecast), place)


def _contracts(folder: Folder) -> Iterator[Cue]:
    if rows := folder.table(
        "capacity_contracts.csv", _dated_columns(events.CapacityContractRegistered)
    ):
        terms = tuple(row.to(events.CapacityContractRegistered) for row in rows)
        request = contracts.CapacityContracts(contracts=terms)
        places = {f"contracts.{index}": row.place for index, row in enumerate(rows)}
        yield Cue(None, Send(capacity.SERVICE, contracts.register_contracts, request), "", places)


def _warn_if_unallocated(folder: Folder, market: Market) -> None:
    history = market.history(capacity.SERVICE)
    determined = history.by_key(events.CapacityDetermined, folder.span)
    if not determined:
        logger.warning("capacity is not settled: no NTEM year of these days has a peak forecast")
    for each in determined.values():
        retailers = ", ".join(each.awaiting)
        if retailers and follows_meters(history, each.year):
            logger.warning(
                "metered load stands in, in %s: no forecast for %s", each.year, retailers
            )
        elif retailers:
            logger.warning(
                "capacity is not settled in %s: no forecast for %s", each.year, retailers
            )


def _dated_columns(kind: type[Dated]) -> list[Column]:
    return columns_of(kind, first_day="from", last_day="to")


def _grouped(rows: Sequence[Row], *fields: str) -> dict[tuple[str, ...], list[Row]]:
    """Rows by year and by these fields. 2024/25 and 2024-2025 are 2024-25."""
    groups = defaultdict(list)
    for row in rows:
        year = re.sub(r"^(?:FY ?)?(\d{4}) ?\W ?(?:\d\d)?(\d\d)$", r"\1-\2", row.values["year"])
        groups[year, *(row.values[field] for field in fields)].append(row)
    return groups


def _numbered(place: str, rows: Sequence[Row], field: str, count: int) -> list[dict[str, Any]]:
    """The rows' values, in the order of a field that must run from 1 to `count`."""
    by_number: dict[int, dict[str, Any]] = {}
    for row in rows:
        if by_number.setdefault(row.values[field], row.values) is not row.values:
            raise Refused(Fault(f"{row.place}, {field}", f"{row.values[field]} is given twice"))
    if missing := set(range(1, count + 1)) - by_number.keys():
        raise Refused(Fault(place, f"has no {field} {min(missing)}"))
    return [by_number[number] for number in sorted(by_number)]
