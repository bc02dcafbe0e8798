"""Events of the capacity service."""

from ntem_common.events.base import DayEvent, Topic, Versioned
from ntem_common.events.settlement import Charge


class CapacityCharged(DayEvent, Versioned):
    """What the capacity mechanism adds to statements for one day. The charges sum to zero."""

    topic = Topic.CAPACITY
    charges: tuple[Charge, ...]
