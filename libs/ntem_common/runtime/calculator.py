"""Asks one calculation about one day, has the guard check it, and appends what is due."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from ntem_common import telemetry
from ntem_common.actors import Actor
from ntem_common.events import Event
from ntem_common.log import Conflict, Origin, Record
from ntem_common.log.chain import Derivation, seal
from ntem_common.runtime import guard
from ntem_common.runtime.arrivals import Arrivals
from ntem_common.runtime.decisions import Overtaking
from ntem_common.runtime.follower import Follower
from ntem_common.runtime.history import History, Recorded
from ntem_common.runtime.restatements import restatements_behind
from ntem_common.runtime.service import Calculation, Now
from ntem_common.runtime.turns import Turns

logger = logging.getLogger(__name__)


@dataclass
class _Result:
    """One call of a calculation, and what the guard made of it."""

    calculation: Calculation
    day: date
    history: History
    now: Now
    events: list[Event]
    mismatch: guard.Mismatch | None = None
    restatements: tuple[int, ...] = ()


class Calculator:
    def __init__(
        self,
        follower: Follower,
        writing: Turns,
        now: Callable[[], datetime],
        arrivals: Arrivals,
        append: Callable[[Sequence[Record]], list[Record]],
    ) -> None:
        self._service, self._follower, self._writing = follower.service, follower, writing
        self._now, self._arrivals, self._append = now, arrivals, append
        self._overtaking = Overtaking()
        self._last_written: dict[str, int] = {}
        """By calculation, where the last record that this process wrote for it ends."""

    def recheck(self, calculations: Sequence[Calculation]) -> None:
        """This may be the corrected release. What it reproduces is cleared, and is due again."""
        follower, by_name = self._follower, {each.name: each for each in calculations}
        state, standing = follower.checkpoint, []
        for old in state.mismatches:
            if calculation := by_name.get(old.calculation):
                (member,) = follower.store.between(old.topic, old.seq, old.seq)
                found = guard.mismatch(calculation, follower.store, follower.history, member.header)
                standing += [found] if found else []
                state.agenda.reopen(calculation, old.day)
        if state.mismatches:
            state.mismatches = tuple(standing)
            follower.commit()

    def calculate(self, calculation: Calculation, day: date) -> None:
        """A calculation with a `check` is a long decision, and is made outside the lock."""
        with telemetry.calculating(
            self._service.name, calculation.name, day, self._follower.causes
        ):
            with self._writing:
                history, now = self._follower.current_history(), Now(self._now())
                if calculation.closes_receipts:
                    now = Now(self._arrivals.answered_until(now.time))
                if not calculation.check:
                    self._conclude(self._work_out(calculation, day, history, now))
                    return
            result = self._work_out(calculation, day, history, now)
            with self._writing:
                news = self._news(calculation, day, history)
                if self._overtaking.stands((calculation, day), result.events, news):
                    self._conclude(result)
                    if news:
                        self._follower.checkpoint.agenda.reopen(calculation, day)

    def _work_out(self, calculation: Calculation, day: date, history: History, now: Now) -> _Result:
        events = list(calculation.due(history.limited_to(calculation.inputs), day, now))
        result = _Result(calculation, day, history, now, events)
        last = guard.last_record(calculation, history, day) if events else None
        # Dispatch writes every interval, and would spend half of its time replaying itself.
        if not last or (calculation.urgent and self._wrote(calculation, last.record)):
            return result
        result.mismatch = guard.mismatch(calculation, self._follower.store, history, last)
        if not (result.mismatch or calculation.urgent or calculation.check):
            result.restatements = restatements_behind(calculation, history, day, now.time, last)
        return result

    def _wrote(self, calculation: Calculation, record: tuple[int, int]) -> bool:
        return self._last_written.get(calculation.name) == record[1]

    def _news(self, calculation: Calculation, day: date, history: History) -> list[Recorded[Event]]:
        """The inputs that have arrived since a decision was begun outside the lock."""
        return [
            recorded
            for topic, seq in self._follower.current_history().seen.items()
            if seq > (then := history.seen.get(topic, 0))
            for recorded in self._follower.store.between(topic, then + 1, seq)
            if type(recorded.event) in calculation.inputs
            and calculation.reach(recorded.event.span).covers(day)
        ]

    def _conclude(self, result: _Result) -> None:
        """Append a calculation's events. The day leaves the agenda only once they are durable."""
        calculation, day, events, now = result.calculation, result.day, result.events, result.now
        if result.mismatch:
            self._report(result.mismatch)
        if events and not (result.mismatch and result.mismatch.held):
            self._service.must_declare(events)
            derivation = Derivation(
                calculation=calculation.name, version=calculation.version, day=day, now=now.time
            )
            origin = Origin(
                recorded_at=max(now.time, self._now()),
                actor=Actor(name=self._service.name),
                seen=dict(result.history.seen),
                derivation=derivation,
                restatements=result.restatements or None,
                trace=telemetry.traceparent(),
            )
            record = seal(events, self._follower.checkpoint.positions[events[0].topic], origin)
            try:
                self._follower.commit(*self._append([record]))
            except Conflict:
                self._follower.catch_up()
                return
            self._last_written[calculation.name] = record.end.seq
            self._follower.causes.forget(calculation.name, day)
        self._follower.checkpoint.agenda.done(calculation, day, now.wake_at)

    def _report(self, found: guard.Mismatch) -> None:
        state, period = self._follower.checkpoint, (found.calculation, found.day)
        if found not in state.mismatches:
            logger.error("%s: %s", self._service.name, found)
            others = (each for each in state.mismatches if (each.calculation, each.day) != period)
            state.mismatches = (*others, found)
