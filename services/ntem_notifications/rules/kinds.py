"""Each kind of alarm: whether it is serious, where it is dealt with, and what to do."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from enum import Enum
from itertools import groupby

from ntem_common.events import Span
from ntem_common.events.notifications import Alarm
from ntem_common.events.restores import WHAT_TO_DO
from ntem_common.market.time import in_darwin

SERIOUS, WARNING = True, False
MAX_NAMED = 6


class Kind(Enum):
    NO_RULES = SERIOUS, "register", "Adopt a rule set for the day, on the Register page."
    NO_FORECAST = (
        SERIOUS,
        "forecasts",
        "Issue a forecast for darwin, or load forecast.csv. Until then, dispatch by hand.",
    )
    NO_SCHEDULE = (
        SERIOUS,
        "control-room",
        "See that the dispatch engine and offer intake are running, and read their logs.",
    )
    NO_INSTRUCTION = (
        SERIOUS,
        "control-room",
        "Dispatch by hand and log it. See that the dispatch engine is running.",
    )
    MISSED_INTERVALS = (
        WARNING,
        "control-room",
        "Log each start and constraint that was ordered by hand.",
    )
    UNACKNOWLEDGED = (
        WARNING,
        "instructions",
        "The owner acknowledges the latest, or says that it cannot comply. Telephone if not.",
    )
    INSECURE = SERIOUS, "control-room", "Start more plant, end an outage, or reduce load."
    INSECURE_PLAN = (
        WARNING,
        "control-room",
        "Check the forecast, the offers and the outages before then.",
    )
    HELD_DAY = SERIOUS, "offers", "Load the day's offers. It is then priced by itself."
    HELD_FINAL = WARNING, "settlement", "Mend each cause. The final is then issued by itself."
    MISSING_METER_DATA = (
        WARNING,
        "meter-data",
        "Get the data from its provider. If the market did not trade on those days, end its rule"
        " set before them.",
    )
    UNUSUAL_DAY = WARNING, "settlement", "Correct the input that is wrong, or record a review."
    MISSING_ABN = WARNING, "register", "Record each one before the month goes final."
    MARGIN_CALL = WARNING, "settlement", "The participant lodges more credit support, or pays."
    OVERDUE_INVOICE = SERIOUS, "payments", "Have it paid, and record the payment."
    RESPONSE_AWAITED = WARNING, "disputes", "Respond. After that day the panel may decide unheard."
    DETERMINATION_AWAITED = WARNING, "disputes", "The panel determines it, or the parties settle."
    CORRECTION_AWAITED = WARNING, "disputes", "Make the correction, and report it on the dispute."
    SERVICE_BEHIND = SERIOUS, "control-room", "Check its connections to the log and its database."
    SERVICE_FAILING = (
        SERIOUS,
        "control-room",
        "Its own log has the error. Correct the input or the release; it keeps trying.",
    )
    SERVICE_SILENT = SERIOUS, "control-room", "Start it. It catches up by itself."
    GUARD = (
        SERIOUS,
        "control-room",
        "Go back to the last release, or install a corrected one. `ntem status` has the details.",
    )
    CLOCK = (
        SERIOUS,
        "control-room",
        "Put the machine's clock right or, if it is right, confirm the time.",
    )
    LOG_RESTORED = WARNING, "notices", WHAT_TO_DO
    HEADS_UNSIGNED = WARNING, "disputes", "See that disputes is running, and can read its key."
    WAITING_APPROVAL = WARNING, "approvals", "A second person approves it, or declines it."
    MAIL_REFUSED = WARNING, "feed", "Correct the address, or stop its mail."
    MAIL_DELAYED = WARNING, "feed", "Check the mail relay, and the NTEM_MAIL settings."

    def __init__(self, serious: bool, page: str, advice: str) -> None:
        self.serious, self.page, self.advice = serious, page, advice

    def __str__(self) -> str:
        return self.name.lower()

    def alarm(
        self,
        subject: object,
        message: str,
        since: datetime,
        day: date | None = None,
        participant: str | None = None,
    ) -> Alarm:
        return Alarm(
            id=f"{self}/{subject}",
            kind=str(self),
            serious=self.serious,
            message=message,
            advice=self.advice,
            since=since,
            day=day,
            participant=participant,
            page=self.page,
        )


def when(moment: datetime) -> str:
    return f"{in_darwin(moment):%H:%M on %Y-%m-%d}"


def listed(names: Iterable[object]) -> str:
    """
    >>> listed("ABCDEFGH")
    'A, B, C, D, E, F and 2 more'
    """
    every = list(map(str, names))
    more = len(every) - MAX_NAMED
    return ", ".join(every[:MAX_NAMED]) + f" and {more:,} more" * (more > 0)


def runs(numbers: Iterable[int]) -> list[range]:
    """
    >>> runs([7, 1, 2, 3])
    [range(1, 4), range(7, 8)]
    """
    grouped = groupby(enumerate(sorted(numbers)), lambda pair: pair[1] - pair[0])
    return [range(run[0][1], run[-1][1] + 1) for run in (list(each) for _, each in grouped)]


def spells(days: Iterable[date]) -> Iterator[Span]:
    """Each run of consecutive days."""
    for run in runs(map(date.toordinal, days)):
        yield Span(date.fromordinal(run[0]), date.fromordinal(run[-1]))


def in_words(days: Span) -> str:
    return str(days.first) if days.first == days.last else f"{days.first} to {days.last}"
