import json
import logging
from pathlib import Path
from typing import Annotated

import typer

from ntem_cli.user_files import read_file

app = typer.Typer()
logger = logging.getLogger(__name__)


def _a_number(value: float) -> float:
    if value != value:
        raise typer.BadParameter("is not a number")
    return value


@app.command()
def schedule(
    case: Annotated[Path, typer.Argument(metavar="CASE.json", help="A case in pglib-uc format.")],
    gap: Annotated[
        float,
        typer.Option(min=0, max=1, callback=_a_number, help="Stop this near to the least cost."),
    ] = 0.01,
    seconds: Annotated[
        int, typer.Option(min=1, max=10**6, help="Settle for the best found after this long.")
    ] = 600,
    seed: Annotated[int, typer.Option(min=0, max=2**31 - 1, help="The solver's seed.")] = 0,
) -> None:
    """Solve a unit commitment case, and print its cost, bound, commitment and outputs as JSON."""
    from ntem_dispatch_engine.formats import pglib
    from ntem_dispatch_engine.rules.central.problem import Limits

    data = read_file(case, pglib.MAX_CASE_BYTES)
    answer = pglib.answer(pglib.read_case(case.name, data), Limits(gap, seconds=seconds, seed=seed))
    if answer["shortfalls"]:
        logger.warning("the case cannot be met in full; `shortfalls` lists what is priced in")
    if answer["note"]:
        logger.warning("%s", answer["note"])
    print(json.dumps(answer))
