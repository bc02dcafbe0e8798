"""An interval that ends without an instruction is recorded, once the current one has its own."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from ntem_common.events import Event
from ntem_common.events.dispatch import IntervalMissed
from ntem_common.market.time import day_end, interval_end
from ntem_common.runtime import History, Now
from ntem_common.runtime.views import instructions_on
from ntem_dispatch_engine.views import progress_on, scheduled_on


def record_missed(history: History, day: date, now: Now) -> Iterator[Event]:
    """On a day that the engine is to schedule. Any other is System Control's from the outset."""
    if not scheduled_on(history, day) or not (progress := progress_on(history, day)).never_late:
        return
    if now.time >= day_end(day):
        progress = replace(progress, instructed={e.interval for e in instructions_on(history, day)})
    for interval in progress.remaining(now.time)[:1]:
        now.set_timer(interval_end(day, interval))
    yield from (IntervalMissed(day=day, interval=each) for each in progress.newly_missed(now.time))
