"""A market's open alarms, seen from outside its processes."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from datetime import datetime

from ntem_cli.market import Market
from ntem_cli.storage import Storage, board_of
from ntem_common.actors import OPERATOR
from ntem_common.events.standing import MarketOpened
from ntem_common.runtime.health import Trouble, conditions, troubles_in
from ntem_common.runtime.progress import Progress
from ntem_notifications.rules.kinds import when
from ntem_notifications.service import SERVICE
from ntem_notifications.views.alarms import OpenAlarm, alarms, as_seen_by


def open_alarms(storage: Storage, progresses: Mapping[str, Progress]) -> list[OpenAlarm]:
    """A simulated market's time stands still while it is not served, so its silence is no fault."""
    with Market(storage, [SERVICE]) as market:
        history, runner = market.history(SERVICE), market.runners[SERVICE.name]
        opened, wall_time = history.latest(MarketOpened), runner.wall_clock()
        is_live = opened is not None and not opened.simulated
        reported = (
            e for e in _reported(storage, wall_time) if is_live or e.kind != "service_silent"
        )
        troubles = {(e.service, e.kind): e for e in (*_stored(progresses, wall_time), *reported)}
        return as_seen_by(OPERATOR, history, alarms(history, runner.now(), troubles.values()))


def _reported(storage: Storage, now: datetime) -> list[Trouble]:
    if (board := board_of(storage)) is None:
        return []
    with closing(board):
        return troubles_in(board.read().values(), now)


def _stored(progresses: Mapping[str, Progress], now: datetime) -> Iterator[Trouble]:
    """What each service's checkpoint shows, whether or not it is running."""
    for service, progress in progresses.items():
        for kind, detail, day in conditions(progress.mismatches, progress.clock_alarm):
            yield Trouble(service=service, kind=kind, detail=detail, since=now, day=day)


def described(alarm: OpenAlarm) -> str:
    lines = [
        f"{'SERIOUS' if alarm.serious else 'Warning'}, since {when(alarm.since)}: {alarm.message}",
        alarm.advice,
    ]
    if taken := alarm.acknowledged:
        lines += [f"Acknowledged by {taken.by} at {when(taken.at)}. {taken.note or ''}".rstrip()]
    return "\n  ".join(lines)
