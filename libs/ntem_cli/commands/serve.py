from typing import Annotated

import typer

from ntem_cli.commands.options import DEFAULT_DATA, Data

app = typer.Typer()


@app.command()
def serve(
    services: Annotated[
        list[str] | None, typer.Argument(metavar="[SERVICE]...", help="All, if none is named.")
    ] = None,
    data: Data = DEFAULT_DATA,
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    host: Annotated[str, typer.Option(help="The address to bind to.")] = "127.0.0.1",
) -> None:
    """Run the services and their REST APIs."""
    from ntem_cli import serving, system
    from ntem_cli.market import Market
    from ntem_cli.storage import storage_for

    if unknown := set(services or ()) - system.PACKAGES.keys():
        raise typer.BadParameter(f"{min(unknown)} is not one of: {', '.join(system.PACKAGES)}")
    with Market(storage_for(data), system.services(services or system.PACKAGES)) as market:
        serving.serve(market, host, port)
