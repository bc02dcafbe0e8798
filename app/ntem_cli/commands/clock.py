from datetime import datetime
from functools import partial
from typing import Annotated

import typer

from ntem_cli.commands.dispute.options import parse_moment
from ntem_cli.commands.options import DEFAULT_DATA, Data, existing_market
from ntem_common.actors import OPERATOR

app = typer.Typer(name="clock", help="Vouch for a live market's clock.", no_args_is_help=True)


@app.command()
def confirm(
    time: Annotated[
        datetime,
        typer.Argument(
            parser=parse_moment,
            metavar="TIME",
            help="Darwin time by another clock, such as '2025-03-04 09:30'.",
        ),
    ],
    data: Data = DEFAULT_DATA,
) -> None:
    """Make the wall clock's time the market's, if TIME is within five minutes of it."""
    from ntem_common.events.clock import ClockConfirmed
    from ntem_standing_data.commands import clock

    with existing_market(data, "standing-data") as market:
        (runner,) = market.runners.values()
        execute = partial(runner.execute, actor=OPERATOR)
        answer = clock.confirm(execute, ClockConfirmed(time=time), runner.clock.read().wall_time)
        print(f"It is {market.now():%Y-%m-%d %H:%M} in the market.", *answer.notes)
