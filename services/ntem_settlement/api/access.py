"""Who may call the settlement service's routes."""

from collections.abc import Iterable
from typing import TypeVar

from ntem_common.actors import MARKET_BODIES, TRADERS, Role
from ntem_common.runtime.visibility import parties
from ntem_common.web import Call

SETTLED = (*TRADERS, Role.NETWORK_PROVIDER)
"""The roles that get statements."""
READERS = (*SETTLED, *MARKET_BODIES)


T = TypeVar("T")


def own(call: Call, items: Iterable[T], participant: str | None = None) -> list[T]:
    """Those that the caller may see, narrowed to one participant if it asks."""
    return [each for each in call.visible(items) if participant in (None, *parties(each))]
