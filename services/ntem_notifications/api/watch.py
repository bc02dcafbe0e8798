"""Records each alarm as it is raised and as it clears, for the feed and for mail."""

import time
from collections import Counter
from collections.abc import Iterator

from opentelemetry.metrics import CallbackOptions, Observation

from ntem_common.actors import Actor
from ntem_common.events.notifications import Alarm
from ntem_common.runtime.health import Health
from ntem_common.runtime.runner import Runner
from ntem_common.telemetry import meter
from ntem_notifications.commands import AlarmChanges, record_alarms
from ntem_notifications.rules.kinds import Kind
from ntem_notifications.views.alarms import alarms, raised

LOOK_EVERY_SECONDS = 5.0
WATCH = Actor(name="notifications")


class Watch:
    """A change counts once two looks in a row have seen it, so that passing work raises nothing."""

    def __init__(self, runner: Runner, health: Health) -> None:
        self._runner, self._health = runner, health
        self._seen: dict[str, Alarm] | None = None
        self._looked_at = time.monotonic()

    def look(self) -> None:
        runner, before = self._runner, self._seen
        history = runner.history
        seen = {each.id: each for each in alarms(history, runner.now(), self._health.troubles())}
        self._seen, self._looked_at, standing = seen, time.monotonic(), raised(history, None)
        if before is None:
            return
        changes = AlarmChanges(
            raised=tuple(
                alarm
                for name, alarm in seen.items()
                if name in before
                and (name not in standing or standing[name].serious < alarm.serious)
            ),
            cleared=tuple(name for name in standing if name not in seen and name not in before),
        )
        if changes.raised or changes.cleared:
            runner.execute(record_alarms, changes, WATCH)

    def export_metrics(self) -> None:
        meter.create_observable_gauge("ntem.alarms.open", [self._open], "{alarm}", "Open alarms")
        meter.create_observable_gauge(
            "ntem.alarms.age",
            [lambda _: [Observation(time.monotonic() - self._looked_at)]],
            "s",
            "Time since the alarms were last worked out",
        )

    def _open(self, _: CallbackOptions) -> Iterator[Observation]:
        counts = Counter((each.kind, each.serious) for each in (self._seen or {}).values())
        for kind in map(str, Kind):
            for severity, serious in (("serious", True), ("warning", False)):
                yield Observation(counts[kind, serious], {"kind": kind, "severity": severity})
