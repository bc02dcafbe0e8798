"""Routes for alarms."""

from collections.abc import Iterable

from fastapi import Request

from ntem_common.events import Event
from ntem_common.runtime import Context
from ntem_common.runtime.health import Health
from ntem_common.web import Api, Page, Receipt
from ntem_common.web.callers import AnyRole, ControllerOrOperator
from ntem_notifications import commands, service
from ntem_notifications.views import alarms

api = Api(service.SERVICE, "alarms")


@api.get("")
def open_alarms(request: Request, call: AnyRole, page: Page) -> list[alarms.OpenAlarm]:
    """The serious first. A participant gets those about itself."""
    health: Health = request.app.state.health
    found = alarms.alarms(call.history, call.now, health.troubles())
    return page.of(alarms.as_seen_by(call.actor, call.history, found))


@api.post("/acknowledgements")
def acknowledge(
    alarm: commands.AlarmInHand, request: Request, call: ControllerOrOperator
) -> Receipt:
    """Say that an alarm is in hand. It stays open until its cause ends."""
    health: Health = request.app.state.health

    def acknowledge_alarm(context: Context, alarm: commands.AlarmInHand) -> Iterable[Event]:
        return commands.acknowledge(context, alarm, health.troubles())

    return call.execute(acknowledge_alarm, alarm)
