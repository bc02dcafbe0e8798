from pathlib import Path
from typing import Annotated

import typer

from ntem_common.errors import refuse_any

app = typer.Typer(
    name="contracts", help="OpenAPI, AsyncAPI and JSON Schema, from the code.", no_args_is_help=True
)

DEFAULT_FOLDER = Path("contracts")
Folder = Annotated[Path, typer.Argument(metavar="[FOLDER]")]


@app.command()
def write(folder: Folder = DEFAULT_FOLDER) -> None:
    """Generate the contracts. The record of the last release is left as it is."""
    from ntem_cli import contracts

    contracts.write(folder, contracts.generate())


@app.command()
def check(folder: Folder = DEFAULT_FOLDER) -> None:
    """Fail if the contracts are stale, or if the code breaks those of the last release."""
    from ntem_cli import contracts

    documents = contracts.generate()
    refuse_any([*contracts.stale(folder, documents), *contracts.incompatible(folder, documents)])
    print(f"{len(documents)} contracts are current, and compatible with the last release")


@app.command()
def release(
    folder: Folder = DEFAULT_FOLDER,
    breaking: Annotated[
        bool, typer.Option("--breaking", help="Even if they break those of the last release.")
    ] = False,
) -> None:
    """Generate the contracts, and record them as the ones that later changes must keep."""
    from ntem_cli import contracts

    contracts.release(folder, contracts.generate(), breaking)


@app.command()
def client() -> None:
    """Print the source of `ntem_client.models`. `make contracts` formats and saves it."""
    from ntem_cli.contracts.client import Source

    print(Source(), end="")
