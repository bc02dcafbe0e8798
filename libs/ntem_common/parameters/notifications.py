from typing import Annotated

from pydantic import Field

from ntem_common.values import Value

Wait = Annotated[int, Field(ge=1, le=24 * 60)]


class AlarmParameters(Value):
    instruction_alarm_minutes: Wait = 2
    """How long an interval may be without an instruction, or a closed gate without a forecast."""
    acknowledgement_alarm_minutes: Wait = 10
    """How long an instruction may go unanswered."""
    schedule_alarm_minutes: Wait = 15
    """How long a schedule may be overdue."""
    heads_alarm_minutes: Wait = 15
    """How far into a trading day a live market's heads may be unsigned."""
