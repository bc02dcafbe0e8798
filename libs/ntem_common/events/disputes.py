"""Events of the disputes service."""

from ntem_common.events.base import DayEvent, Topic, Versioned
from ntem_common.events.settlement import Charge


class CompensationCharged(DayEvent, Versioned):
    """What determinations and the fund add to statements for one day. The charges sum to zero."""

    topic = Topic.DISPUTES
    charges: tuple[Charge, ...]
