"""Routes of the metering service."""

from datetime import date, datetime
from typing import Annotated, Literal, Self

from fastapi import Depends, Path, Query, Response, UploadFile

from ntem_common.actors import MARKET_BODIES, TRADERS, Actor, Role
from ntem_common.errors import Fault, Refused
from ntem_common.events import Span, metering
from ntem_common.market.time import days
from ntem_common.runtime import Recorded
from ntem_common.runtime.visibility import Viewer
from ntem_common.values import Added, Code, Day, Month, Nmi, Value, Wording
from ntem_common.web import Api, Call, Page, Receipt, csv_response, download, found, read_upload
from ntem_common.web.callers import Operator, TraderOrBody
from ntem_common.web.receipts import DRY_RUN
from ntem_metering import commands, service
from ntem_metering.formats import export
from ntem_metering.formats.reconciliation import HEADER, table
from ntem_metering.rules.findings import Finding
from ntem_metering.rules.reconciliation import MeterLine, ParticipantTotal
from ntem_metering.views.as_it_stood import as_it_stood
from ntem_metering.views.assessment import Assessment
from ntem_metering.views.extract import Extract, same_sender
from ntem_metering.views.reconciliation import Reconciliation

MAX_UPLOAD_BYTES = 256 << 20
MAX_DAYS_LISTED = 400
SENT_BEFORE = "This file had been accepted already, so nothing has changed."


api = Api(service.SERVICE, "metering")
ROUTERS = (api,)

Provider = Annotated[Call, api.allow(Role.METER_DATA_PROVIDER, Role.MARKET_OPERATOR)]
ProviderOrBody = Annotated[Call, api.allow(Role.METER_DATA_PROVIDER, *MARKET_BODIES)]
Concerned = Annotated[Call, api.allow(Role.METER_DATA_PROVIDER, *TRADERS, *MARKET_BODIES)]
Sha256 = Annotated[str, Path(pattern="^[0-9a-f]{64}$")]
DayVersion = Annotated[
    int | None, Query(ge=1, le=10**6, description="One that a statement names in `day_versions`.")
]
Status = Literal["accepted", "partly_accepted", "refused"]


class MeterReceipt(Value):
    """What became of a meter file."""

    file_name: str
    file_sha256: str
    status: Status
    received_at: datetime
    sent_by: str
    nmis: int = 0
    readings: int = 0
    first_day: date | None = None
    """The first calendar day of its interval readings."""
    last_day: date | None = None
    faults: tuple[Fault, ...]
    """What was refused, by line and cause."""
    warnings: tuple[Fault, ...] = ()
    """Among them, each reading that lost to an earlier one, and why."""
    effect: Added[metering.FileEffect | None] = None
    """What its readings did when it first arrived. Release 0.1 did not record that."""
    notes: Added[Wording[tuple[str, ...]]] = ()
    dry_run: Added[bool] = False
    repeated: Added[bool] = False
    """The file that has just been sent had been accepted already."""

    @classmethod
    def of(
        cls, file: metering.MeterDataAccepted | metering.MeterDataRefused, by: Actor, at: datetime
    ) -> Self:
        sent = {"received_at": at, "sent_by": by.participant or by.name}
        shared = {name: value for name, value in file if name in cls.model_fields}
        if isinstance(file, metering.MeterDataRefused):
            return cls(status="refused", **sent, **shared)
        return cls(
            status="partly_accepted" if file.faults else "accepted",
            first_day=min(file.chunks, default=None),
            last_day=max(file.chunks, default=None),
            notes=(str(file.effect),) if file.effect else (),
            **sent,
            **shared,
        )


class DayStatus(Value):
    """How far a trading day's meter data has come."""

    day: date
    meter_version: int | None = None
    """None until it has been totalled."""
    findings: dict[metering.FindingKind, int]
    missing_units: tuple[str, ...] = ()
    missing_loads: Added[int] = 0
    """How many registered loads have no data."""
    closed_off: Added[bool] = False
    """The operator waits no longer. It is totalled once some unit has readings to go by."""


@api.post("/files")
def upload(file: UploadFile, call: Provider) -> MeterReceipt:
    """Send a NEM12 or NEM13 file, an aseXML message that holds some, or a zip of either.

    A fault refuses its channel, and the status is then `partly_accepted`. If no channel is left,
    the answer is 422. `effect` counts the readings that are new, that replace earlier ones, and
    that lose to them.
    """
    answers: list[Receipt] = []
    accepted = commands.upload(
        lambda command, request: answers.append(call.execute(command, request)),
        *read_upload(file, MAX_UPLOAD_BYTES),
        call.context(),
    )
    recorded = (each for each in _receipts(call, accepted.key) if each.status != "refused")
    answer = next(recorded, None) or MeterReceipt.of(accepted, call.actor, call.now)
    last = answers[-1]
    notes = (*[DRY_RUN] * last.dry_run, *(answer.notes if last.events else [SENT_BEFORE]))
    return answer.model_copy(
        update={"notes": notes, "dry_run": last.dry_run, "repeated": not last.events}
    )


@api.get("/files")
def receipts(call: ProviderOrBody, page: Page, status: Status | None = None) -> list[MeterReceipt]:
    """The receipts of files, newest first. A provider sees its own."""
    return page.of(each for each in _receipts(call) if status in (None, each.status))


@api.get("/files/{file_sha256}")
def receipt(file_sha256: Sha256, call: ProviderOrBody) -> MeterReceipt:
    """The receipt of the file that has this hash."""
    return found(_receipts(call, file_sha256) or None, "receipt for that file")[0]


