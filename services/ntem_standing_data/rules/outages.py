"""What an outage request may ask, and how it may change (Functional Specification 4.7.4)."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from ntem_common.errors import Fault
from ntem_common.events.outages import OutageKind, OutageRecorded, OutageStatus
from ntem_common.events.standing import UnitRegistered
from ntem_common.market.time import DAY, day_start, interval_of, interval_start, trading_day
from ntem_common.parameters.amendments import Amendment, Amendments
from ntem_standing_data.rules.sales import sales_of

CLAUSE = "Functional Specification 4.7.4"
MAX_DAYS_AHEAD = 3 * 366
STANDING = (OutageStatus.REQUESTED, OutageStatus.APPROVED)


def request_faults(asked: OutageRecorded, unit: UnitRegistered) -> Iterator[Fault]:
    if asked.end < asked.requested_at:
        yield Fault("end", "had passed when the request was received", CLAUSE)
    if asked.start > asked.requested_at + MAX_DAYS_AHEAD * DAY:
        yield Fault("start", "is more than three years away")
    if asked.available_mw > unit.base_max_mw:
        yield Fault("available_mw", f"is above the {unit.base_max_mw} MW that {unit.unit} has")


def back_dating(asked: OutageRecorded, current: OutageRecorded | None) -> Iterator[Fault]:
    """An owner may not ask for a trading day that has ended, unless it had asked in time."""
    earliest = day_start(trading_day(asked.requested_at))
    had_asked = current and current.status in STANDING and _same_so_far(asked, current)
    if asked.start < earliest and not had_asked:
        cause = f"is before {earliest:%H:%M on %Y-%m-%d}; System Control logs days that have ended"
        yield Fault("start", cause, "amendment outage-notice")


def interval_under_way(moment: datetime) -> datetime:
    day = trading_day(moment)
    return interval_start(day, interval_of(day, moment))


def keeps_notice(asked: OutageRecorded, current: OutageRecorded, amendments: Amendments) -> bool:
    """Otherwise a request for a whole year, never approved, would be notice of any breakdown."""
    if current.status is OutageStatus.POSTPONED or not within(asked, current):
        return False
    unapproved = current.status is OutageStatus.REQUESTED
    return not (
        Amendment.OUTAGE_NOTICE in amendments and unapproved and asked.start > current.start
    )


def past_a_sale(asked: OutageRecorded, entries: Sequence[UnitRegistered]) -> Iterator[Fault]:
    for sale in sales_of(entries):
        if asked.start < day_start(sale.day) < asked.end:
            cause = f"is after {asked.unit} is sold on {sale.day}; its buyer asks for those days"
            yield Fault("end", cause, "amendment sale-ends-commitments")


def doubts(asked: OutageRecorded, unit: UnitRegistered, most_days: int) -> Iterator[Fault]:
    if (days := (asked.end - asked.start).days) > most_days:
        yield Fault("end", f"the {asked.kind} lasts {days} days; up to {most_days} is usual")
    if asked.start < interval_under_way(asked.requested_at):
        yield Fault("start", "had passed when the request was received, so it has no notice")
    if asked.kind is OutageKind.OUTAGE and asked.available_mw == unit.base_max_mw:
        yield Fault("available_mw", f"is all that {unit.unit} has; give what is left meanwhile")


def is_open(outage: OutageRecorded, now: datetime) -> bool:
    return outage.status is not OutageStatus.WITHDRAWN and outage.end > now


def repeats(asked: OutageRecorded, current: OutageRecorded, stamped: bool) -> bool:
    """The same terms revive a withdrawn request, unless they bear its own time of receipt."""
    if not (within(asked, current) and within(current, asked)):
        return False
    loaded_before = stamped and asked.requested_at == current.requested_at
    return loaded_before or current.status is not OutageStatus.WITHDRAWN


def within(asked: OutageRecorded, current: OutageRecorded) -> bool:
    return (
        asked.kind is current.kind
        and current.start <= asked.start
        and asked.end <= current.end
        and asked.available_mw >= current.available_mw
    )


def under_way(outage: OutageRecorded, now: datetime) -> bool:
    """What has happened under an approval is settled on, so nobody may rewrite it."""
    return outage.status is OutageStatus.APPROVED and outage.start < now


def only_ends_early(asked: OutageRecorded, current: OutageRecorded, now: datetime) -> bool:
    return _same_so_far(asked, current) and within(asked, current) and asked.end >= now


def _same_so_far(asked: OutageRecorded, current: OutageRecorded) -> bool:
    return (asked.start, asked.available_mw) == (current.start, current.available_mw)
