"""What a unit's owner may say of its trips. System Control may say anything.

A trip bears on capacity charges and on who sets the price, so an owner speaks only of the present.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta

from ntem_common.errors import Fault
from ntem_common.events.dispatch import UnitTripped
from ntem_common.market.time import interval_of, interval_start, trading_day

CLOCKS_DIFFER_BY = timedelta(minutes=5)
ASK = "ask System Control"


def faults(
    trip: UnitTripped, earlier: UnitTripped | None, now: datetime, late_by: timedelta
) -> Iterator[Fault]:
    """`earlier` is the owner's own report with the same start."""
    under_way = interval_start(day := trading_day(now), interval_of(day, now))
    if trip.withdrawn:
        yield Fault("withdrawn", f"an owner can end a trip, but not withdraw it; {ASK}")
    if earlier is None:
        if trip.start < now - late_by:
            minutes = late_by // timedelta(minutes=1)
            yield Fault("start", f"is over {minutes} minutes ago; {ASK} to log it")
        elif trip.start > now + CLOCKS_DIFFER_BY:
            yield Fault("start", "is still to come; a planned outage needs an outage request")
    elif earlier.end and earlier.end <= now:
        yield Fault("start", f"that trip has ended; report a new one, or {ASK} to correct it")
    elif trip.available_mw != earlier.available_mw:
        yield Fault("available_mw", "would change the past; end this trip, and report a new one")
    elif trip.end and trip.end < under_way:
        yield Fault("end", f"is before the interval under way; {ASK} to correct it")
