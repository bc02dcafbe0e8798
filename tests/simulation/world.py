"""The real services as separate processes, taking turns in an order that the seed dictates."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from ntem_cli import system
from ntem_common.actors import OPERATOR
from ntem_common.errors import Refused, Unavailable
from ntem_common.runtime.runner import Runner
from tests.simulation.faults import Crash, Dice, FaultyLog, Wire, faulty_database
from tests.support import darwin

WALL_TIME = darwin("2030-01-01 00:00")
MAX_TRIES = 500
DRAINED = "the script waited for the services"


class Broken(AssertionError):
    """An invariant does not hold."""


def require(holds, what):
    if not holds:
        raise Broken(what)


@dataclass(frozen=True)
class Acknowledged:
    service: Any
    command: Any
    request: Any
    actor: Any
    events: Any


class Process:
    """One copy of a service. It starts on demand, from whatever its database holds."""

    def __init__(self, service, wire, dice):
        self.service, self._wire, self._dice = service, wire, dice
        self._database, self._runner = faulty_database(dice), None

    def run(self, work):
        try:
            if self._runner is None or self._dice.strikes("kill while idle"):
                log = FaultyLog(self._wire, self._dice)
                self._runner = Runner(self.service, log, self._database, lambda: WALL_TIME)
            return work(self._runner)
        except Crash:
            self._runner = None
            if self._dice.strikes("lost database"):
                self._database = faulty_database(self._dice)
            raise Unavailable(f"{self.service.name} crashed") from None


class World:
    """To a script it looks like a `Market`, reached by a client that retries with its key."""

    def __init__(self, random):
        self.dice, self.wire = Dice(random), Wire()
        self.acknowledged = []
        self._random, self._requests = random, 0
        services = system.services()
        services += random.sample(services, random.randrange(3))
        self._processes = [Process(service, self.wire, self.dice) for service in services]
        self._liveliness = random.choice([0.1, 0.4, 0.7])

    def execute(self, service, command, request, actor=OPERATOR, insist=True):
        """A refusal may be only lag, so an insistent client asks again once all have caught up."""
        self._requests += 1
        key, self.dice.calm = f"request {self._requests}", False
        ask = partial(self._until_answered, service, command, request, actor, key)
        try:
            return ask()
        except Refused:
            require(not self._applied(key), f"{key} was applied, and then refused")
        if insist:
            self.settle_down()
            return ask()
        # A write that timed out may still land. Asking again under its key finds that out.
        self.wire.land_late_writes()
        return ask() if self._applied(key) else ()

    def drain(self):
        """Wait, with the faults still coming, for the services to finish; then make sure of it."""
        for _ in range(3):
            self.step_all()
        self.settle_down()
        self.acknowledged.append(DRAINED)
        self.dice.calm = False

    def history(self, service):
        """The faults stay off while it is read, until the next command."""
        self.settle_down()
        return self._copy_of(service).run(lambda runner: runner.history)

    def let_services_run(self):
        while self._random.random() < self._liveliness:
            if self._random.random() < 0.2:
                self.wire.land_late_writes()
            self.step(self._random.choice(self._processes))

    def step_all(self):
        for process in self._random.sample(self._processes, len(self._processes)):
            self.step(process)

    def step(self, process):
        with suppress(Unavailable):
            process.run(Runner.step)

    def settle_down(self):
        """The faults stop, and every service finishes its work."""
        self.dice.calm = True
        self.wire.land_late_writes()
        for _ in range(MAX_TRIES):
            if not sum(process.run(Runner.step) for process in self._processes):
                return
        raise AssertionError("the services never come to rest")

    def rebuild(self):
        """Every service starts again with an empty database, and looks at every day."""
        self._processes = [Process(each, self.wire, self.dice) for each in system.services()]
        self.settle_down()

    def _applied(self, key):
        origins = (record.origin for records in self.wire.records.values() for record in records)
        return any(origin.request and origin.request.key == key for origin in origins)

    def _copy_of(self, service):
        return self._random.choice([p for p in self._processes if p.service.name == service.name])

    def _until_answered(self, service, command, request, actor, key):
        for _ in range(MAX_TRIES):
            self.let_services_run()
            with suppress(Unavailable):
                copy = self._copy_of(service)
                events = copy.run(lambda runner: runner.execute(command, request, actor, key))
                self.acknowledged.append(Acknowledged(service, command, request, actor, events))
                return events
        raise AssertionError(f"{service.name} never answers {command.__name__}")
