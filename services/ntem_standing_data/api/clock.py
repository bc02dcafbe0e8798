"""The route that ends an alarm about a live market's wall clock."""

from ntem_common.events.clock import ClockConfirmed
from ntem_common.web import Api, Receipt
from ntem_common.web.callers import Operator
from ntem_standing_data import service
from ntem_standing_data.commands import clock

api = Api(service.SERVICE, "standing")


@api.post("/clock/confirmation")
def confirm_clock(stated: ClockConfirmed, call: Operator) -> Receipt:
    """Vouch for the wall clock, by stating the time to within five minutes.

    Every service then goes by that time, be it ahead of the market's or behind.
    """
    return clock.confirm(call.execute, stated, call.runner.clock.read().wall_time)
