"""What the service does unasked, and only while it is served. A replay does none of it."""

from collections.abc import Iterator
from contextlib import contextmanager

from ntem_common.runtime.chores import Chore
from ntem_common.runtime.health import Health
from ntem_common.runtime.runner import Runner
from ntem_common.settings import from_environment
from ntem_notifications.api import mailer, watch


@contextmanager
def notifying(runner: Runner, health: Health) -> Iterator[None]:
    watcher = watch.Watch(runner, health)
    sender = mailer.Mailer(runner, from_environment(mailer.RelaySettings))
    health.also[runner.service.name] = sender.delays
    watcher.export_metrics()
    with (
        Chore(watcher.look, watch.LOOK_EVERY_SECONDS, "alarms are not recorded"),
        Chore(sender.send_what_waits, mailer.SEND_EVERY_SECONDS, "mail is not sent"),
    ):
        yield
