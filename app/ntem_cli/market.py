"""Several services on one log, in one process."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Self

import ntem_standing_data.service as standing
from ntem_cli import system
from ntem_cli.storage import Storage
from ntem_common.actors import OPERATOR, Actor
from ntem_common.events import Event
from ntem_common.events.standing import ClockAdvanced
from ntem_common.runtime import Command, History, Recorded, Service
from ntem_common.runtime.guard import Mismatch
from ntem_common.runtime.runner import Clock, Runner, wall_clock
from ntem_common.runtime.service import R
from ntem_standing_data.commands.register import advance_clock


class Market:
    def __init__(
        self, storage: Storage, services: Iterable[Service] | None = None, clock: Clock = wall_clock
    ) -> None:
        self.storage = storage
        self.log = storage.log(create=True)
        self.runners = {
            service.name: Runner(service, self.log, storage.database(service.name), clock)
            for service in (system.services() if services is None else services)
        }

    def execute(
        self, service: Service, command: Command[R], request: R, actor: Actor = OPERATOR
    ) -> Sequence[Recorded[Event]]:
        return self.runners[service.name].execute(command, request, actor)

    def history(self, service: Service) -> History:
        """What a service knows, once it has read the log to its end."""
        self.runners[service.name].catch_up()
        return self.runners[service.name].history

    def now(self) -> datetime:
        self.history(standing.SERVICE)
        return self.runners[standing.SERVICE.name].now()

    def mismatches(self) -> list[Mismatch]:
        """What the guard has found, in every service."""
        return [each for runner in self.runners.values() for each in runner.mismatches]

    def drain(self) -> None:
        """Step every service until none has anything to read or to do."""
        runners = self.runners.values()
        while sum(runner.step(patient=True) for runner in runners) or sum(
            runner.step() for runner in runners if runner.overdue()
        ):
            pass

    def advance_to(self, moment: datetime) -> None:
        """Move a simulated clock forward, stopping at every timer on the way."""
        while self.now() < moment:
            self.drain()
            timers = filter(None, (runner.next_timer() for runner in self.runners.values()))
            to = ClockAdvanced(to=min([moment, *timers]))
            self.execute(standing.SERVICE, advance_clock, to)

    def close(self) -> None:
        for runner in self.runners.values():
            runner.close()
        self.log.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
