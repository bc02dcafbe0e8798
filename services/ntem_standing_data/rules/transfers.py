"""What a customer's transfer does to the register, and what undoing it does."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime

from ntem_common.errors import Fault
from ntem_common.events.base import stretches
from ntem_common.events.standing import ConnectionPointRegistered as Entry
from ntem_common.events.transfers import TransferRecorded, TransferStatus
from ntem_common.market.endings import ended, entry_on, terms_of
from ntem_common.market.time import DAY, day_start
from ntem_common.values import LATEST_DAY


def is_open(transfer: TransferRecorded, now: datetime) -> bool:
    """Whether it may yet be undone, or has yet to start. An NMI has one such at a time."""
    match transfer.status:
        case TransferStatus.REQUESTED:
            return now < transfer.objections_close
        case TransferStatus.ALLOWED:
            return now < day_start(transfer.first_day)
    return transfer.status is TransferStatus.OBJECTED


def faults(nmi: str, entries: Sequence[Entry], day: date, gaining: str) -> Iterator[Fault]:
    """None of them names another retailer."""
    held = entry_on(day, entries)
    if held is None or held.unit:
        yield Fault("nmi", f"{nmi} is not a registered load on {day}; the operator registers one")
    elif held.participant == gaining:
        yield Fault("nmi", f"{nmi} is already {gaining}'s on {day}")
    elif {each.participant for each in _from(day, entries)} != {held.participant}:
        yield Fault("nmi", f"{nmi} is already to change hands after {day}")


def transferred(entries: Sequence[Entry], day: date, gaining: str) -> list[Entry]:
    """The losing retailer's period ends, and the gaining one's has the same loss factors.

    That goes for any change to them that is still to come, and for the meter data provider.

    >>> held = Entry(nmi="2500000001", participant="OLD", mlf="0.99", dlf="1.05")
    >>> for each in transferred([held], date(2025, 3, 1), "NEW"):
    ...     print(each.participant, each.first_day, each.last_day, each.dlf)
    OLD 1900-01-01 2025-02-28 1.05
    NEW 2025-03-01 None 1.05
    """
    ending = (ended(e, day - DAY) for e in entries if e.first_day < day <= e.period.last)
    return [*ending, *_passed_to(gaining, entries, day)]


def undone(entries: Sequence[Entry], day: date, gaining: str, losing: str) -> list[Entry]:
    """The losing retailer's period runs on again, as if it had not been cut."""
    taken = {each.first_day for each in _from(day, entries) if each.participant == gaining}
    returned = [each for each in _passed_to(losing, entries, day) if each.first_day in taken]
    before = entry_on(day - DAY, entries)
    if not (before and returned and terms_of(before) == terms_of(returned[0])):
        return returned
    first, *later = returned
    mistaken = first.model_copy(update={"participant": gaining, "withdrawn": True})
    return [before.model_copy(update={"last_day": first.last_day}), mistaken, *later]


def _passed_to(retailer: str, entries: Sequence[Entry], day: date) -> list[Entry]:
    return [each.model_copy(update={"participant": retailer}) for each in _from(day, entries)]


def _from(day: date, entries: Sequence[Entry]) -> Iterator[Entry]:
    """An entry for each stretch of days from this one."""
    for span, entry in stretches(entries):
        if span.last >= day:
            last_day = None if span.last == LATEST_DAY else span.last
            yield entry.model_copy(update={"first_day": max(day, span.first), "last_day": last_day})
