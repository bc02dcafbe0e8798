"""What an outage request may ask, and how it may change (Functional Specification 4.7.4)."""

from collections.abc import Iterator
from datetime import datetime

from ntem_common.errors import Fault
from ntem_common.events.outages import OutageRecorded, OutageStatus
from ntem_common.events.standing import UnitRegistered
from ntem_common.market.time import DAY

CLAUSE = "Functional Specification 4.7.4"
MAX_DAYS_AHEAD = 3 * 366


def request_faults(asked: OutageRecorded, unit: UnitRegistered) -> Iterator[Fault]:
    if asked.end < asked.requested_at:
        yield Fault("end", "had passed when the request was received", CLAUSE)
    if asked.start > asked.requested_at + MAX_DAYS_AHEAD * DAY:
        yield Fault("start", "is more than three years away")
    if asked.available_mw > unit.base_max_mw:
        yield Fault("available_mw", f"is above the {unit.base_max_mw} MW that {unit.unit} has")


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
    same_so_far = (asked.start, asked.available_mw) == (current.start, current.available_mw)
    return same_so_far and within(asked, current) and asked.end >= now
