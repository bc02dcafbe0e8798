"""Keeps a write that timed out from landing after its repeat has been refused.

Such a write can land only while it extends the chain. So before a refusal is given, any other
record takes its place: a fence, which every reader passes over.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime

from ntem_common.actors import Actor
from ntem_common.errors import Unavailable
from ntem_common.events import Event, Topic
from ntem_common.log import Log, Origin, Position, Record
from ntem_common.log.chain import seal
from ntem_common.runtime.commands import Group
from ntem_common.runtime.service import Service

FENCES = {topic: type("Fence", (Event,), {"topic": topic})() for topic in Topic}


class Fences:
    def __init__(self, service: Service, log: Log) -> None:
        self._actor = Actor(name=service.name)
        remote = getattr(log, "lands_late", False)
        self._always = {kind.topic for kind in service.writes} if remote else set()
        """Where the first attempt may have been another process's, and only a key tells of it."""
        self._in_doubt: dict[Topic, Position] = {}

    @contextmanager
    def watching(self, group: Group) -> Iterator[None]:
        """Around the append of a group's records."""
        try:
            yield
        except Unavailable:
            self._in_doubt |= {each.topic: each.base for each in group.records[:1]}
            raise

    def needed(
        self, group: Group, positions: Mapping[Topic, Position], now: datetime
    ) -> list[Record]:
        """Those to append before the group's answers are given. Its own records are one."""
        topics: set[Topic] = set()
        for ticket, outcome in group.outcomes.items():
            refused = isinstance(outcome, Exception)
            if refused or not outcome:
                topics |= {t for t, at in self._in_doubt.items() if at.same_event(positions[t])}
            if refused and ticket.stamp:
                topics |= self._always
        origin = Origin(recorded_at=now, actor=self._actor, seen={})
        topics -= {each.topic for each in group.records}
        return [seal([FENCES[topic]], positions[topic], origin) for topic in sorted(topics)]
