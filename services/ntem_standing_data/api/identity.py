"""Routes for callers' identities and API tokens."""

from ntem_common.actors import Actor
from ntem_common.events.credentials import TokenIssued, token_digest
from ntem_common.values import Added, Moment, Value, Wording
from ntem_common.web import Api, Page, Receipt
from ntem_common.web.callers import AnyRole, Operator
from ntem_standing_data import service
from ntem_standing_data.commands import tokens
from ntem_standing_data.commands.tokens import Token, TokenEnd, TokenId, TokenRequest

NOT_ISSUED = "No token was issued, so there is no secret, and this id names nothing."
SHOWN_ONCE = "The secret is shown once and is not stored, so a repeat of this request has none."

api = Api(service.SERVICE, "identity")


class NewToken(Token):
    token: str | None
    """Shown once. A dry run has none, and nor has a repeat under the same idempotency key."""
    notes: Added[Wording[tuple[str, ...]]] = ()
    dry_run: Added[bool] = False


class Expiry(Value):
    expires_at: Moment


@api.get("/me")
def who_am_i(call: AnyRole) -> Actor:
    return call.actor


@api.post("/tokens")
def issue_token(request: TokenRequest, call: Operator) -> NewToken:
    now = call.runner.wall_clock()
    secret, receipt = tokens.grant(call.execute, request, now)
    recorded = call.history_after.recorded(TokenIssued)
    issued = next(each.event for each in recorded if each.seq == receipt.events[0].seq)
    is_new = issued.token_sha256 == token_digest(secret)
    return NewToken(
        **dict(Token.of(issued, now)),
        token=secret if is_new and not receipt.dry_run else None,
        notes=(*receipt.notes, NOT_ISSUED if is_new and receipt.dry_run else SHOWN_ONCE),
        dry_run=receipt.dry_run,
    )


@api.get("/tokens")
def list_tokens(call: AnyRole, page: Page) -> list[Token]:
    """The operator sees every token, and a participant its own."""
    now = call.runner.wall_clock()
    return [Token.of(each, now) for each in page.of(tokens.managed_by(call.actor, call.history))]


@api.put("/tokens/{token_id}/expiry")
def expire_token(token_id: TokenId, expiry: Expiry, call: AnyRole) -> Receipt:
    """Bring a token's expiry forward, as when its successor has been handed out."""
    return call.execute(tokens.end_token, TokenEnd(id=token_id, at=expiry.expires_at))


@api.delete("/tokens/{token_id}")
def revoke_token(token_id: TokenId, call: AnyRole) -> Receipt:
    """Revoke a token, for good."""
    return call.execute(tokens.end_token, TokenEnd(id=token_id))
