from contextlib import closing
from datetime import date
from typing import Annotated

import typer

from ntem_cli.commands.options import DEFAULT_DATA, Data, Out, day_argument
from ntem_common.errors import NotFound

app = typer.Typer()


@app.command()
def replay(
    day: Annotated[date, day_argument()],
    last_day: Annotated[date | None, day_argument("[LAST_DAY]", "The last of several.")] = None,
    data: Data = DEFAULT_DATA,
    out: Out = None,
) -> None:
    """Recompute days from the log alone, and compare with what was published."""
    from ntem_cli import replaying
    from ntem_cli.storage import storage_for
    from ntem_common.events import Span

    span = Span(day, last_day or day)
    if span.last < span.first:
        raise typer.BadParameter("LAST_DAY is before DAY")
    with closing(storage_for(data).log(create=False)) as log:
        verdict = replaying.replay(log, span)
    if not verdict.results.prices and not verdict.differences:
        raise NotFound(f"the log holds no price from {span.first} to {span.last}")
    if out:
        verdict.results.write(out)
    print(*verdict.differences, verdict, sep="\n")
    raise typer.Exit(1 if verdict.differences else 0)