@api.get("/days")
def progress(first_day: Day, last_day: Day, call: ProviderOrBody, page: Page) -> list[DayStatus]:
    """For each trading day, whether it has been totalled and what validation found."""
    if not 0 <= (last_day - first_day).days < MAX_DAYS_LISTED:
        cause = f"must be first_day or one of the {MAX_DAYS_LISTED - 1} days after it"
        raise Refused(Fault("last_day", cause))
    return [_status(call, day) for day in page.of(days(first_day, last_day))]


@api.get("/days/{day}")
def totals(day: Day, call: TraderOrBody) -> metering.DayMetered:
    """The day's energy by interval, for the caller's own units and load."""
    metered = found(call.history.latest(metering.DayMetered, day), f"meter data for {day}")
    return Viewer.owning(call.actor, metered.units).part_of(metered)


@api.get("/days/{day}/findings")
def findings(
    day: Day, call: Concerned, page: Page, kind: metering.FindingKind | None = None
) -> list[Finding]:
    """The missing-data report: each gap and its substitute, and all else that validation found.

    It is worked out from the files now in, so it also shows what a day is still waiting for. A
    participant sees its own meters. A provider sees which readings are wanted, not whose they are.
    """
    report = [e for e in Assessment(call.history, day).findings if kind in (None, e.kind)]
    if call.actor.role is Role.METER_DATA_PROVIDER:
        unowned = dict.fromkeys(("participant", "unit", "energy_mwh"))
        return [each.model_copy(update=unowned) for each in page.of(e for e in report if e.nmi)]
    return page.of(call.visible(report))


def _extract(
    day: Day,
    call: Concerned,
    nmi: Nmi | None = None,
    participant: Code | None = None,
    version: DayVersion = None,
    adjusted: Annotated[bool, Query(description="Only the lines that have a `why`.")] = False,
) -> Extract:
    whole = Reconciliation.of(call.history, day, version)
    return Extract(whole, call.actor, nmi, participant, adjusted)


Reconciled = Annotated[Extract, Depends(_extract)]


@api.get("/days/{day}/reconciliation")
def reconciliation(extract: Reconciled, page: Page) -> list[MeterLine]:
    """For each NMI's channels: what was sent, replaced, substituted and why, and settled.

    A participant sees its own meters. A provider sees those that it serves, but not whose they are.
    """
    return list(map(extract.line, page.of(extract.meters())))


@api.get("/days/{day}/reconciliation/totals")
def reconciled_totals(extract: Reconciled, page: Page) -> list[ParticipantTotal]:
    """Each participant's meters added up, beside the day's part of its energy line."""
    return page.of(extract.totals())


@api.get(
    "/days/{day}/reconciliation.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {}}}},
)
def reconciliation_csv(day: Day, extract: Reconciled) -> Response:
    """Every line, and then the rows that tie each participant's to its statement."""
    rows = table(day, map(extract.line, extract.meters()), extract.totals())
    return csv_response(HEADER, rows, f"reconciliation-{day}.csv")


@api.post("/close-offs")
def close_off(request: metering.MeterDataClosed, call: Operator) -> Receipt:
    """Wait no longer for some days that have ended: total them now, with substitutes."""
    return call.execute(commands.close_off, request)


@api.get("/participants/{participant}/nem12", response_class=Response)
def nem12(
    participant: Code,
    first_day: Day,
    last_day: Day,
    call: TraderOrBody,
    nmi: Nmi | None = None,
    month: Annotated[Month | None, Query(description="As that month's statement had them.")] = None,
    version: Annotated[int | None, Query(ge=1, le=10**6, description="Of that statement.")] = None,
) -> Response:
    """A participant's interval readings for some calendar days, as a NEM12 file of any size."""
    call.actor.must_act_for(participant)
    wanted = export.calendar_days(Span(first_day, last_day))
    if month:
        known = as_it_stood(call.history, participant, month, version, wanted)
    elif version:
        raise Refused(Fault("version", "is of a statement, so it needs that statement's month"))
    else:
        known = dict.fromkeys(wanted, call.history)
    parts = export.nem12_parts(known, participant, call.now, nmi)
    return download(f"NEM12-{participant}-{first_day}-{last_day}.csv", parts, "text/csv")


def _receipts(call: Call, file_sha256: str | None = None) -> list[MeterReceipt]:
    history = call.history_after
    files: list[Recorded[metering.MeterDataAccepted | metering.MeterDataRefused]] = [
        *history.recorded(metering.MeterDataAccepted, key=file_sha256),
        *history.recorded(metering.MeterDataRefused, key=file_sha256),
    ]
    origins = ((each.event, each.header.origin) for each in sorted(files, key=lambda f: -f.seq))
    return [
        MeterReceipt.of(file, origin.actor, origin.recorded_at)
        for file, origin in origins
        if call.actor.role in MARKET_BODIES or same_sender(call.actor, origin.actor)
    ]


def _status(call: Call, day: date) -> DayStatus:
    assessed, metered = (
        call.history.latest(metering.DayAssessed, day),
        call.history.latest(metering.DayMetered, day),
    )
    closed_off = bool(call.history.all(metering.MeterDataClosed, Span(day, day)))
    if assessed is None or metered is None:
        return DayStatus(day=day, findings={}, closed_off=closed_off)
    return DayStatus(
        day=day,
        meter_version=metered.version,
        findings=assessed.findings,
        missing_units=metered.missing_units,
        missing_loads=sum(each.meters for each in metered.missing_loads.values()),
        closed_off=closed_off,
    )
