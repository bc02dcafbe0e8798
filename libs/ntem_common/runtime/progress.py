"""How far a service has got, seen from outside its process."""

from dataclasses import dataclass
from datetime import date, datetime

from sqlalchemy import Engine

from ntem_common.events import Topic
from ntem_common.log import Log
from ntem_common.runtime.clock import seen_from_outside
from ntem_common.runtime.follower import Follower
from ntem_common.runtime.guard import Mismatch
from ntem_common.runtime.service import Service


@dataclass(frozen=True)
class Progress:
    unread: dict[Topic, int]
    """The number of events that it has yet to read, for each topic that has any."""
    overdue: list[tuple[str, date]]
    """The calculations and days that it should have looked at by now."""
    next_timer: datetime | None
    mismatches: tuple[Mismatch, ...] = ()
    clock_alarm: str | None = None

    @property
    def idle(self) -> bool:
        return not self.unread and not self.overdue


def progress(service: Service, log: Log, database: Engine, wall_time: datetime) -> Progress:
    """Compare the checkpoint that a service last stored with the log."""
    state = Follower(service, log, database).checkpoint
    unread = {
        topic: sum(len(record.entries) for record in log.read(topic, state.positions[topic]))
        for topic in log.ahead(state.positions)
    }
    clock = seen_from_outside(state, log, wall_time, behind=any(unread.values()))
    now, agenda = state.simulated_time or clock.time, state.agenda
    if state.market:
        agenda.open(state.market, now, service.calculations)
    overdue = [(each.name, day) for each in service.calculations for day in agenda.ready(each, now)]
    unread = {topic: count for topic, count in unread.items() if count}
    return Progress(unread, overdue, agenda.next_timer(), state.mismatches, clock.alarm)
