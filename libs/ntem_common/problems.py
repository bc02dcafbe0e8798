"""An error as the API states it, for servers and clients alike (RFC 9457)."""

from ntem_common.errors import Fault
from ntem_common.values import Value

MEDIA_TYPE = "application/problem+json"


class Problem(Value):
    """Why a request failed."""

    type: str = "about:blank"
    title: str
    status: int
    detail: str
    faults: tuple[Fault, ...] = ()
    """For a refused input, each thing that is wrong with it."""
