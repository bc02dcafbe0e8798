from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ntem_cli.commands.dispute.options import parse_moment
from ntem_cli.commands.options import DEFAULT_DATA, AsJson, Data, existing_market
from ntem_common.actors import OPERATOR, Role
from ntem_common.errors import located
from ntem_common.files import write_csv

if TYPE_CHECKING:
    from ntem_common.runtime.runner import Runner

app = typer.Typer(name="token", help="Issue, list and end API tokens.", no_args_is_help=True)

TokenId = Annotated[str, typer.Argument(metavar="ID", help="As `ntem token list` shows it.")]


@app.command()
def issue(
    name: Annotated[str, typer.Argument(help="The person or program, as events will name it.")],
    role: Annotated[Role, typer.Option(metavar="ROLE", help=f"One of: {', '.join(Role)}.")],
    participant: Annotated[
        str | None, typer.Option(help="Whom it acts for. A generator or retailer needs one.")
    ] = None,
    days: Annotated[int, typer.Option(min=1, help="How long it lasts.")] = 90,
    data: Data = DEFAULT_DATA,
) -> None:
    """Print a new token, once. The log keeps only its hash."""
    from ntem_standing_data.commands import tokens

    with located("token"):
        request = tokens.TokenRequest(name=name, role=role, participant=participant, days=days)
    with _standing_data(data, create=participant is None) as runner:
        secret, _ = tokens.grant(
            partial(runner.execute, actor=OPERATOR), request, runner.wall_clock()
        )
    print(secret)


@app.command("list")
def list_tokens(data: Data = DEFAULT_DATA, as_json: AsJson = False) -> None:
    """Print every token's ID, holder, expiry and state, as CSV."""
    from pydantic_core import to_json

    from ntem_standing_data.commands.tokens import Token, managed_by

    with _standing_data(data) as runner:
        now = runner.wall_clock()
        tokens = [Token.of(each, now) for each in managed_by(OPERATOR, runner.history)]
    if as_json:
        print(to_json(tokens, indent=2).decode())
        return
    rows = (
        (t.id, t.holder.name, t.holder.role, t.holder.participant, t.expires_at, t.state)
        for t in tokens
    )
    print(write_csv(["id", "name", "role", "participant", "expires_at", "state"], rows), end="")


@app.command()
def expire(
    token_id: TokenId,
    at: Annotated[
        datetime | None,
        typer.Option(parser=parse_moment, metavar="TIME", help="Darwin time. Now, if not given."),
    ] = None,
    data: Data = DEFAULT_DATA,
) -> None:
    """Bring a token's expiry forward, as when its successor has been handed out."""
    from ntem_standing_data.commands.tokens import TokenEnd, end_token

    with _standing_data(data) as runner, located("token"):
        runner.execute(end_token, TokenEnd(id=token_id, at=at or runner.wall_clock()), OPERATOR)


@app.command()
def revoke(token_id: TokenId, data: Data = DEFAULT_DATA) -> None:
    """Revoke a token, for good. Running services refuse it once they have read the log."""
    from ntem_standing_data.commands.tokens import TokenEnd, end_token

    with _standing_data(data) as runner, located("token"):
        runner.execute(end_token, TokenEnd(id=token_id), OPERATOR)


@contextmanager
def _standing_data(data: Path, create: bool = False) -> Iterator["Runner"]:
    """The service that writes credentials. An operator's first token comes before any market."""
    with existing_market(data, "standing-data", create=create) as market:
        (runner,) = market.runners.values()
        runner.catch_up()
        yield runner
