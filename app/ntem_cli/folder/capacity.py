"""Outage requests and the capacity mechanism's data, from six optional tables."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial

import ntem_capacity.service as capacity
import ntem_standing_data.service as standing
from ntem_capacity.commands import contracts, forecasts
from ntem_capacity.formats.forecasts import HOURLY_COLUMNS, YEAR, by_year, hourly_forecast, numbered
from ntem_capacity.views import follows_meters
from ntem_cli.folder.files import Folder
from ntem_cli.market import Market
from ntem_cli.script import Cue, Send
from ntem_common.errors import Fault, Refused, located
from ntem_common.events import Dated
from ntem_common.events import capacity as events
from ntem_common.events.outages import OutageStatus
from ntem_common.files import Column, columns_of
from ntem_common.market.time import INTERVALS
from ntem_standing_data.commands import outages

RETAILER_COLUMNS = [
    YEAR,
    Column("participant", required=True),
    Column("interval", int, required=True),
    Column("mw", Decimal, required=True),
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
        yield Cue(None, Send(capacity.SERVICE, forecasts.load_facility, facility), row.place)


def _peak_forecasts(folder: Folder) -> Iterator[Cue]:
    rows = folder.table("peak_forecasts.csv", columns_of(events.PeakForecastIssued))
    for (year,), (row, *repeats) in by_year(rows).items():
        if repeats:
            raise Refused(Fault(f"{repeats[0].place}, year", f"{year} is given twice"))
        forecast = row.to(events.PeakForecastIssued, year=year)
        yield Cue(None, Send(capacity.SERVICE, forecasts.issue_peak_forecast, forecast), row.place)


def _retailer_forecasts(folder: Folder) -> Iterator[Cue]:
    rows = folder.table("retailer_forecasts.csv", RETAILER_COLUMNS)
    for (year, retailer), own in by_year(rows, "participant").items():
        place = f"retailer_forecasts.csv, {retailer} in {year}"
        mw = tuple(each["mw"] for each in numbered(place, own, "interval", len(INTERVALS)))
        with located(place):
            forecast = events.RetailerForecastLodged(
                year=year, participant=retailer, peak_day_mw=mw
            )
        yield Cue(None, Send(capacity.SERVICE, forecasts.lodge_retailer_forecast, forecast), place)


def _hourly_forecasts(folder: Folder) -> Iterator[Cue]:
    for (year,), own in by_year(folder.table("hourly_forecasts.csv", HOURLY_COLUMNS)).items():
        place = f"hourly_forecasts.csv, {year}"
        forecast = hourly_forecast(place, year, own)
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
