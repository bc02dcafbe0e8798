from pathlib import Path
from typing import Annotated

import typer

from ntem_cli.commands.options import DEFAULT_DATA, Data, Out
from ntem_common.errors import MarketError

app = typer.Typer()


@app.command()
def run(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A market folder.")],
    data: Data = DEFAULT_DATA,
    out: Out = None,
) -> None:
    """Feed a market folder to the services, then price and settle its days."""
    from ntem_cli import display
    from ntem_cli.folder import read_folder
    from ntem_cli.folder.remarks import RemarkingMarket
    from ntem_cli.results import Results
    from ntem_cli.storage import storage_for

    span, cues = read_folder(folder)
    with RemarkingMarket(storage_for(data)) as market:
        display.play_with_progress(market, cues, market.remark_on)
        results = Results.published(market, span)
        mismatches, unsettled = market.mismatches(), list(results.unsettled(market, span))
    if out:
        results.write(out)
    display.summary(results)
    if mismatches:
        raise MarketError("\n".join(map(str, mismatches)))
    if unsettled:
        raise MarketError("\n".join(unsettled))
