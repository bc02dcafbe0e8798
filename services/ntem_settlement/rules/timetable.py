"""When a month's statements fall due (Functional Specification 3.8 and 4.7.11)."""

from datetime import date, datetime, timedelta
from typing import Self

from ntem_common.market.calendar import Calendar
from ntem_common.market.time import day_start
from ntem_common.parameters.settlement import SettlementParameters
from ntem_common.values import Added, Value


class Timetable(Value):
    draft_at: datetime
    final_at: datetime
    revisions_at: tuple[datetime, ...]
    queries_close_on: Added[date | None] = None
    """The last day for a query. Without one, a draft can be queried until the final."""

    @classmethod
    def of(
        cls,
        month_end: date,
        calendar: Calendar,
        parameters: SettlementParameters,
        intem: bool = False,
    ) -> Self:
        """Each falls at the start of a business day's trading day. `intem` is `intem-timetable`."""

        def business_day(count: int, after: date = month_end) -> datetime:
            return day_start(calendar.add_business_days(after, count))

        revisions = parameters.intem_revision_weeks if intem else parameters.revision_weeks
        eves = (month_end + timedelta(weeks=weeks, days=-1) for weeks in revisions)
        queries_close = business_day(parameters.intem_query_business_day).date()
        return cls(
            draft_at=business_day(parameters.draft_business_day),
            final_at=business_day(parameters.final_business_day),
            revisions_at=tuple(sorted(business_day(1, after=eve) for eve in eves)),
            queries_close_on=queries_close if intem else None,
        )

    def revisions_after(self, moment: datetime) -> list[datetime]:
        return [due for due in self.revisions_at if due > moment]
