"""Arguments that several commands share."""

from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer
from pydantic import TypeAdapter, ValidationError

from ntem_common.tables import cells
from ntem_common.values import Day

DEFAULT_DATA = Path("market")

Data = Annotated[
    Path,
    typer.Option("--data", envvar="NTEM_DATA", metavar="DIR", help="The embedded market's folder."),
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Write prices.csv, energy.csv and statements.csv."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def parse_day(text: str) -> date:
    try:
        return TypeAdapter[date](Day).validate_python(cells.day(text))
    except ValidationError as error:
        raise typer.BadParameter(error.errors()[0]["msg"]) from None
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def day_argument(metavar: str = "DAY", help: str = "A trading day, such as 2025-03-03.") -> Any:
    return typer.Argument(parser=parse_day, metavar=metavar, help=help, show_default=False)
