"""Arguments that the commands for disputes share."""

from datetime import date, datetime
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from pydantic import TypeAdapter, ValidationError

from ntem_cli.commands.options import day_argument, parse_day, parsed
from ntem_common.files import cells
from ntem_common.values import Moment, Month

if TYPE_CHECKING:
    from ntem_common.events import Span

LastDay = Annotated[date | None, day_argument("[LAST_DAY]", "The last of several.")]
StatementDay = Annotated[
    date | None,
    typer.Option(
        "--day", parser=parse_day, metavar="DAY", help="Whose statement bears it; else today."
    ),
]
ClaimName = Annotated[str, typer.Argument(metavar="CLAIM", help="The claim's name.")]
Report = Annotated[Path | None, typer.Option(metavar="FILE", help="Write a page to print.")]


def parse_moment(text: str) -> datetime:
    return parsed(text, cells.moment, Moment)


def parse_number(text: str) -> Decimal:
    return parsed(str(text), cells.number, Decimal)


def moment_option(help: str, *names: str) -> Any:
    return typer.Option(*names, parser=parse_moment, metavar="TIME", help=help)


def number_option(metavar: str, help: str) -> Any:
    return typer.Option(parser=parse_number, metavar=metavar, help=help)


def span_of(day: date, last_day: date | None) -> "Span":
    from ntem_common.events import Span

    if last_day and last_day < day:
        raise typer.BadParameter("LAST_DAY is before DAY")
    return Span(day, last_day or day)


def parse_month(text: str) -> str:
    try:
        return TypeAdapter[str](Month).validate_python(text)
    except ValidationError:
        raise typer.BadParameter(f"{text!r} is not a month; write it as 2025-03") from None
