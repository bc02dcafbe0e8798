"""The submissions that are above their reference, and where each stands with the regulator."""

from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum

from ntem_common.errors import Fault, Refused
from ntem_common.events import Span
from ntem_common.events.offers import CostsReviewed, OfferVersionReceived
from ntem_common.events.standing import MarketOpened
from ntem_common.market.costs import Costs
from ntem_common.market.money import cents
from ntem_common.market.submissions import CostRules, Submission, name_of
from ntem_common.market.time import DAY, days, trading_day
from ntem_common.runtime import History
from ntem_common.runtime.views import book_on
from ntem_common.values import Value

DAYS_BACK, DAYS_AHEAD, MAX_DAYS = 62, 14, 370


class Standing(StrEnum):
    WAITING = "waiting"
    APPROVED = "approved"
    DECLINED = "declined"
    ON_RECORD = "on_record"
    """It is the operator's own record, and counts as approved."""


class CostReview(Value):
    unit: str
    participant: str
    trading_day: date | None
    """None for a default."""
    version: int
    received_at: datetime
    cause: str | None
    days: tuple[date, ...]
    """Those of the days asked about that it speaks for."""
    costs: Costs
    reference: Costs
    unapproved: Costs
    """What counts without approval."""
    excess_per_hour: Decimal
    """Dollars above that, at full output."""
    excess_per_start: Decimal
    standing: Standing
    reason: str | None
    """The regulator's."""

    @property
    def counts(self) -> bool:
        return self.standing in (Standing.APPROVED, Standing.ON_RECORD)


def days_asked(now: datetime, day: date | None, last_day: date | None) -> Span:
    """Unless told, far enough back for any month that is not final, and on to every closed gate."""
    last = last_day or day or trading_day(now) + DAYS_AHEAD * DAY
    span = Span(day or last - (DAYS_BACK + DAYS_AHEAD) * DAY, last)
    if not 0 <= (span.last - span.first).days < MAX_DAYS:
        raise Refused(Fault("last_day", f"must be from the day to {MAX_DAYS - 1} days after it"))
    return span


def cost_reviews(history: History, span: Span) -> list[CostReview]:
    """Newest first. A default is listed once, as it stands on the first of its days."""
    market, found = history.latest(MarketOpened), dict[str, CostReview]()
    for day in days(max(span.first, market.first_day), span.last) if market else ():
        book = book_on(history, day)
        if not book.rules or not book.rules.register.rules:
            continue
        in_time = {each.unit for each in book.dated if each.received_at < book.gate}
        defaults = (each for unit, each in book.defaults.items() if unit not in in_time)
        speaking: list[Submission] = [*defaults, *book.dated]
        for each in speaking:
            if review := _review(history, each, book.rules):
                first = found.setdefault(name_of(each), review)
                found[name_of(each)] = first.model_copy(update={"days": (*first.days, day)})
    return sorted(found.values(), key=lambda each: (each.received_at, each.version), reverse=True)


def _review(history: History, submission: Submission, rules: CostRules) -> CostReview | None:
    full, unapproved = rules.in_full(submission), rules.unapproved(submission)
    if full == unapproved:
        return None
    name = name_of(submission)
    decided = history.latest(CostsReviewed, key=name)
    standing = Standing.ON_RECORD if name in rules.approved else Standing.WAITING
    if decided:
        standing = Standing.APPROVED if decided.approved else Standing.DECLINED
    dated = submission if isinstance(submission, OfferVersionReceived) else None
    bands = zip(full.bands, unapproved.bands, strict=True)
    return CostReview(
        unit=submission.unit,
        participant=submission.participant,
        trading_day=dated.day if dated else None,
        version=submission.version,
        received_at=submission.received_at,
        cause=dated.cause if dated else None,
        days=(),
        costs=submission.costs,
        reference=rules.references[submission.unit],
        unapproved=unapproved,
        excess_per_hour=cents(sum(band.mw * (band.cost - less.cost) for band, less in bands)),
        excess_per_start=cents(full.start_cost - unapproved.start_cost),
        standing=standing,
        reason=decided.reason if decided else None,
    )
