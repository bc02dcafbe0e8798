"""From a bearer token to the actor that holds it."""

from hashlib import sha256

from ntem_common.actors import Actor
from ntem_common.errors import MarketError
from ntem_common.events.credentials import TokenIssued
from ntem_common.runtime.runner import Runner


class Unauthenticated(MarketError):
    """The request has no valid credential."""


def authenticate(runner: Runner, token: str | None) -> Actor:
    if not token:
        raise Unauthenticated("send a token as 'Authorization: Bearer ...'")
    issued = runner.history.latest(TokenIssued, key=sha256(token.encode()).hexdigest())
    if issued is None or issued.expires_at <= runner.wall_clock():
        raise Unauthenticated("the token is unknown or has expired")
    return issued.holder
