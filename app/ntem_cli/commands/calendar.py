import json
from contextlib import closing
from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from ntem_cli.commands.options import AsJson, day_argument
from ntem_common.market.calendar import Calendar, public_holidays
from ntem_common.market.time import day_end, day_start
from ntem_common.runtime.views import register_on

app = typer.Typer()


@app.command()
def calendar(
    day: Annotated[date, day_argument()],
    as_json: AsJson = False,
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Use this market's recorded holidays.")
    ] = None,
) -> None:
    """Print a trading day's gate closure, start, end and out-of-hours deadline."""
    if data:
        business_days = _recorded(data, day)
    else:
        business_days = Calendar(frozenset(public_holidays(range(day.year - 1, day.year + 2))))
    times = {
        "gate_closure": business_days.gate_closure(day).isoformat(),
        "starts": day_start(day).isoformat(),
        "ends": day_end(day).isoformat(),
        "out_of_hours_deadline": business_days.out_of_hours_deadline(day).isoformat(),
    }
    lines = (f"{name:<22}{moment}" for name, moment in times.items())
    print(json.dumps(times, indent=2) if as_json else "\n".join(lines))


def _recorded(data: Path, day: date) -> Calendar:
    from ntem_cli.storage import Scratch, storage_for
    from ntem_common.runtime import Service
    from ntem_common.runtime.follower import Follower
    from ntem_common.runtime.views import REGISTER

    with closing(storage_for(data).log(create=False)) as log:
        follower = Follower(Service("calendar", reads=REGISTER), log, Scratch().database(""))
        follower.catch_up()
        return register_on(follower.history, day).calendar
