import secrets
from datetime import timedelta
from hashlib import sha256
from typing import Annotated

import typer

from ntem_cli.commands.options import DEFAULT_DATA, Data
from ntem_common.actors import Actor, Role

app = typer.Typer(name="token", help="API tokens.", no_args_is_help=True)


@app.command()
def issue(
    name: str,
    role: Annotated[Role, typer.Option()],
    participant: str | None = None,
    days: Annotated[int, typer.Option(min=1, max=3650)] = 90,
    data: Data = DEFAULT_DATA,
) -> None:
    """Print a new token, once. The log keeps only its hash."""
    import ntem_standing_data.service as standing
    from ntem_cli.market import Market
    from ntem_cli.storage import storage_for
    from ntem_common.events.credentials import TokenIssued
    from ntem_common.runtime.runner import wall_clock

    token = secrets.token_urlsafe()
    issued = TokenIssued(
        token_sha256=sha256(token.encode()).hexdigest(),
        holder=Actor(name=name, role=role, participant=participant),
        expires_at=wall_clock() + timedelta(days=days),
    )
    with Market(storage_for(data), [standing.SERVICE]) as market:
        market.execute(standing.SERVICE, standing.issue_token, issued)
    print(token)
