"""Who may call the settlement service's routes."""

from collections.abc import Iterable, Iterator
from typing import Protocol, TypeVar

from ntem_common.actors import MARKET_BODIES, TRADERS, Role
from ntem_common.web import Call

SETTLED = (*TRADERS, Role.NETWORK_PROVIDER)
"""The roles that get statements."""
READERS = (*SETTLED, *MARKET_BODIES)


class Owned(Protocol):
    @property
    def participant(self) -> str: ...


T = TypeVar("T", bound=Owned)


def own(call: Call, items: Iterable[T], participant: str | None = None) -> Iterator[T]:
    """Those that the caller may see, narrowed to one participant if it asks."""
    visible = (each for each in items if call.actor.acts_for(each.participant))
    return (each for each in visible if participant in (None, each.participant))
