from contextlib import ExitStack
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from ntem_cli.commands.options import Out, parse_day
from ntem_common.rule_sets import RuleSetName

app = typer.Typer()


@app.command()
def demo(
    days: Annotated[int, typer.Option(min=1, max=400, help="Trading days to play.")] = 2,
    rules: Annotated[RuleSetName, typer.Option(help="The rule set.")] = (
        RuleSetName.NTEM_TRANSITIONAL
    ),
    demand: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A CSV with interval_end,demand_mw.")
    ] = None,
    first_day: Annotated[
        date | None, typer.Option("--from", parser=parse_day, metavar="DAY", help="The first day.")
    ] = None,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the market in this folder.")
    ] = None,
    out: Out = None,
    seed: Annotated[int, typer.Option(min=0, help="For the weather and the plant's errors.")] = 1,
) -> None:
    """Play a Darwin-Katherine market through every service, then replay it."""
    from ntem_cli import display, replaying
    from ntem_cli.demo import Setting, script
    from ntem_cli.market import Market
    from ntem_cli.results import Results
    from ntem_cli.storage import storage_for

    setting = Setting.of(days, rules, demand, first_day, seed)
    with ExitStack() as stack:
        folder = data or Path(stack.enter_context(TemporaryDirectory()))
        market = stack.enter_context(Market(storage_for(folder)))
        display.play_with_progress(market, script(setting))
        results = Results.published(market, setting.span)
        verdict = replaying.replay(
            market.log, setting.span, market.storage.database(replaying.INDEX)
        )
        if out:
            results.write(out)
        display.summary(results)
        print(*verdict.differences, verdict, sep="\n")
    raise typer.Exit(1 if verdict.differences else 0)
