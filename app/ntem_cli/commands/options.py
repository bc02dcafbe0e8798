"""Arguments that several commands share."""

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from pydantic import TypeAdapter, ValidationError

from ntem_common.errors import MarketError
from ntem_common.files import cells
from ntem_common.values import Day

if TYPE_CHECKING:
    from ntem_cli.market import Market

T = TypeVar("T")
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


def parsed(text: str, read: Callable[[str], T], kind: Any) -> T:
    try:
        return TypeAdapter[T](kind).validate_python(read(text))
    except ValidationError as error:
        raise typer.BadParameter(error.errors()[0]["msg"]) from None
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def parse_day(text: str) -> date:
    return parsed(text, cells.day, Day)


def day_argument(metavar: str = "DAY", help: str = "A trading day, such as 2025-03-03.") -> Any:
    return typer.Argument(parser=parse_day, metavar=metavar, help=help, show_default=False)


def existing_market(data: Path, *services: str, create: bool = False) -> "Market":
    """With the named services, or with them all."""
    from ntem_cli import system
    from ntem_cli.market import Market
    from ntem_cli.storage import storage_for

    storage = storage_for(data)
    storage.log(create).close()
    return Market(storage, system.services(services) if services else None)


def work_through(written: "Market") -> None:
    """An embedded, simulated market may have no services running to do it."""
    from ntem_cli.market import Market
    from ntem_cli.storage import Embedded
    from ntem_common.events.standing import MarketOpened

    opened = next(iter(written.runners.values())).history.latest(MarketOpened)
    if opened and opened.simulated and isinstance(written.storage, Embedded):
        with Market(written.storage) as market:
            market.drain()
            if mismatches := market.mismatches():
                raise MarketError("\n".join(map(str, mismatches)))
