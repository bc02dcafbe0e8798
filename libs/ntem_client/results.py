"""After a trading day: meter data, statements and public figures."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Literal

from ntem_client.models import (
    Account,
    MeterLine,
    MeterReceipt,
    ParticipantTotal,
    PrudentialStatus,
    PublicAnnouncement,
    QueryStatus,
)
from ntem_client.session import Routes, segment
from ntem_common.answers import Receipt
from ntem_common.changes import AmendmentStatus
from ntem_common.events.metering import DayMetered
from ntem_common.events.publication import DayPublished, ForecastPublished, IncidentReported
from ntem_common.events.settlement import DaySettled, Query, StatementIssued
from ntem_common.events.standing import ChangeAnnounced
from ntem_common.events.unusual import DayReviewed, UnusualDay

StatementFile = Literal[
    "statement.xlsx",
    "statement.html",
    "lines.csv",
    "accounts.csv",
    "charges.csv",
    "intervals.csv",
    "support.csv",
]


class Metering(Routes):
    def upload(self, file: Path) -> MeterReceipt:
        """For a meter data provider: NEM12, NEM13 or a zip. Look at the receipt's `faults`."""
        return self._session.upload(MeterReceipt, "metering/files", file)

    def receipts(self) -> Iterator[MeterReceipt]:
        return self._session.pages(MeterReceipt, "metering/files")

    def day(self, day: date) -> DayMetered:
        return self._session.get(DayMetered, f"metering/days/{day}")

    def reconciliation(
        self, day: date, nmi: str | None = None, version: int | None = None
    ) -> Iterator[MeterLine]:
        """`version` is one that a statement names in `day_versions`."""
        path = f"metering/days/{day}/reconciliation"
        return self._session.pages(MeterLine, path, nmi=nmi, version=version)

    def reconciled_totals(
        self, day: date, version: int | None = None
    ) -> Iterator[ParticipantTotal]:
        path = f"metering/days/{day}/reconciliation/totals"
        return self._session.pages(ParticipantTotal, path, version=version)

    def reconciliation_csv(self, day: date, version: int | None = None) -> bytes:
        """Every line in one request, which is the quick way for many meters."""
        return self._session.download(f"metering/days/{day}/reconciliation.csv", version=version)

    def nem12(
        self,
        participant: str,
        first_day: date,
        last_day: date,
        as_for: StatementIssued | None = None,
    ) -> bytes:
        """Its own readings for some calendar days: as they are now, or as a statement had them."""
        path = f"metering/participants/{segment(participant)}/nem12"
        then = {"month": as_for.month, "version": as_for.version} if as_for else {}
        return self._session.download(path, first_day=first_day, last_day=last_day, **then)


class Settlement(Routes):
    """A month is written as 2025-03. A positive amount is paid to the participant."""

    def day(self, day: date) -> DaySettled:
        return self._session.get(DaySettled, f"settlement/days/{day}")

    def statements(self, month: str | None = None) -> Iterator[StatementIssued]:
        """Every version for a month, oldest first; or, with none, the latest of each month."""
        path = f"months/{segment(month)}/statements" if month else "statements"
        return self._session.pages(StatementIssued, f"settlement/{path}")

    def download(self, statement: StatementIssued, file: StatementFile) -> bytes:
        path = f"settlement/months/{statement.month}/statements/{segment(statement.participant)}"
        return self._session.download(f"{path}/{file}", version=statement.version)

    def raise_query(self, query: Query) -> Receipt:
        return self._session.post("settlement/queries", query)

    def queries(self) -> Iterator[QueryStatus]:
        return self._session.pages(QueryStatus, "settlement/queries")

    def invoices(self, unpaid: bool = False) -> Iterator[Account]:
        return self._session.pages(Account, "settlement/invoices", unpaid=unpaid)

    def prudentials(self) -> Iterator[PrudentialStatus]:
        return self._session.pages(PrudentialStatus, "settlement/prudentials")

    def unusual_days(
        self, month: str | None = None, unreviewed: bool = False
    ) -> Iterator[UnusualDay]:
        """For market bodies: the days that are flagged, each figure with its causes."""
        path = "settlement/unusual-days"
        return self._session.pages(UnusualDay, path, month=month, unreviewed=unreviewed)

    def review_day(self, review: DayReviewed) -> Receipt:
        """For the operator."""
        return self._session.post("settlement/day-reviews", review)


class Public(Routes):
    """These need no token."""

    def days(self) -> Iterator[DayPublished]:
        return self._session.pages(DayPublished, "public/days")

    def day(self, day: date) -> DayPublished:
        return self._session.get(DayPublished, f"public/days/{day}")

    def forecast(self, day: date) -> ForecastPublished:
        return self._session.get(ForecastPublished, f"public/days/{day}/forecast")

    def incidents(self) -> Iterator[IncidentReported]:
        return self._session.pages(IncidentReported, "public/incidents")

    def announcements(self, kind: Literal["notices", "incidents"]) -> Iterator[PublicAnnouncement]:
        """With those that have been withdrawn, and when each was posted and amended."""
        return self._session.pages(PublicAnnouncement, f"public/{kind}", include_withdrawn=True)

    def amendments(self) -> Iterator[AmendmentStatus]:
        return self._session.pages(AmendmentStatus, "public/amendments")

    def changes(self) -> Iterator[ChangeAnnounced]:
        """Adoptions of amendments, and restatements, newest first."""
        return self._session.pages(ChangeAnnounced, "public/changes")
