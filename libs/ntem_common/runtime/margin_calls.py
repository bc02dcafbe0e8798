"""Who has a margin call to meet. Settlement makes the calls, and contracts heed them."""

from ntem_common.events.settlement import MarginCalled, MarginCallMet
from ntem_common.runtime.history import History

MARGIN_CALLS = (MarginCalled, MarginCallMet)
"""What a service must read to know."""


def open_call(history: History, participant: str) -> MarginCalled | None:
    calls = history.recorded(MarginCalled, key=participant)
    met = history.recorded(MarginCallMet, key=participant)
    return calls[-1].event if calls and (not met or calls[-1].seq > met[-1].seq) else None
