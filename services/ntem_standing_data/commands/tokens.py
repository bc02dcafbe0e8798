"""Commands on API tokens. A token's life can be cut short, and never lengthened."""

import secrets
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Annotated, TypeVar

from pydantic import Field, StringConstraints

from ntem_common.actors import Actor, Holder, Role
from ntem_common.errors import Fault, NotFound, Refused
from ntem_common.events.credentials import TOKEN_PREFIX, TokenIssued, TokenState, token_digest
from ntem_common.events.standing import ParticipantRegistered
from ntem_common.runtime import Context, Execute, History
from ntem_common.runtime.clock import timeless
from ntem_common.values import Moment, Value

ID_CHARACTERS = 16
DEFAULT_DAYS = 90
MAX_DAYS = 3650

T = TypeVar("T")
TokenId = Annotated[str, StringConstraints(pattern=f"^[0-9a-f]{{{ID_CHARACTERS}}}$")]
"""The start of the token's hash."""


class TokenRequest(Holder):
    days: Annotated[int, Field(ge=1, le=MAX_DAYS)] = DEFAULT_DAYS


class TokenEnd(Value):
    id: TokenId
    at: Moment | None = None
    """When it is to expire. Without a time, it is revoked."""


class Token(Value):
    """What may be shown of a token."""

    id: str
    holder: Actor
    expires_at: datetime
    state: TokenState

    @classmethod
    def of(cls, issued: TokenIssued, wall_time: datetime) -> "Token":
        return cls(
            id=token_id(issued),
            holder=issued.holder,
            expires_at=issued.expires_at,
            state=issued.state_at(wall_time),
        )


def token_id(issued: TokenIssued) -> str:
    return issued.token_sha256[:ID_CHARACTERS]


def grant(execute: Execute[T], request: TokenRequest, wall_time: datetime) -> tuple[str, T]:
    """Make a secret and record its hash. The secret is no part of the request, or of the log."""
    secret = TOKEN_PREFIX + secrets.token_urlsafe(32)

    @timeless
    def grant_token(context: Context, request: TokenRequest) -> Iterator[TokenIssued]:
        _check_registered(context.history, request)
        expires_at = wall_time.replace(microsecond=0) + timedelta(days=request.days)
        digest = token_digest(secret)
        token = TokenIssued(token_sha256=digest, holder=request.actor, expires_at=expires_at)
        return issue_token(context, token)

    return secret, execute(grant_token, request)


@timeless
def end_token(context: Context, end: TokenEnd) -> Iterator[TokenIssued]:
    tokens = {token_id(each): each for each in managed_by(context.actor, context.history)}
    if (token := tokens.get(end.id)) is None:
        raise NotFound(f"there is no token {end.id}")
    if end.at and end.at > token.expires_at:
        cause = f"it expires at {token.expires_at.isoformat()}; to go on longer, issue a new one"
        raise Refused(Fault("expires_at", cause))
    ended = token.model_copy(update={"expires_at": end.at} if end.at else {"revoked": True})
    if ended != token:
        yield ended


def managed_by(actor: Actor, history: History) -> list[TokenIssued]:
    """Oldest first: every token for the operator; for anyone else, its own and its colleagues'."""

    def manages(holder: Actor) -> bool:
        if actor.role is Role.MARKET_OPERATOR or holder == actor:
            return True
        same_post = (holder.role, holder.participant) == (actor.role, actor.participant)
        return same_post and actor.participant is not None

    latest = {each.key: each for each in history.all(TokenIssued)}
    return [each for each in latest.values() if manages(each.holder)]


def _check_registered(history: History, holder: Holder) -> None:
    """A token for a mistyped name would open the data of whoever later registered under it."""
    if holder.participant is None:
        return
    roles = {each.role for each in history.timeline(ParticipantRegistered, holder.participant)}
    if not roles:
        raise Refused(Fault("participant", f"{holder.participant} is not a registered participant"))
    if holder.role not in roles:
        raise Refused(Fault("role", f"{holder.participant} is not registered as a {holder.role}"))


@timeless
def issue_token(context: Context, token: TokenIssued) -> Iterator[TokenIssued]:
    """Record a hash once, so that issuing it again cannot undo its revocation."""
    if context.history.latest(TokenIssued, key=token.key) is None:
        yield token
