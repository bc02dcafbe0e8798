"""Events of the credentials topic. A token itself is never recorded, only its hash."""

from datetime import datetime
from hashlib import sha256
from typing import Literal

from ntem_common.actors import Actor
from ntem_common.events.base import Event, Topic
from ntem_common.values import Moment

TOKEN_PREFIX = "ntem_"
"""Lets a secret scanner, or a person, recognise a token."""

TokenState = Literal["active", "expired", "revoked"]


def token_digest(token: str) -> str:
    """A token is 256 random bits, so its hash needs no salt and no stretching."""
    return sha256(token.encode()).hexdigest()


class TokenIssued(Event):
    """Whoever presents the token with this hash acts as `holder`.

    Recording the hash again brings its expiry forward, or revokes it.
    """

    topic = Topic.CREDENTIALS
    token_sha256: str
    holder: Actor
    expires_at: Moment
    """By the wall clock, in a simulated market too."""
    revoked: bool = False

    @property
    def key(self) -> str:
        return self.token_sha256

    def state_at(self, wall_time: datetime) -> TokenState:
        if self.revoked:
            return "revoked"
        return "active" if wall_time < self.expires_at else "expired"
