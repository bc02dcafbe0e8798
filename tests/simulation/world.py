"""The real services as separate processes, taking turns in an order that the seed dictates."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Any

from ntem_common.actors import OPERATOR
from ntem_common.errors import Refused, Unavailable
from ntem_common.runtime.runner import Runner
from tests.clock.machines import Machine
from tests.simulation.faults import Crash, Dice, FaultyLog, Wire, faulty_database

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
        self.failures = []
        """What its calculations have raised."""

    def kill(self):
        self._runner = None
        if self._dice.strikes("lost database"):
            self._database = faulty_database(self._dice)

    def turn(self):
        """What a worker does. True if there was anything to read or to look at."""
        return self.run(self._tend)

    def run(self, work):
        try:
            if self._runner is None or self._dice.strikes("kill while idle"):
                log = FaultyLog(self._wire, self._dice)
                self._runner = Runner(self.service, log, self._database, self._wire.machine.clock)
            return work(self._runner)
        except Crash:
            self.kill()
            raise Unavailable(f"{self.service.name} crashed") from None

    def _tend(self, runner):
        try:
            busy = runner.step(retry_failures=False)
        except Exception as error:
            if error not in runner.failures.values():
                raise
            self.failures.append(busy := error)
        runner.clock.record(runner.execute)
        return bool(busy)


class World:
    """To a script it looks like a `Market`, reached by a client that retries with its key."""

    def __init__(self, random, services):
        self.machine = Machine()
        """They all run on it. A simulated market takes no notice of its clocks."""
        self.dice, self.wire = Dice(random), Wire(self.machine)
        self.acknowledged, self.refused = [], set()
        self._random, self._requests, self._services = random, 0, services
        self._processes, self._former = [], []
        self._start([*services, *random.sample(services, random.randrange(3))])
        self._liveliness = random.choice([0.1, 0.4, 0.7])

    def execute(self, service, command, request, actor=OPERATOR, insist=True, key=None):
        """A refusal may be only lag, so an insistent client asks anew once all have caught up."""
        self.dice.calm = False
        with suppress(Refused):
            return self._until_answered(service, command, request, actor, key or self._new_key())
        if not insist:
            self.wire.land_late_writes()
            return ()
        self.settle_down()
        return self._until_answered(service, command, request, actor, self._new_key())

    @property
    def runners(self):
        """A script that goes straight to a runner meets the same faults."""
        return {s.name: SimpleNamespace(execute=partial(self.execute, s)) for s in self._services}

    def time_out(self, service, command, request):
        """Send a request whose write is left on its way. Returns the key to repeat it with."""
        self.settle_down()
        key, self.dice.next = self._new_key(), "late write"
        with suppress(Unavailable):
            self._copy_of(service).run(lambda r: r.execute(command, request, OPERATOR, key))
        return key

    def now(self):
        return self.machine.true

    def readings(self):
        """What each process makes of the time."""
        self.settle_down()
        return [process.run(lambda runner: runner.clock.read()) for process in self._processes]

    def failures(self):
        return [each for process in self._former + self._processes for each in process.failures]

    def kill_all(self):
        self.dice.calm = False
        for process in self._processes:
            process.kill()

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
            process.turn()

    def settle_down(self):
        """The faults stop, and every service finishes its work."""
        self.dice.calm = True
        self.wire.land_late_writes()
        for _ in range(MAX_TRIES):
            if not sum(process.turn() for process in self._processes):
                return
        raise AssertionError("the services never come to rest")

    def rebuild(self):
        """Every service starts again with an empty database, and looks at every day."""
        self._start(self._services)
        self.settle_down()

    def _start(self, services):
        self._former += self._processes
        self._processes = [Process(service, self.wire, self.dice) for service in services]

    def _new_key(self):
        self._requests += 1
        return f"request {self._requests}"

    def _copy_of(self, service):
        return self._random.choice([p for p in self._processes if p.service.name == service.name])

    def _until_answered(self, service, command, request, actor, key):
        for _ in range(MAX_TRIES):
            self.let_services_run()
            copy = self._copy_of(service)
            try:
                events = copy.run(lambda runner: runner.execute(command, request, actor, key))
            except Unavailable:
                continue
            except Refused:
                self.refused.add(key)
                raise
            self.acknowledged.append(Acknowledged(service, command, request, actor, events))
            return events
        raise AssertionError(f"{service.name} never answers {command.__name__}")
