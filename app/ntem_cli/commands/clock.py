from datetime import datetime
from functools import partial
from typing import Annotated

import typer

from ntem_cli.commands.dispute.options import parse_moment
from ntem_cli.commands.options import DEFAULT_DATA, Data, existing_market
from ntem_common.actors import OPERATOR
from ntem_common.errors import MarketError

app = typer.Typer(
    name="clock",
    help="Vouch for a live market's clock, or move a simulated one.",
    no_args_is_help=True,
)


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


@app.command()
def advance(
    time: Annotated[
        datetime,
        typer.Argument(parser=parse_moment, metavar="TIME", help="Such as '2025-04-29 09:00'."),
    ],
    data: Data = DEFAULT_DATA,
) -> None:
    """Move a simulated market's clock forward, and do all that falls due on the way."""
    from ntem_common.events.standing import ClockAdvanced
    from ntem_standing_data.commands.register import advance_clock
    from ntem_standing_data.service import SERVICE

    with existing_market(data) as market:
        # A rehearsal refuses a live market, or a time that has passed, before anything is done.
        runner = market.runners[SERVICE.name]
        runner.execute(
            advance_clock, ClockAdvanced(to=time), OPERATOR, rehearsal=runner.rehearsal()
        )
        market.advance_to(time)
        market.drain()
        if mismatches := market.mismatches():
            raise MarketError("\n".join(map(str, mismatches)))
        print(f"It is {market.now():%Y-%m-%d %H:%M} in the market.")
