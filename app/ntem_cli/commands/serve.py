from contextlib import closing
from itertools import groupby
from operator import itemgetter
from typing import Annotated

import typer

from ntem_cli.commands.options import DEFAULT_DATA, Data

app = typer.Typer()

Services = Annotated[
    list[str] | None, typer.Argument(metavar="[SERVICE]...", help="All, if none is named.")
]


@app.command()
def serve(
    services: Services = None,
    data: Data = DEFAULT_DATA,
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    host: Annotated[str, typer.Option(help="The address to bind to.")] = "127.0.0.1",
) -> None:
    """Run the services and their REST APIs."""
    from ntem_cli import serving, system
    from ntem_cli.market import Market
    from ntem_cli.storage import storage_for
    from ntem_common.settings import Settings, from_environment
    from ntem_common.telemetry.export import log_to_stderr

    names = _chosen(services)
    log_to_stderr(as_json=from_environment(Settings).logging == "json")
    with (
        serving.listen(host, port) as listener,
        Market(storage_for(data), system.services(names)) as market,
    ):
        serving.serve(market, listener)


@app.command()
def status(
    services: Services = None,
    data: Data = DEFAULT_DATA,
    check: Annotated[
        bool, typer.Option("--check", help="Exit 1 while a serious alarm is open.")
    ] = False,
) -> None:
    """Show what each service has yet to read and to calculate, and the open alarms."""
    from ntem_cli import alarms, system
    from ntem_cli.storage import storage_for
    from ntem_common.runtime.progress import progress
    from ntem_common.runtime.runner import wall_clock

    names, storage, progresses = _chosen(services), storage_for(data), {}
    with closing(storage.log(create=False)) as log:
        for service in system.services(names):
            database = storage.database(service.name)
            found = progresses[service.name] = progress(service, log, database, wall_clock())
            database.dispose()
            timer = f"; next timer {found.next_timer:%Y-%m-%d %H:%M}" if found.next_timer else ""
            state = "at fault" if found.mismatches else "up to date" if found.idle else "behind"
            print(f"{service.name:<17}{'clock in doubt' if found.clock_alarm else state}{timer}")
            if found.clock_alarm:
                print(f"  {found.clock_alarm}")
            for mismatch in found.mismatches:
                print(f"  {mismatch}")
            for topic, count in found.unread.items():
                print(f"  {count:,} events of {topic} to read")
            for calculation, overdue in groupby(found.overdue, itemgetter(0)):
                days = [day for _, day in overdue]
                print(f"  {len(days):,} days of {calculation} to calculate, from {days[0]}")
    if check or "notifications" in names:
        open_alarms = alarms.open_alarms(storage, progresses)
        for alarm in open_alarms:
            print(f"\n{alarms.described(alarm)}")
        if check and any(each.serious for each in open_alarms):
            raise typer.Exit(1)


def _chosen(services: list[str] | None) -> list[str]:
    from ntem_cli.system import PACKAGES

    if unknown := set(services or ()) - PACKAGES.keys():
        raise typer.BadParameter(f"{min(unknown)} is not one of: {', '.join(PACKAGES)}")
    return [name for name in PACKAGES if not services or name in services]
