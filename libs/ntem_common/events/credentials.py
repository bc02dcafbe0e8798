"""Events of the credentials topic. A token itself is never recorded, only its hash."""

from ntem_common.actors import Actor
from ntem_common.events.base import Event, Topic
from ntem_common.values import Moment


class TokenIssued(Event):
    """Whoever presents the token with this hash acts as `holder`."""

    topic = Topic.CREDENTIALS
    token_sha256: str
    holder: Actor
    expires_at: Moment
    """By the wall clock, in a simulated market too."""

    @property
    def key(self) -> str:
        return self.token_sha256
